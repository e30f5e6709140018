"""What comes next? Futures simulated from the state at the end of a record."""

from numbers import Integral, Real

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from rwmlib._compile import compiled
from rwmlib._types import Array, Indices, Seed
from rwmlib.mmpp.analysis.smoothing import (
    affordable_draws,
    chosen_series,
    posterior_of,
    spread_draws,
    state_laws,
)
from rwmlib.mmpp.parameters import split
from rwmlib.mmpp.simulation import MAX_JUMPS
from rwmlib.records.carrying import carried_forward
from rwmlib.records.cycles import Cycle
from rwmlib.records.events import Events
from rwmlib.records.exposure import check_levels, checked_edges, numbers
from rwmlib.records.observations import Record
from rwmlib.records.ticks import binned
from rwmlib.sampling import Run

# Draws of the rates: over all the series, which share them, and for any one.
MOST_POINTS, FEWEST_POINTS = 1000, 20


def forecast(
    run: Run,
    edges: ArrayLike,
    *,
    seed: Seed = None,
    draws: int = 1000,
    series: int | str | None = None,
    cycle: Cycle | None = None,
    exposure: ArrayLike | None = None,
) -> Array:
    """Simulate the counts in some bins after the record's end.

    Each future takes a draw of the rates, then the state at the record's end given
    those rates and the whole record, and runs on from there. Sum a row for a total.

    Parameters
    ----------
    run
        A result of `mmpp.fit`.
    edges
        The ends of the bins, on the record's own clock and none before its end.
    seed
        Anything that `numpy.random.default_rng` takes.
    draws
        How many futures.
    series
        Which series, by its place in the list or by its name, if there are several.
    cycle, exposure
        A result of `estimate_cycle`, and a known exposure (one number, or one for
        each bin), which multiply. With neither, the record's exposure is carried
        forward if it is constant or repeats exactly, and is otherwise asked for.

    Returns
    -------
    ndarray
        The counts, with shape (draw, bin).
    """
    observed = posterior_of(run).observations
    record = chosen_series(observed, series)
    edges, end = checked_edges(edges, "bins' edges"), binned(record).end
    if edges[0] < end - 1e-9 * record.duration:
        raise ValueError(
            f"The bins start at {edges[0]:.15g}, but the record runs to {end:.15g}: "
            "give edges from then on."
        )
    if not (isinstance(draws, Integral) and draws >= 1):
        raise ValueError(f"draws is {draws!r}: give a whole number, at least 1.")
    steps, levels = _future(record, edges, cycle, exposure).pieces
    # Within each of these finer bins the exposure is constant.
    cuts = np.union1d(steps, edges)
    levels = levels[np.searchsorted(steps, cuts[:-1], "right") - 1]
    firsts = np.searchsorted(cuts, edges[:-1])

    now, rng = np.array([end]), np.random.default_rng(seed)
    most = max(MOST_POINTS // len(observed.series), FEWEST_POINTS)
    points = spread_draws(run, min(draws, affordable_draws([(record, now)], most)))
    psi, Q = stacked(points)
    if -np.einsum("kii->ki", Q).max(axis=1).mean() * (cuts[-1] - cuts[0]) > MAX_JUMPS:
        raise ValueError(
            f"A future would need more than {MAX_JUMPS:,} jumps: give earlier edges."
        )
    laws = np.array([law[0] for law in state_laws(record, now, points)])
    chosen = rng.permutation(np.arange(draws) * len(points) // draws)
    means = levels * integrated_intensities(psi, Q, laws, chosen, cuts, rng)
    return rng.poisson(np.add.reduceat(means, firsts, axis=1)).astype(float)


def stacked(points: Array) -> tuple[Array, Array]:
    """Each point's ψ and Q, as (point, state) and (point, state, state)."""
    psi, Q = zip(*map(split, points), strict=True)
    return np.array(psi), np.array(Q)


@compiled
def integrated_intensities(
    psi: Array, Q: Array, laws: Array, chosen: Indices, cuts: Array, rng: Generator
) -> Array:
    """∫ψ between the `cuts`, on a new hidden path for each point that is `chosen`.

    `laws` are those of the state at the first cut.
    """
    totals = np.zeros((len(chosen), len(cuts) - 1))
    for row in range(len(chosen)):
        k, time, cell = chosen[row], cuts[0], 0
        state = _pick(laws[k], rng)
        while cell < len(cuts) - 1:
            leaving = -Q[k, state, state]
            jump = time - np.log(1 - rng.random()) / leaving if leaving > 0 else np.inf
            while cell < len(cuts) - 1 and time < jump:
                until = min(jump, cuts[cell + 1])
                totals[row, cell] += psi[k, state] * (until - time)
                time = until
                cell += until == cuts[cell + 1]
            state = _pick(Q[k, state], rng)
    return totals


@compiled
def _pick(weights: Array, rng: Generator) -> int:
    """An index, in proportion to the weights that are positive."""
    total, picked = 0.0, 0
    for i in range(len(weights)):
        if weights[i] > 0:
            total += weights[i]
            if total == weights[i] or rng.random() * total < weights[i]:
                picked = i
    return picked


def _future(
    record: Record, edges: Array, cycle: Cycle | None, exposure: ArrayLike | None
) -> Record:
    """An empty record from the end of this one, with the exposure that it will have."""
    start = min(binned(record).end, edges[0])
    known = None
    if exposure is not None:
        levels = numbers(exposure, "exposures")
        if isinstance(exposure, Real):
            levels = np.full(len(edges) - 1, levels)
        check_levels(levels, len(edges) - 1)
        known = (
            np.union1d(start, edges),
            np.append([0.0] * int(start < edges[0]), levels),
        )
    future = Events([], start, edges[-1], record.unit, record.origin, exposure=known)
    return carried_forward(record, future, cycle)
