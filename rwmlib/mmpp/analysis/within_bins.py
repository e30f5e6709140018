"""The hidden state at any time in a record of counts, even inside a bin.

A time inside a bin cuts it in two, and nobody saw how its n events were shared. So
the chance of state j there is the sum over k of (past Pₖ)ⱼ (Pₙ₋ₖ future)ⱼ.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood.bins import Bins
from rwmlib.mmpp.likelihood.log_space import forward_pass
from rwmlib.mmpp.likelihood.series import CountSeries, TickSeries
from rwmlib.mmpp.parameters import log_stationary, split
from rwmlib.records.counts import Counts
from rwmlib.records.observations import Record
from rwmlib.records.ticks import binned

_TERMS = 2**16  # Ways to share a count that are in memory at once.


def smoothed(
    given: Record, times: Array, points: Array, at_event: bool = False
) -> Array:
    """The law of the state given all the counts, as (point, time, state).

    With `at_event`, a time inside a bin that has events is taken to be that of one.
    """
    record, times = _as_counts(given, times)
    before, inside = _located(record, times)
    whole = CountSeries([given]) if isinstance(given, Counts) else TickSeries([given])
    pasts, futures = [], []
    for psi, Q in map(split, points):
        logs = whole.logs(psi, Q)
        pasts.append(forward_pass(log_stationary(Q), logs, whole.order)[0][before])
        backwards = logs.transpose(0, 2, 1).copy(), whole.order[::-1].copy()
        future = forward_pass(np.zeros(len(psi)), *backwards)[0][::-1]
        futures.append(future[before + inside])
    laws = np.add(pasts, futures)  # Right at the bins' edges.

    counts = np.nan_to_num(record.counts)
    placed = np.minimum(counts, at_event)  # The rest are shared between the halves.
    for some, halves, sizes, log_weights in _cut_bins(record, times, counts - placed):
        left, right = halves.index.reshape(2, -1)
        for p, point in enumerate(points):
            logs = halves.logs(*split(point))
            past = np.repeat(pasts[p][some], sizes, axis=0)[:, :, None]
            future = np.repeat(futures[p][some], sizes, axis=0)[:, None, :]
            terms = log_weights[:, None] + np.logaddexp.reduce(
                past + logs[left], axis=1
            )
            terms += np.logaddexp.reduce(logs[right] + future, axis=2)
            laws[p, some] = np.logaddexp.reduceat(terms, np.cumsum(sizes) - sizes)
            laws[p, some] += placed[before[some], None] * np.log(split(point)[0])
    return np.asarray(np.exp(laws - np.logaddexp.reduce(laws, axis=2, keepdims=True)))


def work(given: Record, times: Array) -> float:
    """About what one point costs `smoothed`, counted in events of a plain record."""
    record, times = _as_counts(given, times)
    before, inside = _located(record, times)
    counts = np.nan_to_num(record.counts[before[inside]])
    terms = np.minimum(counts + 1, 10 * np.sqrt(counts + 1))
    return float(
        5 * len(record.counts) + np.sum(50 + terms * (5 + np.sqrt(counts) / 5))
    )


def _as_counts(given: Record, times: Array) -> tuple[Counts, Array]:
    """Counts, or those of a coarse clock, whose last tick may end a little early."""
    record = binned(given)
    assert isinstance(record, Counts)
    return record, np.minimum(times, record.end)


def _located(record: Counts, times: Array) -> tuple[Indices, np.ndarray]:
    """The last edge at or before each time, and whether the time is past it."""
    before = np.searchsorted(record.edges, times, side="right") - 1
    return before, times > record.edges[before]


def _cut_bins(
    record: Counts, times: Array, counts: Array
) -> Iterator[tuple[Indices, Bins, Indices, Array]]:
    """Some of the times, both parts of their bins, and the terms of each one's sum."""
    before, inside = _located(record, times)
    places = np.flatnonzero(inside)
    if not len(places):
        return
    sizes = np.array([len(shares(int(n))[0]) for n in counts[before[places]]])
    batches = np.flatnonzero(np.diff(np.cumsum(sizes) // _TERMS)) + 1
    for some, size in zip(
        np.split(places, batches), np.split(sizes, batches), strict=True
    ):
        firsts, weights = np.hstack([shares(int(n)) for n in counts[before[some]]])
        cut, time = np.repeat(before[some], size), np.repeat(times[some], size)
        halves = Bins(
            np.concatenate([firsts, counts[cut] - firsts]),
            np.concatenate([time - record.edges[cut], record.edges[cut + 1] - time]),
            np.tile(record.levels[cut], 2),
        )
        yield some, halves, size, np.log(weights)


@lru_cache(1024)
def shares(count: int) -> Array:
    """Some k from 0 to `count`, and weights that sum any mixture of binomials over k.

    Far from both ends a binomial is so smooth that every second k will do, at twice
    the weight; further in every fourth, and so on. Each stride fades smoothly into
    the next, which keeps about ten digits with 10√count terms.
    """
    from scipy.special import ndtr

    k = np.arange(count + 1)
    weights, left, stride = np.zeros(count + 1), np.ones(count + 1), 1
    while left.any():
        middle, spread = 16 * stride**2 + 28 * stride, 4 * stride
        coarser = ndtr((k - middle) / spread) * ndtr((count - k - middle) / spread)
        weights[::stride] += stride * (left - coarser)[::stride]
        left, stride = coarser, 2 * stride
    return np.array([k, weights], float)[:, weights > 1e-14]
