"""Four ways to find a posterior's mass, which fail in different cases."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.posterior import Posterior
from rwmlib.mmpp.samplers.screened.fitting import one_t
from rwmlib.mmpp.samplers.screened.population import Population
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics
from rwmlib.mmpp.samplers.screened.spare_state import SpareState, of_the_spare
from rwmlib.mmpp.samplers.screened.surrogate import Surrogate
from rwmlib.sampling import StudentMixture

HOPELESS = 2.0  # A shortfall in log density, for each parameter.


def search(
    surrogate: Surrogate, count: int, paths: Sequence[Array], rng: Generator
) -> list[Population]:
    """Populations of `count` points, less any that fell far short of the best.

    Under the broad prior, one tends to settle where some states are spare. Under
    exponential priors, one tends to find a use for every state. The third begins on the
    ridges where just one state is spare. All can miss a narrow mode, so one more begins
    on each of `paths`: the positions of a walk round a known summit.
    """
    events, states = surrogate.posterior.events, surrogate.posterior.states
    narrow = Posterior(events, states, prior="exponential")
    tried = [
        _from_the_prior(surrogate, count, rng),
        _from_the_prior(Surrogate(narrow, surrogate.transform), count, rng),
        _from_fewer_states(surrogate, count, rng),
        *(_from_a_guess(surrogate, one_t(path), count, rng) for path in paths),
    ]
    arrived = [each for each in tried if each.temper()]
    heights = [np.median(surrogate(each.positions)) for each in arrived]
    least = max(heights, default=0.0) - HOPELESS * states**2
    return [each for each, top in zip(arrived, heights, strict=True) if top > least]


def _from_the_prior(surrogate: Surrogate, count: int, rng: Generator) -> Population:
    rates = surrogate.posterior.prior.draw(count, rng)
    rates[:, : surrogate.posterior.states].sort()
    return Population(surrogate.parts, surrogate.transform.to_position(rates), rng)


def _from_fewer_states(surrogate: Surrogate, count: int, rng: Generator) -> Population:
    """Start from a fit with one state fewer, and a spare state from the prior."""
    posterior, transform = surrogate.posterior, surrogate.transform
    fewer = Posterior(posterior.events, posterior.states - 1, prior="exponential")
    units = transform.units[~of_the_spare(posterior.states)]
    fit = _from_the_prior(Surrogate(fewer, SpareState(units)), count // 2, rng)
    fit.temper()
    rates = SpareState(units).many(fit.positions)[0]
    g = one_t(transform.joined(rates, posterior.prior.draw(len(rates), rng)))
    return _from_a_guess(surrogate, g, count, rng)


def _from_a_guess(
    surrogate: Surrogate, g: StudentMixture, count: int, rng: Generator
) -> Population:
    form = Quadratics(g)

    def split(positions: Array) -> Array:
        log_g = form.log_densities(positions)
        return np.array([log_g, surrogate(positions) - log_g])

    return Population(split, form.draw(count, rng), rng)
