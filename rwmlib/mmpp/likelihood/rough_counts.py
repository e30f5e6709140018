"""A quick approximation to the likelihood of counts, for many sets of rates at once.

A bin's matrix is the Poisson chance of its count n, averaged over the `density` of Λ.
As a function of s = √(Λ/width) that chance is s²ⁿ exp(-es²), for an exposure e over the
bin. It is nearly a Gaussian bump, of standard deviation 1/(2√e) whatever the count.
So a few nodes, placed where the bump meets each gap between intensities, serve a count
of any size, and bins with overlapping bumps share them. An empty bin is a wait.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rwmlib._compile import compiled
from rwmlib._lanes import (
    LANES,
    Lanes,
    greatest,
    least,
    load,
    loads,
    replaced,
    rescaling,
    room,
    store,
)
from rwmlib._math import ceil, inf, log, sqrt
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood import density
from rwmlib.mmpp.likelihood.bins import evened
from rwmlib.mmpp.likelihood.occupation import LARGEST_RULE, legendre_rules
from rwmlib.mmpp.likelihood.rough_waits import BITS, distinct_waits, set_wait
from rwmlib.mmpp.likelihood.side_by_side import (
    exp_minus,
    inlined,
    padded,
    product,
    set_law,
    set_switching,
    total,
    zeros,
)
from rwmlib.mmpp.likelihood.table import Vector
from rwmlib.records.counts import Counts

# These hold the error to a few tenths on the records of benchmarks/likelihood.py.
REACH = 3.5  # Of the nodes, in standard deviations each way from a bump's middle.
NODES = 0.7  # For each standard deviation that they span.
DEVIATIONS = 3  # Of the Poisson number of jumps, that are kept.
DEEPEST = 40  # The most that an exponential falls, which keeps it in a float's range.

FALL, SIZE, POWER, LOG_SCALE = range(4)  # Of `Work.results`.

Place = tuple[Lanes, Lanes]  # s and its log.


class Group(NamedTuple):
    """The bins from `first` up to `last`, which share a width and their nodes."""

    first: int
    last: int
    width: float
    lowest: float  # Of the bumps' middles.
    highest: float
    reach: float  # Of the widest bump.
    nodes: float  # In each gap, if switching is slow.


class Program(NamedTuple):
    """The table has these bins, these waits, a fresh start and the identity."""

    bins: Array  # Rows: n, e, the bump's middle, its log, and how many.
    groups: Array  # Each row is a `Group`.
    waits: Array  # As from `distinct_waits`.
    order: Indices
    widest: float  # Of the bins.
    legendre: Array


class Work(NamedTuple):
    """Room for one set of rates in each lane."""

    rates: Array
    roots: Array  # Each √ψ, and then the log of each.
    spare: Array  # For three scaled matrices.
    results: Array
    # The rest are in single precision.
    nodes: Array  # Each has its weights, and how log s² and s² exceed a centre's.
    bumps: Array  # One bin's, at each node.
    table: Array
    start: Array  # The stationary law, and a vector of ones.


class RoughCounts:
    """The log-likelihood of series of counts, roughly."""

    def __init__(
        self, series: Sequence[Counts], states: int, scales: tuple[float, float]
    ) -> None:
        from scipy.special import gammaln

        counts = np.nan_to_num(np.concatenate([each.counts for each in series]))
        widths = np.concatenate([each.widths for each in series])
        levels = np.concatenate([each.levels for each in series])
        full, index = counts > 0, np.empty(len(counts), np.intp)
        bins, groups, index[full] = _distinct_bins(
            counts[full], evened(widths[full], BITS), (levels * widths)[full]
        )
        waits, which = distinct_waits(widths[~full], levels[~full], scales)
        index[~full], fresh = len(bins) + which, len(bins) + len(waits)
        breaks = np.cumsum([len(each.counts) for each in series])[:-1]
        order = padded(np.insert(index, breaks, fresh), fresh + 1)
        self.states = states
        self.constant = counts[full] @ np.log((levels * widths)[full])
        self.constant -= gammaln(counts + 1).sum()
        widest = groups[:, 2].max() if len(groups) else widths.min()
        self.program = Program(bins, groups, waits, order, widest, legendre_rules())

    def __call__(self, points: Array) -> Array:
        """The value at each row of positive rates. No row affects another's.

        It is minus infinity for a row of zeros, for rates far beyond the `scales`, and
        for more than `density.MOST_SWITCHES` in a bin with an event.
        """
        ones = (1.0,) * self.states
        grades = density.grades(ones, points, self.program.widest)
        # High grades are rare and slow, so it pays to round them up and fill the lanes.
        grades += -grades % 2 ** np.maximum(np.frexp(grades)[1] - 3, 0)
        grades *= ((points > 0) & (points < inf)).all(axis=1)
        rows = grades.argsort(kind="stable")[np.count_nonzero(grades == 0) :]
        fields = tuple(self.program)
        values = _log_likelihoods(ones, points, rows, grades, fields)
        return values + self.constant


def _distinct_bins(
    counts: Array, widths: Array, exposures: Array
) -> tuple[Array, Array, Indices]:
    """The `bins` and `groups` of a `Program`, and which of the bins each one given is.

    In a group, exposures are within a factor of 4, and middles about a `REACH` apart.
    """
    octaves = np.frexp(exposures)[1] // 2 * 2
    middles = np.sqrt((counts + 0.5) / exposures)
    cells = np.floor(middles * 2 * np.sqrt(2.0**octaves) / REACH)
    keys = np.column_stack([widths, octaves, cells, counts, exposures, middles])
    keys, index, uses = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    widths, _, _, counts, exposures, middles = keys.T
    bounds = np.append(np.unique(keys[:, :3], axis=0, return_index=True)[1], len(keys))
    groups = np.empty((len(bounds) - 1, len(Group._fields)))
    for g, (first, last) in enumerate(pairwise(bounds)):
        deviations = 0.5 / np.sqrt(exposures[first:last])
        lowest, highest = middles[first:last].min(), middles[first:last].max()
        reach = REACH * deviations.max()
        nodes = NODES * (highest - lowest + 2 * reach) / deviations.min()
        groups[g] = Group(first, last, widths[first], lowest, highest, reach, nodes)
    bins = np.column_stack([counts, exposures, middles, np.log(middles), uses])
    return np.asarray(bins, float), groups, index


@compiled
def _log_likelihoods(
    ones: Vector,
    points: Array,
    rows: Indices,
    grades: Indices,
    fields: tuple[Any, ...],
) -> Array:
    d, values, program = len(ones), np.empty(len(points)), Program(*fields)
    fresh = len(program.bins) + len(program.waits)
    work = Work(
        room(d * d, np.float64),
        room(2 * d, np.float64),
        room(3 * (d * d + 1), np.float64),
        room(4, np.float64),
        room((d + (d - 1) * LARGEST_RULE) * (d * d + 2), np.float32),
        room(d + (d - 1) * LARGEST_RULE, np.float32),
        room((fresh + 2) * d * d, np.float32),
        room(2 * d, np.float32),
    )
    for i in range(d):
        store(work.table, ((fresh + 1) * d + i) * d + i, 1.0)
        store(work.start, d + i, 1.0)
    for row in range(len(points)):
        values[row] = -inf
    count = 0
    for k, row in enumerate(rows):
        density.set_lane(ones, points[row], 1e-7, work.rates, count)
        for i in range(d):
            work.roots[i, count] = sqrt(work.rates[i, count])
            work.roots[d + i, count] = log(work.roots[i, count])
        count += 1
        if count < LANES and k + 1 < len(rows) and grades[rows[k + 1]] == grades[row]:
            continue
        _tabulate_bins(ones, program, grades[row], work)
        _tabulate_the_rest(ones, program, work)
        size, power = product(ones, program.order, work.table, work.start)
        store(work.results, SIZE, size)
        store(work.results, POWER, power)
        for lane in range(count):
            value = np.log(work.results[SIZE, lane]) + work.results[LOG_SCALE, lane]
            value += log(2) * work.results[POWER, lane]
            if work.results[FALL, lane] > -1 and value < inf:
                values[rows[k + 1 - count + lane]] = value
        count = 0
    return values


@compiled
def _tabulate_the_rest(ones: Vector, program: Program, work: Work) -> None:
    """The waits, and the step from one series to the next."""
    d, first, spare = len(ones), len(program.bins), work.spare
    log_scale, fall = load(work.results, LOG_SCALE), 0 * load(work.rates, 0)
    for k, wait in enumerate(program.waits):
        fall = least(fall, set_wait(ones, work.rates, wait, spare))
        for e in range(d * d):
            store(work.table, (first + k) * d * d + e, load(spare, e))
        length, level, uses = wait[0], wait[1], wait[3]
        quietest = load(work.rates, 0) * (level * length)
        log_scale += uses * (log(2) * load(spare, d * d) - quietest)
    store(work.results, LOG_SCALE, log_scale)
    store(work.results, FALL, fall)

    set_law(ones, work.rates, spare[d:], spare)
    for j in range(d):
        store(work.start, j, load(spare, j))
        for i in range(d):
            at = ((first + len(program.waits)) * d + i) * d + j
            store(work.table, at, load(spare, j))


@compiled
def _tabulate_bins(ones: Vector, program: Program, grade: int, work: Work) -> None:
    """The bins that hold an event."""
    d, coefficients, width, root = len(ones), work.spare, 0.0, 0.0
    store(work.results, LOG_SCALE, 0.0)
    for g in program.groups:
        group = Group(int(g[0]), int(g[1]), g[2], g[3], g[4], g[5], g[6])
        if group.width != width:
            width = group.width
            root = grade / density.GRADES * sqrt(width / program.widest)
            degree = int(root**2 + DEVIATIONS * root) + 2
            coefficients = density.polynomials(ones, work.rates, width, degree)
        # Fast switching makes the density a narrow bump too.
        half = min(ceil(sqrt(group.nodes**2 / 4 + root**2)), LARGEST_RULE // 2)
        middle = (group.lowest + group.highest) / 2
        centre = _nearest(middle, log(middle), work.roots, d, 0, d - 1)
        _set_atoms(ones, width, centre, work)
        for h in range(d - 1):
            _set_nodes(
                ones, group, h, coefficients, program.legendre, half, centre, work
            )
        _set_sums(ones, group, program.bins, d + (d - 1) * 2 * half, centre, work)


@inlined
def _nearest(
    s: float, log_s: float, roots: Array, d: int, low: int, high: int
) -> Place:
    """The place nearest to s between two states' √ψ."""
    zero = 0 * load(roots, 0)
    return (
        least(greatest(zero + s, load(roots, low)), load(roots, high)),
        least(greatest(zero + log_s, load(roots, d + low)), load(roots, d + high)),
    )


@inlined
def _excess(place: Place, centre: Place) -> tuple[Lanes, Lanes]:
    """How log s² and s² exceed the centre's. Single precision can hold these."""
    return 2 * (place[1] - centre[1]), (place[0] - centre[0]) * (place[0] + centre[0])


@compiled
def _set_atoms(ones: Vector, width: float, centre: Place, work: Work) -> None:
    """The first d nodes: the paths that never switch."""
    d, Q = len(ones), work.spare
    set_switching(ones, work.rates, Q)
    for i in range(d):
        at, leaving = i * (d * d + 2), width * total(loads(ones, Q, i * d))
        store(work.nodes, at + i * d + i, _exp_minus(leaving, 0 * leaving + DEEPEST))
        logs, squares = _excess((load(work.roots, i), load(work.roots, d + i)), centre)
        store(work.nodes, at + d * d, logs)
        store(work.nodes, at + d * d + 1, squares)


@compiled
def _set_nodes(
    ones: Vector,
    group: Group,
    h: int,
    coefficients: Array,
    legendre: Array,
    half: int,
    centre: Place,
    work: Work,
) -> None:
    """Gauss's rule with 2 `half` nodes, over the part of gap h that the bumps reach."""
    d, low, high = len(ones), load(work.roots, h), load(work.roots, h + 1)
    # A bump whose middle lies beyond the gap falls more steeply within it.
    left, right = (
        least(high, 0 * low + group.lowest),
        greatest(low, 0 * low + group.highest),
    )
    left = greatest(low, left - group.reach**2 / (group.reach + group.lowest - left))
    right = least(high, right + group.reach**2 / (group.reach + right - group.highest))
    middle = (group.lowest + group.highest) / 2
    near, log_near = _nearest(middle, log(middle), work.roots, d, h, h + 1)
    per_gap, size = (
        1 / ((high - low) * (high + low)),
        len(coefficients) // (d - 1) // d**2,
    )
    for g in range(2 * half):
        at = (d + h * 2 * half + g) * (d * d + 2)
        s = left + (right - left) * legendre[half, 0, g]
        logs, squares = _excess((s, log_near + _log_ratio(s, near)), centre)
        store(work.nodes, at + d * d, logs)
        store(work.nodes, at + d * d + 1, squares)
        x = (s - low) * (s + low) * per_gap
        weight = (right - left) * s * per_gap * (2 * legendre[half, 1, g])
        for i in range(d):
            first = h * size * d * d + i * d
            row, power = zeros(loads(ones, coefficients, first)), weight
            for a in range(size):
                for j in range(d):
                    term = power * load(coefficients, first + a * d * d + j)
                    row = replaced(row, j, row[j] * (1 - x) + term)
                power *= x
            for j in range(d):
                store(work.nodes, at + i * d + j, row[j])


@compiled
def _set_sums(
    ones: Vector, group: Group, bins: Array, nodes: int, centre: Place, work: Work
) -> None:
    """Each bin's matrix: the sum over the nodes of its bump times their weights."""
    d, log_scale = len(ones), load(work.results, LOG_SCALE)
    limit = 0 * load(work.nodes, 0) + DEEPEST
    for k in range(group.first, group.last):
        count, exposure, uses = bins[k, 0], bins[k, 1], bins[k, 4]
        s, log_s = _nearest(bins[k, 2], bins[k, 3], work.roots, d, 0, d - 1)
        logs, squares = _excess((s, log_s), centre)
        top = count * logs - exposure * squares
        for g in range(nodes):
            at = g * (d * d + 2) + d * d
            fall = load(work.nodes, at + 1) * exposure + top
            store(work.bumps, g, _exp_minus(fall - load(work.nodes, at) * count, limit))
        size = 0 * limit
        for i in range(d):
            row = zeros(loads(ones, work.nodes, 0))
            for g in range(nodes):
                for j in range(d):
                    weight = load(work.nodes, g * (d * d + 2) + i * d + j)
                    row = replaced(row, j, row[j] + load(work.bumps, g) * weight)
            size += total(row)
            for j in range(d):
                store(work.table, (k * d + i) * d + j, row[j])
        factor, power = rescaling(size)
        for at in range(k * d * d, (k + 1) * d * d):
            store(work.table, at, load(work.table, at) * factor)
        log_scale += uses * (2 * count * log_s - exposure * s * s)
        log_scale += uses * log(2) * (0 * s + power)
    store(work.results, LOG_SCALE, log_scale)


@inlined
def _log_ratio(top: Lanes, bottom: Lanes) -> Lanes:
    """By the series for 2 atanh t. It is poor only where a bump is negligible."""
    t = (top - bottom) / (top + bottom)
    u = t * t
    return t * (2 + u * (2 / 3 + u * (2 / 5 + u * (2 / 7 + u * (2 / 9)))))


@inlined
def _exp_minus(x: Lanes, limit: Lanes) -> Lanes:
    """exp(-x), to 1 part in 500 as far as x = 10. It stops falling at `limit`."""
    return exp_minus(least(x, limit), 4, 6)
