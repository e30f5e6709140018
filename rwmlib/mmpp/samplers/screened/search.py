"""Four ways to find a posterior's mass, which fail in different cases."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.posterior import Posterior
from rwmlib.mmpp.samplers.screened.fitting import one_t, refitted
from rwmlib.mmpp.samplers.screened.population import Population
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics
from rwmlib.mmpp.samplers.screened.spare_state import SpareState, of_the_spare
from rwmlib.mmpp.samplers.screened.surrogate import Surrogate
from rwmlib.sampling import StudentMixture

HOPELESS = 2.0  # A shortfall in log density, for each parameter.
COVERS = 8  # Components for the ridge of an unvisited state: 2³.


def search(
    surrogate: Surrogate,
    fewer: Array,
    count: int,
    paths: Sequence[Array],
    rng: Generator,
) -> list[Population]:
    """Populations of `count` points, less any that fell far short of the best.

    Under the broad prior, one tends to settle where some states are spare. Under
    exponential priors, one tends to find a use for every state. The third begins on the
    ridges where just one state is spare, from the rates `fewer` of the others. All can
    miss a narrow mode, so one more begins on each of `paths`: the positions of a walk
    round a known summit.
    """
    events, states = surrogate.posterior.events, surrogate.posterior.states
    narrow = Posterior(events, states, prior="exponential")
    spares = surrogate.posterior.prior.draw(len(fewer), rng)
    ridges = one_t(surrogate.transform.joined(fewer, spares))
    tried = [
        _from_the_prior(surrogate, count, rng),
        _from_the_prior(Surrogate(narrow, surrogate.transform), count, rng),
        _from_a_guess(surrogate, ridges, count, rng),
        *(_from_a_guess(surrogate, one_t(path), count, rng) for path in paths),
    ]
    arrived = [each for each in tried if each.temper()]
    heights = [np.median(surrogate(each.positions)) for each in arrived]
    least = max(heights, default=0.0) - HOPELESS * states**2
    return [each for each, top in zip(arrived, heights, strict=True) if top > least]


def with_one_state_fewer(surrogate: Surrogate, count: int, rng: Generator) -> Array:
    """Rough draws of the rates of a smaller model, in which every state has a use."""
    posterior, transform = surrogate.posterior, surrogate.transform
    fewer = Posterior(posterior.events, posterior.states - 1, prior="exponential")
    smaller = SpareState(transform.units[~of_the_spare(posterior.states)])
    fit = _from_the_prior(Surrogate(fewer, smaller), count, rng)
    fit.temper()
    return smaller.many(fit.positions)[0]


def unvisited(surrogate: Surrogate, fewer: Array, rng: Generator) -> StudentMixture:
    """A cover for the ridge on which the hidden chain never enters one state.

    That state's intensity is then free. The ridge is so wide and holds so little mass
    that the populations lose it, but a chain that strayed onto it would stick.
    """
    posterior, transform = surrogate.posterior, surrogate.transform
    d, fewer = posterior.states, np.repeat(fewer, 4, axis=0)
    spares = posterior.prior.draw(len(fewer), rng)
    slow = rng.exponential(d / posterior.observations.watched, spares.shape)
    entries, exits = slice(2 * d - 2, 1 - d, d - 1), slice(1 - d, None)
    spares[:, entries], spares[::2, exits] = slow[:, entries] / 2, slow[::2, exits]
    rates = transform.many(transform.joined(fewer, spares))[0]
    points = transform.to_position(rates[rates[:, 0] > 0])
    g = one_t(points)
    for _ in range(3):
        g = refitted(g, points, np.ones(len(points)), COVERS, 3, rng)
    return g


def _from_the_prior(surrogate: Surrogate, count: int, rng: Generator) -> Population:
    rates = surrogate.posterior.prior.draw(count, rng)
    rates[:, : surrogate.posterior.states].sort()
    return Population(surrogate.parts, surrogate.transform.to_position(rates), rng)


def _from_a_guess(
    surrogate: Surrogate, g: StudentMixture, count: int, rng: Generator
) -> Population:
    form = Quadratics(g)

    def split(positions: Array) -> Array:
        log_g = form.log_densities(positions)
        return np.array([log_g, surrogate(positions) - log_g])

    return Population(split, form.draw(count, rng), rng)
