"""What `fit(algorithm="auto")` runs: the default pipeline, told about the MMPP."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.parameters import sorted_rows
from rwmlib.mmpp.posterior import Posterior
from rwmlib.mmpp.priors import default_prior_means
from rwmlib.mmpp.samplers.cube_roots import CubeRoots
from rwmlib.mmpp.samplers.gibbs import Gibbs, obstacle
from rwmlib.mmpp.samplers.guesses import guesses, with_states
from rwmlib.mmpp.samplers.labels import Relabelling, folded, in_order
from rwmlib.mmpp.samplers.log_roots import LogRoots
from rwmlib.mmpp.samplers.ridges import ridges
from rwmlib.mmpp.samplers.spare_state import SpareState
from rwmlib.mmpp.samplers.starting import GUESSES, dispersed_start
from rwmlib.mmpp.samplers.surrogate import RoughPosterior
from rwmlib.records.events import Events
from rwmlib.sampling import Identity, Sampler, Target, Transform
from rwmlib.sampling.proposals.em import fit_mixture
from rwmlib.sampling.proposals.mixture import Mixture, joined
from rwmlib.sampling.runs.chain import quietly
from rwmlib.sampling.runs.progress import progress_bar
from rwmlib.sampling.warmup.importance import Settings, outlines
from rwmlib.sampling.warmup.pipeline import learn, learn_screened
from rwmlib.sampling.warmup.population import Population
from rwmlib.sampling.warmup.search import Search

MOST_STATES = 5  # For Algorithm 11. Beyond it, `benchmarks.states` favours Gibbs.
FEWEST_EVENTS = 300  # For a rough likelihood of three states to repay compiling it.
STRIDE = 0.2  # An optimiser's first guess at a posterior sd.
TOURNAMENT = 20  # A random guess is the best of that many.
MARGIN = 20.0  # In log mass, for a smaller model's ridges to be negligible.
COVER_DRAWS = 50  # For each parameter.
WARMUP = 100  # The kernel is ready by then, and a chain has only to forget its start.
# Set on `benchmarks.waits`. A rough likelihood makes long rounds and many tries cheap.
EXACT = Settings(curved=False, draws=500, rounds=7, fringe=0.06)
ROUGH = Settings(
    curved=False, components=64, draws=3_000, rounds=12, patience=6, fringe=0.67
)


class Plan(NamedTuple):
    """How to sample, and the evaluations that it took to decide."""

    sampler: Sampler
    transform: Transform
    starts: Array
    evaluations: int = 0
    warmup: int | None = None
    surrogate: RoughPosterior | None = None


def plan(
    posterior: Posterior,
    chains: int,
    rng: Generator,
    progress: bool | None = None,
    shortcut: bool = True,
) -> Plan:
    """Choose Algorithm 11, or for many states the Gibbs sampler if it can serve."""
    if posterior.states <= MOST_STATES or obstacle(posterior):
        return eleventh(posterior, chains, rng, progress, shortcut)
    count = GUESSES * len(posterior.names)
    starts = np.array([dispersed_start(posterior, count, rng) for _ in range(chains)])
    return Plan(Gibbs(posterior), Identity(), starts, chains * count)


def eleventh(
    posterior: Posterior,
    chains: int,
    rng: Generator,
    progress: bool | None = None,
    shortcut: bool = True,
    brief: bool = False,
) -> Plan:
    """Find the modes for one state, two, and so on; then learn one kernel for all.

    A `brief` warm-up serves the evidence, which needs less of a proposal than a chain.
    """
    surrogate = rough_posterior(posterior)
    with progress_bar("Learning", None, " evaluations", progress) as bar, quietly():
        counter = Target(posterior, coordinates(posterior), bar.update, surrogate)
        smaller = None
        for states in range(1, posterior.states):
            model = with_states(in_order(posterior), states)
            target = Target(model, coordinates(model), counter.count)
            smaller = find_modes(model, target, smaller, rng)
        target = (
            counter if posterior.ordered else folded(counter, posterior.prior_means)
        )
        search = find_modes(posterior, target, smaller, rng)
        defensive, references = covers(posterior, search, smaller)

        def told(settings: Settings) -> Settings:
            if brief and references:
                draws = settings.draws // 4
                settings = settings._replace(draws=draws, rounds=5, tolerance=2e-3)
            return settings._replace(
                shortcut=shortcut, defensive=defensive, references=references
            )

        learnt = (
            learn_screened(search, told(ROUGH), search.modes) if surrogate else None
        )
        kernel, _, starts = learnt or learn(search, told(EXACT))
    return Plan(
        kernel if posterior.ordered else Relabelling(kernel, posterior.prior_means),
        target.transform,
        np.resize(
            [state.parameters for state in starts], (chains, len(posterior.names))
        ),
        counter.evaluations,
        WARMUP,
        surrogate if kernel.uses_surrogate else None,
    )


def rough_posterior(posterior: Posterior) -> RoughPosterior | None:
    """The surrogate, unless the exact likelihood is about as quick."""
    data, rough = posterior.observations, RoughPosterior(posterior)
    short = (
        posterior.states == 3
        and data.count < FEWEST_EVENTS
        and all(isinstance(r, Events) and not r.tick for r in data.series)
    )
    return rough if posterior.states > 2 and not short and rough.likelihood else None


def find_modes(
    posterior: Posterior, target: Target, smaller: Search | None, rng: Generator
) -> Search:
    """Optimise from guesses, which build on the modes of the `smaller` model."""
    if smaller is None:
        events, exposed = posterior.steady
        rates = np.array([[(events + 1) / (exposed + 1 / posterior.prior_means[0])]])
    else:
        known = {
            id(mode): mode.top.parameters for mode in smaller.modes + smaller.peaks
        }
        # With more states, a random guess is dearer to follow and less likely to win.
        count = max(12 // posterior.states - 1, 1)
        drawn = [dispersed_start(posterior, TOURNAMENT, rng) for _ in range(count)]
        target.count(count * TOURNAMENT)
        rates = np.array(guesses(posterior, [*known.values()]) + drawn)
    search, axes = Search(target, rng), STRIDE * np.eye(len(posterior.names))
    for position in target.transform.to_position(rates):
        search.optimise_from(target(position), axes)
    if not search.modes:
        raise ValueError(
            "The likelihood is zero at every guess. Check the prior's scale."
        )
    return search


def covers(
    posterior: Posterior, search: Search, smaller: Search | None
) -> tuple[Mixture | None, list[Mixture]]:
    """A defensive mixture, if the smaller model is a rival; and any references."""
    target, rng, size = search.target, search.rng, len(posterior.names)
    count, data = COVER_DRAWS * size, posterior.observations

    def covering(rates: Array, components: int) -> Mixture:
        positions = target.transform.to_position(sorted_rows(rates))
        return fit_mixture(positions, np.ones(len(positions)), components, rng)

    def log_density(rates: Array) -> Array:
        target.count(0 if target.surrogate else len(rates))
        density: Any = target.surrogate or target.log_density
        return np.asarray(density.many(rates))

    found, defensive, references = [], None, []
    if smaller and search.modes[0].log_mass - MARGIN < best_fit(smaller):
        clouds = ridges(posterior, rough_draws(smaller, count), log_density, rng)
        found = [covering(rates, 4) for rates in clouds]
        prior = covering(posterior.prior.draw(count, rng), 1)
        defensive = joined([(0.5, prior), *((1, g) for g in found)])
    if posterior.states > 2:
        # From the prior, a population tends to settle where some states are spare. From
        # narrow priors, it tends to find a use for all. Both can miss a narrow mode.
        means = (
            default_prior_means(data, posterior.states)
            if data.count
            else 1 / data.duration
        )
        clouds = [
            posterior.prior.draw(count, rng),
            rng.exponential(means, (count, size)),
        ]
        modes = outlines(search.modes, np.ones(len(search.modes)), 12)
        references = [*(covering(rates, 2) for rates in clouds), *found[:1], modes]
    return defensive, references


def best_fit(search: Search) -> float:
    """The log-likelihood at a model's heaviest mode.

    The ridges on which a larger model passes for it have about this likelihood at most,
    and less than all of the prior. So it bounds their log mass, however wide they are.
    """
    top, posterior = search.modes[0].top, search.target.log_density
    assert isinstance(posterior, Posterior)
    return top.model_log_density - float(posterior.prior.log_density(top.parameters))


def rough_draws(search: Search, count: int) -> Array:
    """Rates from a few Metropolis steps round a model's modes."""
    target, rng, modes = search.target, search.rng, search.modes[: search.weighty]
    g = outlines(modes, np.ones(len(modes)), 12)
    population = Population(g.draws(count, rng), g, target.heights, rng)
    population.move()
    return target.many(population.points[population.heights > -np.inf]).parameters


def coordinates(posterior: Posterior) -> CubeRoots | LogRoots | SpareState:
    """The transform that suits the prior. None depends on the unit of time."""
    data = posterior.observations
    if posterior.prior.floor is None:
        return CubeRoots((data.count + 1) / data.duration)
    # Below these, rates are measured by their cube roots.
    floors = posterior.prior.floors
    units = np.where(floors > 0, floors, (data.count + 1) / data.exposed)
    spare = posterior.states > 2 and posterior.ordered
    return SpareState(units) if spare else LogRoots(units)
