"""How much of a target lies beyond the reach of a proposal?

Draws from the proposal cannot say, since they never go there. But they do measure the
fringe, where the weight π/g is large. Walks that are confined to large weights then
divide their time between that fringe and what lies beyond it, in the ratio of the two
masses. This is one level of splitting, as used for rare events.
"""

import math
from collections.abc import Sequence

import numpy as np

from rwmlib._types import Array
from rwmlib.sampling.density import Vectorized
from rwmlib.sampling.proposals.mixture import Mixture
from rwmlib.sampling.proposals.weights import systematic
from rwmlib.sampling.target import Target
from rwmlib.sampling.warmup.importance import outlines
from rwmlib.sampling.warmup.modes import Mode, optimise
from rwmlib.sampling.warmup.pool import Pool

FRINGE, SLIGHTEST_FRINGE = 0.01, 1e-4  # Shares of the mass.
LEAST_WEIGHT, REACH = 3.0, 300.0  # The weights between which the fringe lies.
HEAVY = 30.0  # A weight at which a ridge counts as missed.
SLIGHTEST_PLACE = 1e-6  # A share of the mass, on a ridge, that is worth weighing.
MOST_PLACES, PLACE_DRAWS = 32, 30
WALKERS, STEPS = 12, 30  # The steps are for each parameter, and three more.


def unreached_mass(
    pool: Pool, g: Mixture, until: float = math.inf
) -> tuple[float, Array]:
    """Estimate the share of the mass whose weight is beyond `REACH`.

    For a g so poor that its fringe lies near that, the bar is higher.

    It errs on the low side, since the walks are short and few. Any points there at
    which they ended come too, heaviest first.
    """
    rng, size, log_total = pool.rng, pool.size, pool.log_total
    log_weights, masses = pool.log_weights(g), np.exp(pool.log_masses)
    heaviest = np.argsort(-log_weights)
    # The few heaviest points may hold more than the fringe's share by themselves.
    last = 10 + np.searchsorted(np.cumsum(masses[heaviest[10:]]), FRINGE)
    floor = max(log_weights[heaviest[:last][-1]], math.log(LEAST_WEIGHT))
    ceiling = max(math.log(REACH), floor + 2)
    chances = masses * (log_weights >= floor)
    if chances.sum() < SLIGHTEST_FRINGE:
        return 0.0, pool.points[:0]
    fringe = chances[log_weights < ceiling].sum()

    # Leaning towards large weights makes up for part of the walks' shortness.
    chances *= np.exp(np.minimum(log_weights, ceiling))
    rows = rng.choice(len(chances), WALKERS, p=chances / chances.sum())
    positions, heights = pool.points[rows], pool.log_target[rows]
    weights, log_scales, beyond = log_weights[rows], np.zeros(WALKERS), []
    steps = STEPS * (size + 3)
    for _ in range(int(np.clip((until - pool.spent) / WALKERS, steps / 10, steps))):
        jumps = rng.standard_normal(positions.shape) / math.sqrt(size)
        jumps *= np.exp(log_scales + rng.standard_normal(WALKERS) / 2)[:, None]
        points, log_gs, corrections = g.local_proposals(
            positions, jumps, rng.random(WALKERS)
        )
        new = pool.evaluate(points)
        log_ratios, new_weights = new - heights + corrections, new - log_total - log_gs
        moved = (np.log(rng.random(WALKERS)) < log_ratios) & (new_weights >= floor)
        positions[moved], heights[moved] = points[moved], new[moved]
        weights[moved] = new_weights[moved]
        log_scales += 0.1 * (moved - 0.25)  # Each walk finds its own scale.
        beyond.append((weights >= ceiling).mean())
    share = min(float(np.mean(beyond[len(beyond) // 3 :])), 1 - 1 / WALKERS)
    unseen = fringe * share / (1 - share)
    farthest = np.argsort(-weights)[: (weights >= ceiling).sum()]
    return float(unseen / (1 + unseen)), positions[farthest]


def overshoots(
    pool: Pool, g: Mixture, until: float, trail: Sequence[Mode]
) -> tuple[float, Array]:
    """The mass on ridges that go on where g has ended, and three draws from it.

    Draws seldom hit a thin ridge there, and a walk is slow to follow it. An optimiser
    is quick, and outlines the ridge as it goes. The search's `trail` came in from
    afar, and others go outwards. Draws from their outlines join the pool.
    """
    places = _missed([*trail, *_trail_outwards(pool, g, until)], pool, g)
    if not places:
        return 0.0, pool.points[:0]
    q = outlines(places, np.ones(len(places)), 5)
    new = pool.draw(q, PLACE_DRAWS * len(places))
    masses = np.exp(pool.log_masses[new]) * (pool.log_weights(g)[new] > math.log(HEAVY))
    if not masses.any():
        return 0.0, pool.points[:0]
    return float(masses.sum()), pool.points[new][systematic(masses, 3, pool.rng)]


def _trail_outwards(pool: Pool, g: Mixture, until: float) -> list[Mode]:
    """Optimise π^1.5/g, from the heaviest points and from the edges of the mass."""

    def objective(points: Array) -> Array:
        return 1.5 * pool.evaluate(points) - g.log_densities(points)

    typical = pool.points[systematic(np.exp(pool.log_masses), 2_000, pool.rng)]
    along = typical @ np.linalg.svd(typical - typical.mean(axis=0), False)[2][:2].T
    heaviest = pool.points[np.argsort(-pool.log_weights(g))[:2]]
    starts = np.vstack([heaviest, typical[along.argmin(0)], typical[along.argmax(0)]])
    nearest = g.responsibilities(starts)[0].argmax(axis=1)
    leaning, axes = Target(Vectorized(objective)), g.maps.linear_part()[1]
    trail: list[Mode] = []
    for start, k in zip(starts, nearest, strict=True):
        if pool.spent < until:
            optimise(leaning(start), axes[k] / 3, leaning, trail)
    target = Target(Vectorized(pool.evaluate))
    return [place._replace(top=target(place.centre)) for place in trail]


def _missed(trail: Sequence[Mode], pool: Pool, g: Mixture) -> list[Mode]:
    """The highest of the distinct places that have some mass, and too little of g."""
    least = pool.log_total + math.log(SLIGHTEST_PLACE)
    trail = [place for place in trail if place.log_mass > least]
    trail.sort(key=lambda place: -place.top.log_density)
    log_gs = g.log_densities(np.reshape([p.centre for p in trail], (-1, pool.size)))
    kept: list[Mode] = []
    for place, log_g in zip(trail, log_gs, strict=True):
        heavy = place.top.log_density - pool.log_total - log_g > math.log(HEAVY)
        room = len(kept) < MOST_PLACES
        if heavy and room and not any(other.holds(place.top) for other in kept):
            kept.append(place)
    return kept
