"""Algorithm 11's warm-up: find the modes, fit a proposal to them, and test it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rwmlib.sampling.kernels.findings import Findings
from rwmlib.sampling.kernels.leap_and_walk import REDRAWN, LeapAndWalk
from rwmlib.sampling.proposals.mixture import Mixture
from rwmlib.sampling.state import State
from rwmlib.sampling.target import Target
from rwmlib.sampling.warmup import probes, surrogate
from rwmlib.sampling.warmup.importance import (
    FEWEST_ROUNDS,
    LARGEST_WEIGHT,
    Learner,
    Settings,
    outlines,
)
from rwmlib.sampling.warmup.modes import Mode
from rwmlib.sampling.warmup.necks import follow_funnel
from rwmlib.sampling.warmup.pilot import NOISY_SCALE, rough_shape
from rwmlib.sampling.warmup.reach import REACH, overshoots, unreached_mass
from rwmlib.sampling.warmup.search import Search

LEAST_SHARE = 0.002  # For a mode's outline, beside 1 for the heaviest.
REPAIRS = 4
POPULATION = 60  # Points for each coordinate.
NEGLIGIBLE = 1e-6  # A mode's share of the mass.


class Learnt(NamedTuple):
    """A kernel, its mean weight, and a point in each mode, heaviest first."""

    kernel: LeapAndWalk
    mean_weight: float
    starts: list[State]


def find_modes(
    states: Sequence[State],
    target: Target,
    far: Target,
    rng: Generator,
    allowance: float,
    pilot_steps: float = math.inf,
) -> Search:
    """Outline one mode by a pilot walk, and search for others.

    `far` is the target, forgiving points that are far from any mass.
    """
    undefined, before = target.undefined, target.evaluations
    path, axes = rough_shape(states[0], target, rng, min(0.3 * allowance, pilot_steps))
    target.undefined = undefined  # The chains will meet any NaNs that matter.
    centre = np.mean([state.position for state in path], axis=0)
    pilot = Mode(centre, axes, max(path, key=lambda state: state.log_density))
    search = Search(far, rng)
    if target.noisy:  # It has no slopes to follow, so `learn` tempers a population.
        search.modes = [pilot]
    else:
        search.begin(pilot)
        distinct = {state.position.tobytes(): state for state in states}
        search.explore(
            [*distinct.values()], 0.4 * (allowance - target.evaluations + before)
        )
    return search


def learn(search: Search, settings: Settings, allowance: float = math.inf) -> Learnt:
    """Fit a proposal to the modes that were found, and test it."""
    target, modes = search.target, search.modes
    noise = probes.measure_noise(modes[0].top, target) if target.noisy else 0.0
    if target.noisy:
        wide = [mode._replace(axes=8 * mode.axes) for mode in modes]
        settings = settings._replace(references=[outlines(wide, np.ones(len(wide)), 5)])
    learner = Learner(modes, target, search.rng, settings)
    g, weight = fit(learner, 0.9 * allowance)
    unreached = 0.0
    # Noise makes large weights anywhere.
    if math.isfinite(weight) and not target.noisy:
        g, unreached = tested(learner, g, allowance, search.trail)
        weight = learner.pool.mean_weight(learner.pool.log_weights(g))
    findings = Findings(search.weighty, unreached, noise, unfinished=search.unfinished)
    size = g.dimension
    if target.noisy:
        kernel = LeapAndWalk(g, NOISY_SCALE / math.sqrt(size), 0.25, findings)
    else:
        share = _walk_share(weight + REACH * unreached, size)
        kernel = LeapAndWalk(g, 2.2 / math.sqrt(size), share, findings)
    return Learnt(kernel, weight, _one_in_each_mode(learner, target))


def learn_screened(
    search: Search, settings: Settings, guide: Sequence[Mode]
) -> Learnt | None:
    """`learn` on the surrogate, from the modes in `guide`, unless it is too poor."""
    target, heavy = search.target, search.modes[: search.weighty]
    noise = probes.measure_noise(heavy[0].top, target) if target.noisy else 0.0
    learner = Learner(guide, target.cheap, search.rng, settings)
    g, weight = fit(learner, math.inf)
    tops = [] if target.noisy else [mode.top for mode in heavy]
    if not len(learner.pool.points):
        return None
    if (found := surrogate.corrected(learner, g, tops, target, noise)) is None:
        return None
    g, screen = found
    # The chain's own walks are a far longer test for missed mass than `tested` makes.
    g, unreached = follow_funnel(learner, g, math.inf)
    findings = Findings(search.weighty, unreached, noise, unfinished=search.unfinished)
    # It walks wherever it would stick, so it needs few other steps.
    share = REDRAWN / 2 if learner.redrawn else 0.0
    kernel = LeapAndWalk(g, 2 / math.sqrt(g.dimension), share, findings, screen)
    return Learnt(kernel, weight, _one_in_each_mode(learner, target))


def fit(learner: Learner, allowance: float) -> tuple[Mixture, float]:
    """Laplace's approximation if it passes its trial, or else a learnt mixture."""
    settings = learner.settings
    elsewhere = settings.defensive or settings.references
    if settings.shortcut and not elsewhere and allowance > 4 * learner.draws:
        g, weight = laplace_trial(learner)
        if weight < learner.good - 0.05:  # Learning would do better than just pass.
            return g, weight
    learner.temper(min(POPULATION * learner.size, learner.draws // 8))
    return learner.learn(allowance - learner.pool.spent, settings.rounds)


def laplace_trial(learner: Learner) -> tuple[Mixture, float]:
    """The modes' outlines as a proposal. One large weight fails it."""
    pool, modes = learner.pool, learner.modes
    masses = np.array([mode.log_mass for mode in modes])
    shares = np.exp(masses - masses.max()) + LEAST_SHARE
    g = outlines(
        modes, shares, degrees=min(10 + 3 * learner.size, 30), defensive_share=0.05
    )
    # The trial looks hardest at the tails.
    wide = outlines(modes, np.sqrt(shares), degrees=5, defensive_share=0.6)
    pool.draw(wide, learner.least_draws)
    log_weights = pool.log_weights(g)
    bounded = log_weights.max(initial=0) < math.log(LARGEST_WEIGHT)
    return g, learner.mean_weight(log_weights) if bounded else math.inf


def tested(
    learner: Learner, g: Mixture, allowance: float, trail: Sequence[Mode]
) -> tuple[Mixture, float]:
    """Look for mass that g misses, and cover it. Return g, and the share left."""
    pool = learner.pool
    g, unfinished = follow_funnel(learner, g, allowance)
    for repairs in range(REPAIRS + 1):
        missed, beyond = unreached_mass(pool, g, allowance)
        if len(pool.sources) > 1:
            mass, ends = overshoots(pool, g, allowance, trail)
            missed, beyond = max(missed, mass), np.vstack([ends, beyond])
        left = (allowance - pool.spent) / 2
        slight = missed < learner.settings.tolerance or not len(beyond)
        if slight or repairs == REPAIRS or left < 10 * learner.needed:
            break
        learner.cover(beyond[:3])
        repaired, weight = learner.learn(left, FEWEST_ROUNDS + 1)
        if math.isinf(weight):
            break
        g = repaired
    return g, max(missed, unfinished)


def _one_in_each_mode(learner: Learner, target: Target) -> list[State]:
    """A draw from each mode that may hold any mass, heaviest first."""
    pool, modes, found = learner.pool, learner.modes, []
    if not len(pool.points):
        return [target(mode.top.position) for mode in modes]
    each = outlines(modes, np.ones(len(modes)), 10)
    nearest = each.responsibilities(pool.points)[0].argmax(axis=1)
    for k, mode in enumerate(modes):
        chances = np.exp(pool.log_masses) * (nearest == k)
        # If the proposal has missed a mode, a chain that starts there will show it.
        guess = math.exp(min(mode.log_mass - modes[0].log_mass, 0))
        if (mass := chances.sum()) > NEGLIGIBLE:
            found.append(
                (max(mass, guess), learner.rng.choice(pool.points, p=chances / mass))
            )
        elif guess > 0.001:
            found.append((guess, mode.top.position))
    states = (target(point) for _, point in sorted(found, key=lambda pair: -pair[0]))
    return [state for state in states if state.log_density > -math.inf] or [
        modes[0].top
    ]


def _walk_share(weight: float, size: int) -> float:
    """The worse the proposal, and the more dimensions to hide in, the more it walks."""
    excess = max(weight - 1, 0)
    # About the ACT of the independence sampler, less 1, over that of a walk.
    slowness = 2 * excess / (3 * size + 1)
    hidden = min(excess, 1) * size / 100
    return min(max(1 - 1 / (1 + slowness), hidden, 0.005), 0.7)
