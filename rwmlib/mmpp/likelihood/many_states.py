"""The likelihood for any number of states, from a table of matrix exponentials.

Vectors here are tuples. A tuple's length is part of its type, so each number of
states gets its own machine code, with its loops unrolled and its vectors in
registers. The argument `ones`, a tuple of d ones, carries that length.
"""

import numpy as np
from numpy.typing import NDArray

from rwmlib._compile import compiled
from rwmlib._lanes import replaced
from rwmlib._math import exp, isnan, log, nan
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood.steps import END, EVENT
from rwmlib.mmpp.likelihood.table import (
    BASE,
    BITS,
    SMALL,
    TERMS,
    Table,
    Vector,
    tabulate,
)
from rwmlib.mmpp.parameters import log_stationary, unpack

BLOCK = 160  # Gaps whose Taylor series are summed side by side.

_fused = compiled(fastmath={"contract"})
_inlined = compiled(fastmath={"contract"}, forceinline=True)


@compiled(fastmath={"contract"})
def _sum_series(
    ones: Vector, series: Array, frequency: float, gaps: Array, out: Array
) -> None:
    """exp(Ar) for the fraction r in each gap: entry e of gap k at e BLOCK + k."""
    entries, last = len(ones) ** 2, TERMS + len(ones) - 1
    fractions = out[entries * BLOCK :]  # One spare row.
    for k in range(len(gaps)):
        fractions[k] = gaps[k] * frequency - np.floor(gaps[k] * frequency)
    for entry in range(entries):
        for k in range(len(gaps)):
            total = series.flat[last * entries + entry]
            for term in range(last - 1, -1, -1):
                total = total * fractions[k] + series.flat[term * entries + entry]
            out[np.uint64(entry * BLOCK + k)] = total


@_inlined
def _times(
    vector: Vector, store: Array, first: int, stride: int, backwards: bool
) -> Vector:
    """The vector times the matrix at store[first::stride], or times its transpose."""
    states, result = len(vector), vector
    for j in range(states):
        total = -0.0  # The one start that the compiler can leave out of the sum.
        for i in range(states):
            entry = j * states + i if backwards else i * states + j
            total += vector[i] * store.flat[first + entry * stride]
        result = replaced(result, j, total)
    return result


@_inlined
def _wait(
    vector: Vector, gap: float, table: Table, fractions: Array, k: int, backwards: bool
) -> tuple[Vector, float]:
    """The vector times exp(A gap), and the log of the scale taken out."""
    vector = _times(vector, fractions, k, BLOCK, backwards)
    ticks, level, log_scale = int(gap * table.frequency), 0, 0.0
    while True:
        place = level * BASE + ticks % BASE
        vector = _times(vector, table.matrices, place * len(vector) ** 2, 1, backwards)
        log_scale += table.log_scales[place]
        ticks, level = ticks >> BITS, level + 1
        if ticks == 0:
            return vector, log_scale


@_inlined
def _weighted(vector: Vector, weights: Vector) -> Vector:
    for i in range(len(vector)):
        vector = replaced(vector, i, vector[i] * weights[i])
    return vector


@_inlined
def _rescaled(vector: Vector, busiest: int) -> tuple[Vector, float]:
    """Scale the vector up if it needs it. The log scale is NaN if that comes too late.

    Underflow does no harm while the busiest state keeps some weight: a path through
    it explains any burst best, and can then join any other path within a tick.
    """
    weight = vector[busiest]
    if SMALL < weight < 1 / SMALL:
        return vector, -0.0
    size = sum(vector)
    for i in range(len(vector)):
        vector = replaced(vector, i, vector[i] / size)
    return vector, log(size) if weight > SMALL**2 else nan


@_fused
def log_likelihood(
    ones: Vector,
    psi: Array,
    Q: Array,
    log_initial: Array,
    gaps: Array,
    longest: float,
    duration: float,
) -> float:
    """The log-likelihood, or NaN if this method cannot vouch for it.

    It works inwards from both ends, so that the processor has two products to get
    on with at once.
    """
    table, busiest = tabulate(ones, psi, Q, longest), 0
    for i in range(len(ones)):
        busiest = i if psi[i] > psi[busiest] else busiest
    if not (table.safe and psi[busiest] > 0):
        return nan
    forward = backward = weights = ones
    for i in range(len(ones)):
        forward = replaced(forward, i, exp(log_initial[i]))
        weights = replaced(weights, i, psi[i] / psi[busiest])

    events, total = len(gaps) - 1, 0.0
    early, late = (
        np.empty((len(ones) ** 2 + 1) * BLOCK),
        np.empty((len(ones) ** 2 + 1) * BLOCK),
    )
    before = after = ones  # No event comes before the first gap or after the last.
    for first in range(0, events // 2 + 1, BLOCK):
        count = min(BLOCK, events // 2 + 1 - first)
        head = gaps[first : first + count]
        tail = gaps[len(gaps) - first - count : len(gaps) - first]
        _sum_series(ones, table.series, table.frequency, head, early)
        _sum_series(ones, table.series, table.frequency, tail, late)
        subtotal = 0.0
        for k in range(count):
            forward, before = _weighted(forward, before), weights
            forward, waited = _wait(forward, head[k], table, early, k, False)
            subtotal += waited
            j = count - 1 - k
            if 2 * (first + k) < events:  # Else the forward pass took the middle gap.
                backward, after = _weighted(backward, after), weights
                backward, waited = _wait(backward, tail.flat[j], table, late, j, True)
                subtotal += waited
            if j % 4 == 0:  # Now and then, and always at the end.
                forward, ahead = _rescaled(forward, busiest)
                backward, behind = _rescaled(backward, busiest)
                subtotal += ahead + behind
        total += subtotal
    taken_out = total + events * log(psi[busiest]) - table.quietest * duration
    return log(sum(_weighted(forward, _weighted(backward, after)))) + taken_out


@_fused
def transitions(
    ones: Vector, psi: Array, Q: Array, gaps: Array, longest: float
) -> tuple[Array, Array, bool]:
    """Scaled exp((Q - Ψ)t) for each gap, the log scales, and whether to trust them."""
    states, table = len(ones), tabulate(ones, psi, Q, longest)
    matrices, log_scales = np.empty((len(gaps), states, states)), np.empty(len(gaps))
    fractions, safe = np.empty((states**2 + 1) * BLOCK), table.safe
    for first in range(0, len(gaps) if safe else 0, BLOCK):
        block = gaps[first : first + BLOCK]
        _sum_series(ones, table.series, table.frequency, block, fractions)
        for k in range(len(block)):
            for i in range(states):
                row = ones
                for j in range(states):
                    row = replaced(row, j, 1.0 if i == j else 0.0)
                row, log_scale = _wait(row, block[k], table, fractions, k, False)
                for j in range(states):
                    matrices[first + k, i, j] = row[j]
                safe = safe and sum(row) > SMALL**2
            log_scales[first + k] = log_scale - table.quietest * block[k]
    return matrices, log_scales, safe


@compiled
def transitions_by_level(
    ones: Vector, psi: Array, Q: Array, gaps: Array, levels: Array
) -> tuple[Array, Array, bool]:
    """`transitions` with an exposure for each gap. Equal ones should be neighbours."""
    states, first, rates = len(ones), 0, psi.copy()
    matrices, log_scales = np.empty((len(gaps), states, states)), np.empty(len(gaps))
    while first < len(gaps):
        last, longest = first, 0.0
        while last < len(gaps) and levels[last] == levels[first]:
            last, longest = last + 1, max(longest, gaps[last])
        for i in range(states):
            rates[i] = psi[i] * levels[first]
        some, scales, safe = transitions(ones, rates, Q, gaps[first:last], longest)
        if not safe:
            return matrices, log_scales, False
        for k in range(last - first):
            log_scales[first + k] = scales[k]
            for entry in range(states**2):
                matrices.flat[(first + k) * states**2 + entry] = some.flat[
                    k * states**2 + entry
                ]
        first = last
    return matrices, log_scales, True


@_fused
def log_likelihood_of_steps(
    ones: Vector,
    psi: Array,
    Q: Array,
    log_initial: Array,
    levels: Array,
    durations: Array,
    longest: Array,
    lengths: Array,
    endings: NDArray[np.int8],
    runs: Indices,
) -> float:
    """`log_likelihood` over several series and under a changing exposure.

    For each of the `levels`, `durations` has the time spent there and `longest` the
    longest step. A row of `runs` is the first, the end and the level of some steps.
    The factors m at the events are left out.
    """
    busiest, total, tables = 0, 0.0, []
    for i in range(len(ones)):
        busiest = i if psi[i] > psi[busiest] else busiest
    for k, level in enumerate(levels):
        rates = psi.copy()
        for i in range(len(ones)):
            rates[i] *= level
        tables.append(tabulate(ones, rates, Q, longest[k]))
        if not (tables[k].safe and psi[busiest] > 0):
            return nan
        total -= tables[k].quietest * durations[k]
    initial = weights = ones
    for i in range(len(ones)):
        initial = replaced(initial, i, exp(log_initial[i]))
        weights = replaced(weights, i, psi[i] / psi[busiest])

    forward, events, fractions = initial, 0, np.empty((len(ones) ** 2 + 1) * BLOCK)
    for run in range(len(runs)):
        table = tables[runs[run, 2]]
        for first in range(runs[run, 0], runs[run, 1], BLOCK):
            block, subtotal = lengths[first : min(first + BLOCK, runs[run, 1])], 0.0
            _sum_series(ones, table.series, table.frequency, block, fractions)
            for k in range(len(block)):
                forward, waited = _wait(forward, block[k], table, fractions, k, False)
                forward, taken = _rescaled(forward, busiest)
                subtotal += waited + taken
                if endings[first + k] == EVENT:
                    forward, events = _weighted(forward, weights), events + 1
                elif endings[first + k] == END:
                    forward = _scaled(initial, sum(forward))
            total += subtotal
    return log(sum(forward)) + total + events * log(psi[busiest])


@_inlined
def _scaled(vector: Vector, factor: float) -> Vector:
    for i in range(len(vector)):
        vector = replaced(vector, i, vector[i] * factor)
    return vector


@_fused
def log_product(
    ones: Vector, log_initial: Array, matrices: Array, order: Indices
) -> float:
    """The log of ν' M M ⋯ 1 for matrices held as (k, i, j), no entry below 1e-100.

    `order` lists each k in turn. A negative one starts a new series.
    """
    initial, total = ones, 0.0
    for i in range(len(ones)):
        initial = replaced(initial, i, exp(log_initial[i]))
    forward = initial
    for k in order:
        if k < 0:
            forward = _scaled(initial, sum(forward))
        else:
            forward = _times(forward, matrices, k * len(ones) ** 2, 1, False)
        size = sum(forward)
        if not 1e-100 < size < 1e100:
            forward, total = _scaled(forward, 1 / size), total + log(size)
    return total + log(sum(forward))


@compiled
def log_products(
    ones: Vector,
    points: Array,
    matrices: Array,
    log_scales: Array,
    repeats: Array,
    order: Indices,
) -> Array:
    """`log_product` for each row of flat parameters, from its stationary law.

    Each matrix comes `repeats` times, with its scale. A scale of NaN gives NaN.
    """
    values = np.zeros(len(points))
    for row in range(len(points)):
        for k in range(len(repeats)):
            values[row] += repeats[k] * log_scales[row, k]
        if not isnan(values[row]):
            start = log_stationary(unpack(points[row], len(ones))[1])
            values[row] += log_product(ones, start, matrices[row], order)
    return values
