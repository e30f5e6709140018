"""How far to trust a surrogate π̃: compare it with the exact density, and correct it."""

import math
from functools import partial
from itertools import cycle, islice

import numpy as np

from rwmlib._types import Array
from rwmlib.sampling.kernels.screen import Correction, Screen
from rwmlib.sampling.proposals.mixture import Mixture
from rwmlib.sampling.proposals.weights import systematic
from rwmlib.sampling.state import State
from rwmlib.sampling.target import Target
from rwmlib.sampling.warmup.importance import FEWEST_ROUNDS, Learner
from rwmlib.sampling.warmup.modes import outlined
from rwmlib.sampling.warmup.pool import Pool
from rwmlib.sampling.warmup.population import Heights
from rwmlib.sampling.warmup.scatter import Scatter, by_surprise
from rwmlib.sampling.warmup.search import Search

# Variances of log π/π̃: not worth correcting; corrected without a second look; and
# enough to fail half of the proposals.
SLIGHT, MILD, WORST = 0.02, 0.3, 1.0
GROSS, MOST_HIDDEN = 3.0, 0.01  # An error in the log, and the mass that may have it.
ATTEMPTS = 3
SCATTERED, LOOKS = 64, 20
# The ceiling is so many times the π̃/g that a tenth of the mass exceeds, up to a limit.
MARGIN, HIGHEST = 3.0, 25.0
WALK_STEPS, FEWEST_STEPS = 3, 32  # The first is for each coordinate.


def confirmed(rough: Search, start: State, target: Target) -> Search:
    """Search the exact density briefly, from where it is far higher than expected."""
    search, best, rng = Search(target, rough.rng), rough.modes[0], rough.rng
    search.unfinished = rough.unfinished
    modes = [mode._replace(top=target(mode.top.position)) for mode in rough.modes]
    search.modes = sorted(modes, key=lambda mode: -mode.log_mass)
    if target.noisy:  # It has no slopes to follow.
        return search
    scatter, size = Scatter(start, target, rng), len(best.centre)
    offsets = [
        way(best, best, 1)[0] for way in islice(cycle(scatter.ways), SCATTERED // 2)
    ]
    points = best.centre + np.vstack([*offsets, *np.negative(offsets)])
    states, top = target.many(points), search.modes[0].top.log_density
    # π̃ knows the target's bends, and the outlines are free of its faulty tails.
    for heights in (rough.target.heights(points), outlined(rough.modes, points)):
        falls = best.top.log_density - heights
        row = by_surprise(top - states.log_density, falls, size)[0]
        search.optimise_from(states.at(row), best.axes)
    for state in scatter.relabelled(search.modes[0]):
        if state.log_density > top - GROSS:
            search.optimise_from(state, best.axes)
    return search


def corrected(
    learner: Learner, g: Mixture, tops: list[State], target: Target, noise: float
) -> tuple[Mixture, Screen] | None:
    """Mend π̃ by a quadratic, and g to match. Return None if π̃ is still no guide.

    `tops` are the exact density's modes.
    """
    pool, rough = learner.pool, learner.pool.heights
    count, correction = min(20 + 6 * pool.size, 200), None
    points, exact = np.empty((0, pool.size)), np.empty(0)
    for attempt in range(1, ATTEMPTS + 1):
        typical = pool.points[systematic(np.exp(pool.log_masses), count, pool.rng)]
        heights = target.heights(typical)
        if (seen := heights > -math.inf).mean() < 0.5:
            return None
        typical, heights = typical[seen], heights[seen]
        errors = heights - pool.heights(typical)
        variance = errors.var() - noise**2
        if variance < SLIGHT or attempt == ATTEMPTS:
            break
        points, exact = np.vstack([points, typical]), np.append(exact, heights)
        if not (better := fit_correction(points, exact - rough(points), errors.var())):
            break
        correction, pool.heights = better, partial(_shifted, rough, better)
        pool.weigh(pool.heights(pool.points))
        if variance < MILD:
            break
        g, _ = learner.learn(math.inf, FEWEST_ROUNDS + 1)
    level = float(np.median(heights - pool.heights(typical)))
    if variance > WORST or _hides_mass(pool, g, tops, target, level, GROSS + 3 * noise):
        return None
    steps = max(WALK_STEPS * pool.size, FEWEST_STEPS)
    return g, Screen(_ceiling(learner, g), steps, pool.log_total, correction)


def _shifted(rough: Heights, correction: Correction, points: Array) -> Array:
    return rough(points) + correction(points)


def _hides_mass(
    pool: Pool,
    g: Mixture,
    tops: list[State],
    target: Target,
    level: float,
    gross: float,
) -> bool:
    """Whether π is far above π̃ at a mode, or among draws where π̃ says to expect little.

    Points that are typical of π̃ cannot show that. `level` is the usual log π/π̃.
    """
    for top in tops:
        if top.log_density - level > pool.heights(top.position[None])[0] + gross:
            return True
    wide = Mixture(g.shares, g.maps, g.degrees, defensive_share=0.6)
    points = wide.draws(100 * LOOKS, pool.rng)
    log_g, rough = wide.log_densities(points) + pool.log_total, pool.heights(points)
    # Of those, the inner half are the likeliest to hold any.
    low = np.flatnonzero(rough < log_g - GROSS)
    inner = low[np.argsort(-log_g[low])[: len(low) // 2]]
    rows = inner[:: math.ceil(len(inner) / LOOKS) or 1]
    exact = target.heights(points[rows]) - level
    weights = np.exp(exact - log_g[rows]) * (exact > rough[rows] + gross)
    return bool(weights.sum() * len(inner) > MOST_HIDDEN * len(points) * len(rows))


def _ceiling(learner: Learner, g: Mixture) -> float:
    """The worse g is, the higher. The points that it was fitted to would flatter it."""
    pool, fresh = learner.pool, g.draws(learner.draws, learner.rng)
    weights = np.sort(
        np.exp(pool.heights(fresh) - g.log_densities(fresh) - pool.log_total)
    )
    high = weights[np.searchsorted(weights.cumsum(), 0.9 * weights.sum())]
    return MARGIN * float(np.clip(high, 1, HIGHEST))


def fit_correction(points: Array, errors: Array, variance: float) -> Correction | None:
    """Regress the errors on the points, if that would cut their `variance` by a third.

    A line or a quadratic is chosen by leaving out one point at a time.
    """
    centre, size = points.mean(axis=0), points.shape[1]
    shape = np.atleast_2d(np.cov(points, rowvar=False))
    root = np.linalg.cholesky(shape + np.diag(1e-9 * shape.diagonal() + 1e-300))
    blank = Correction(
        centre, np.array(np.linalg.inv(root), float), np.zeros((size + 1,) * 2)
    )
    y, (rows, columns) = blank.terms(points), np.triu_indices(size + 1)
    best, least = None, variance * 2 / 3
    for count in (size + 1, len(rows)):  # The first row of the form is its linear part.
        if count > 0.8 * len(points):
            break
        i, j = rows[:count], columns[:count]
        terms = y[:, i] * y[:, j]
        solver, form = np.linalg.pinv(terms), blank.form.copy()
        form[i, j] = solver @ (errors - errors.mean())
        leverages = np.minimum((terms * solver.T).sum(axis=1), 1 - 1e-9)
        left_out = (errors - errors.mean() - terms @ form[i, j]) / (1 - leverages)
        if np.mean(left_out**2) < least:
            # Far from the points, a quadratic could invent a mass of its own.
            limit = 2 * float(abs(terms @ form[i, j]).max())
            best, least = blank._replace(form=form, limit=limit), np.mean(left_out**2)
    return best
