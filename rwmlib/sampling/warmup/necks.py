"""Follow a funnel to both its ends, by levels of the density.

A neck holds little mass because it is narrow, not because it is low: its points are
the highest of all. So fit a component to the highest tenth of the mass, draw from it,
fit another to the highest third of that, and so on. The mouth is found in the same
way, going down. Neither search needs to know which way the funnel points.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rwmlib._types import Array
from rwmlib.sampling.proposals.em import DEGREES, TRIAL_POINTS
from rwmlib.sampling.proposals.mixture import Mixture
from rwmlib.sampling.proposals.regression import choose_leads, fit_map
from rwmlib.sampling.proposals.weights import thinned, truncated
from rwmlib.sampling.warmup.importance import Learner
from rwmlib.sampling.warmup.pool import Pool

NECK, MOUTH = 1, -1  # Up the density, and down it.
MOST_LEVELS = 20
FIRST, DEEPEST, WORTH_COVER = 0.1, 5e-4, 1e-4  # Shares of the mass.
STRAY = 1e-7  # The lowest points of all are wild draws, with less mass than this.
THIN = 10.0  # A weight π/g at which the proposal counts as too thin.


def follow_funnel(learner: Learner, g: Mixture, until: float) -> tuple[Mixture, float]:
    """Cover both ends of any funnel. Return g, and the mass that was not reached."""
    if not (learner.settings.curved and may_be_funnel(learner)):
        return g, 0.0
    unfinished = sum(cover_end(learner, g, end, until) for end in (NECK, MOUTH))
    return learner.proposal() if learner.levels else g, unfinished


def may_be_funnel(learner: Learner) -> bool:
    """A Gaussian's top is d/2 above its mean log density. A neck is higher."""
    pool = learner.pool
    top = max(pool.log_target.max(), *(mode.top.log_density for mode in learner.modes))
    mean = np.exp(pool.log_masses) @ pool.log_target
    return bool(top - mean > learner.size / 2 + 1)


def cover_end(learner: Learner, g: Mixture, end: int, until: float) -> float:
    """Follow one end, and give the learner its levels if `g` is too thin there.

    If it does, and the end was not reached, return the mass of the last level.
    """
    pool, draws = learner.pool, 2 * learner.needed
    levels: list[tuple[float, Mixture]] = []
    goal, unfinished = FIRST, 0.0
    while len(levels) < MOST_LEVELS and pool.spent + draws <= until:
        floor, level = _fit_level(learner, end * pool.log_target, goal)
        before = _mass(pool, end * pool.log_target >= floor)
        if before < DEEPEST:
            break
        pool.draw(level, draws)
        mass = _mass(pool, end * pool.log_target >= floor)
        levels.append((mass, level))
        # A level that has just turned out larger is fitted again, before going on.
        goal = mass if mass > 1.3 * before else mass / 3
    else:
        unfinished = levels[-1][0] if levels else 0.0
    this_half = end * pool.log_target > np.median(end * pool.log_target)
    thin = pool.log_weights(g) > math.log(THIN)
    if _mass(pool, this_half & thin) < WORTH_COVER:
        return 0.0
    learner.levels += levels
    return unfinished


def _fit_level(learner: Learner, heights: Array, goal: float) -> tuple[float, Mixture]:
    """Fit the highest points that hold `goal` of the mass, or more if they are few.

    The least of their heights comes first.
    """
    pool, order = learner.pool, np.argsort(-heights)
    order = order[pool.log_masses[order] > math.log(STRAY)]
    log_masses = pool.log_masses[order]
    count = int(np.searchsorted(np.cumsum(np.exp(log_masses)), goal))
    count = max(count, learner.needed // 2)
    while (
        count < len(order) and truncated(log_masses[:count]).sum() < learner.needed / 3
    ):
        count += count // 4
    points, weights = pool.points[order[:count]], truncated(log_masses[:count])
    few, kept = thinned(weights, TRIAL_POINTS, learner.rng)
    leads = choose_leads(points[few], kept, weights.sum())
    fitted, _ = fit_map(points, weights, leads, ess=weights.sum())
    level = Mixture(np.ones(1), fitted, DEGREES[-1:], 0.35)
    return heights[order[:count]].min(), level


def _mass(pool: Pool, chosen: NDArray[np.bool_]) -> float:
    return float(np.exp(pool.log_masses[chosen]).sum())
