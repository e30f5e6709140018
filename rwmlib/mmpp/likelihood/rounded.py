"""A quick approximation to the likelihood: every gap is rounded to a few binary digits.

Then only some dozens of matrices exp((Q - Ψ)t) are needed, each the product of two
earlier ones, and an event costs one vector times a matrix, in single precision. Every
set of rates takes the same steps, so many go through the data side by side, in vector
instructions. It only guides a sampler: the exact likelihood has the last word.
"""

from collections.abc import Sequence
from math import ceil, log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rwmlib._compile import compiled
from rwmlib._types import Array
from rwmlib.mmpp.likelihood.many_states import Vector, _with
from rwmlib.mmpp.likelihood.steps import END, EVENT, by_level, steps
from rwmlib.mmpp.likelihood.two_states import _rescaling
from rwmlib.mmpp.parameters import Indices
from rwmlib.mmpp.time_scales import fastest_rates
from rwmlib.records.events import Events
from rwmlib.records.observations import observations

LANES = 32  # Sets of rates that advance side by side.
PERIOD = 4  # Steps between rescalings, as written out in `_advance`.
TICKS = 64  # In the shortest time that the data could show.
# The table opens with these matrices, and then one for each level of exposure.
NOTHING, AN_EVENT, A_RESTART, LEVELS = range(4)

_inlined = compiled(fastmath={"contract"}, forceinline=True)


class RoundedLikelihood:
    """The log-likelihood of series of events, roughly, and up to a constant.

    Attributes
    ----------
    factors
        For each matrix past the first few, the two earlier ones whose product it is.
    order
        The matrix for each step through the data.
    """

    def __init__(self, series: Sequence[Events], states: int) -> None:
        data = observations(series)
        lengths, levels, endings = map(
            np.concatenate, zip(*map(steps, series), strict=True)
        )
        self.states, self.count, self.exposed = states, data.count, data.exposed
        self.levels = np.unique(levels)
        self._given = LEVELS + len(self.levels)
        intensity, switching = fastest_rates(data)
        self.ticks = 1 / (TICKS * np.maximum(intensity * self.levels, switching))
        # The bias from rounding grows as √n over the square of this.
        per_octave = max(5, ceil(data.count**0.25 / 2))

        self.factors: list[tuple[int, int]] = []
        order = np.empty(len(lengths), np.intp)
        for k, (_, places) in enumerate(by_level(levels)):
            order[places] = self._waits(k, lengths[places] / self.ticks[k], per_octave)
        for ending, matrix in ((EVENT, AN_EVENT), (END, A_RESTART)):
            waits, which = np.unique(order[endings == ending], return_inverse=True)
            ended = np.array([self._product(wait, matrix) for wait in waits], np.intp)
            order[endings == ending] = ended[which]
        self.order = np.append(order, np.full(-len(order) % PERIOD, NOTHING))
        matrices = self._given + len(self.factors)
        uses = np.bincount(self.order, minlength=matrices)[self._given :]
        self._program = np.array(self.factors), uses.astype(float), self.order

    def _product(self, left: int, right: int) -> int:
        """Add a product to the table, and return its place."""
        self.factors.append((left, right))
        return self._given + len(self.factors) - 1

    def _waits(self, level: int, lengths: Array, per_octave: int) -> Indices:
        """Tabulate waits at one level; return the matrix for each length, in ticks."""
        grid, places = [0.0, 1.0], [NOTHING, LEVELS + level]
        while grid[-1] < lengths.max():
            k = len(grid)
            a, b = (k - 1, 1) if k < 2 * per_octave else (k - per_octave,) * 2
            grid.append(grid[a] + grid[b])
            places.append(self._product(places[a], places[b]))
        return np.array(places)[_rounded(lengths, np.array(grid))]

    def __call__(self, points: Array) -> Array:
        """The value at each row of positive rates. No row affects another's.

        It is minus infinity for rates so extreme that they leave a float's range.
        """
        d, count = self.states, len(points)
        rates = np.ones((d * d, count + -count % LANES))
        rates[:, :count] = points.T
        size, matrices = (d * d + 1) * LANES, self._given + len(self.factors)
        with np.errstate(all="ignore"):
            first, in_reach = self._first_matrices(rates)
            blocks = first.reshape(size // LANES * self._given, -1, LANES).swapaxes(
                0, 1
            )
            sizes, powers = _multiply(
                (1.0,) * d,
                (np.float32(1),) * d,
                np.ascontiguousarray(blocks).reshape(len(blocks), -1),
                *self._program,
                _aligned(matrices * size, np.float64),
                _aligned(size, np.float64),
                _aligned(matrices * size, np.float32),
                _aligned((d + 1) * LANES, np.float32),
            )
            quietest, busiest = rates[:d].min(axis=0), rates[:d].max(axis=0)
            taken_out = self.count * np.log(busiest) - quietest * self.exposed
            values = np.log(sizes) + log(2) * powers + taken_out
        return np.where(in_reach & (values < np.inf), values, -np.inf)[:count]

    def _first_matrices(self, rates: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The table's opening as (matrix, entry, column), and where it is sound."""
        d, count = self.states, rates.shape[1]
        psi, Q = rates[:d], np.zeros((d, d, count))
        Q[~np.eye(d, dtype=bool)] = rates[d:]
        first, diagonal = np.zeros((self._given, d * d + 1, count)), slice(0, -1, d + 1)
        first[NOTHING, diagonal] = first[LEVELS:, diagonal] = 1.0
        first[AN_EVENT, diagonal] = psi / psi.max(axis=0)
        first[A_RESTART, :-1] = np.tile(stationary_laws(Q), (d, 1))
        leaving, in_reach = Q.sum(axis=1), np.full(count, True)
        for k, level in enumerate(self.levels):
            Q[range(d), range(d)] = level * (psi.min(axis=0) - psi) - leaving
            A = Q * self.ticks[k]
            in_reach &= A.min(axis=(0, 1)) > -1  # Else three terms are too few.
            A += np.einsum("ijn,jkn->ikn", A, A / 2)
            first[LEVELS + k, :-1] += A.reshape(d * d, -1)
        return first, in_reach


def _rounded(lengths: Array, grid: Array) -> Indices:
    """Round each length to a neighbour in the grid, so that the errors cancel.

    Of the lengths between two neighbours, just enough of the longest are rounded up.
    """
    ranked = lengths.argsort(kind="stable")
    cells = np.searchsorted(grid[1:-1], lengths[ranked])
    excess = (lengths[ranked] - grid[cells]) / np.diff(grid)[cells]
    ends, ups = np.bincount(cells).cumsum(), np.bincount(cells, excess).round()
    places = np.empty(len(lengths), np.intp)
    places[ranked] = cells + (np.arange(len(cells)) >= (ends - ups)[cells])
    return places


def stationary_laws(Q: Array) -> Array:
    """The stationary law of each Q[:, :, k], by the method of `log_stationary`."""
    Q = Q.copy()
    for last in range(len(Q) - 1, 0, -1):
        Q[:last, last] /= Q[last, :last].sum(axis=0)
        Q[:last, :last] += Q[:last, last, None] * Q[last, None, :last]
    law = np.ones(Q.shape[1:])
    for k in range(1, len(Q)):
        law[k] = (law[:k] * Q[:k, k]).sum(axis=0)
    return law / law.sum(axis=0)


def _aligned(size: int, kind: type) -> Array:
    """Room that starts a cache line, so that no vector load straddles two."""
    store: Array = np.empty(size + 64, kind)
    return store[-store.ctypes.data % 64 // store.itemsize :][:size]


@compiled(fastmath={"contract"})
def _multiply(
    ones: Vector,
    singles: tuple[Any, ...],
    first: Array,
    factors: Indices,
    uses: Array,
    order: Indices,
    table: Array,
    work: Array,
    rough: Array,
    vectors: Array,
) -> tuple[Array, Array]:
    """ν' M M ⋯ 1 for each set of rates, as a size and a power of 2.

    `first` has the opening of the table for each block of lanes. Entry e of matrix k is
    at ((d² + 1) k + e) LANES + s in lane s. Entry d² is a power of 2 taken out of it.
    `rough` is `table` in single precision.
    """
    states, given = len(ones), first.shape[1]
    size, sizes = (states**2 + 1) * LANES, np.empty(len(first) * LANES)
    powers = np.zeros(len(sizes))
    for block in range(len(first)):
        for e in range(given):
            table.flat[e] = rough.flat[e] = first.flat[block * given + e]
        for k in range(len(factors)):
            left, right = factors[k, 0] * size, factors[k, 1] * size
            at = given + k * size
            _set_product(ones, table, left, right, work, at)
            if uses[k]:
                for e in range(at, given + (k + 1) * size):
                    rough.flat[e] = table.flat[e]
                for s in range(len(vectors) // (states + 1)):
                    scale = table.flat[at + size - LANES + s]
                    powers.flat[block * LANES + s] += uses[k] * scale
        for e in range(len(vectors)):
            vectors[e] = rough[A_RESTART * size + e] if e < states * LANES else 0
        _advance(singles, vectors, rough, order)
        for s in range(LANES):
            sizes[block * LANES + s] = _total(_row(singles, vectors, s))
            powers[block * LANES + s] += vectors[states * LANES + s]
    return sizes, powers


@_inlined
def _set_product(
    ones: Vector, table: Array, left: int, right: int, work: Array, at: int
) -> None:
    """Put the product of two matrices in the table, scaled to sum to about 1."""
    states, last = len(ones), len(ones) ** 2 * LANES
    lanes = len(work) // (
        states**2 + 1
    )  # Given a constant, LLVM unrolls, with no vectors.
    for i in range(states):
        for s in range(lanes):
            row = _row(ones, table, left + i * states * LANES + s)
            row = _step(row, table, right + s)
            for j in range(states):
                work.flat[(i * states + j) * LANES + s] = row[j]
    for s in range(lanes):
        total = 0.0
        for e in range(states**2):
            total += work.flat[e * LANES + s]
        work.flat[last + s], power = _rescaling(total)
        earlier = table.flat[left + last + s] + table.flat[right + last + s]
        table.flat[at + last + s] = earlier + power
    for e in range(0, last, LANES):
        for s in range(lanes):
            table.flat[at + e + s] = work.flat[e + s] * work.flat[last + s]


@_inlined
def _advance(ones: Vector, vectors: Array, table: Array, order: Indices) -> None:
    """Take each lane's vector through the data. Its last entry counts powers of 2."""
    size = (len(ones) ** 2 + 1) * LANES
    for n in range(0, len(order), PERIOD):
        a, b = order.flat[n] * size, order.flat[n + 1] * size
        c, d = order.flat[n + 2] * size, order.flat[n + 3] * size
        for s in range(LANES):
            vector = _step(_step(_row(ones, vectors, s), table, a + s), table, b + s)
            vector = _step(_step(vector, table, c + s), table, d + s)
            power = np.int32((np.float32(_total(vector)).view(np.int32) >> 23) - 127)
            factor = np.int32((127 - power) << 23).view(np.float32)
            for i in range(len(ones)):
                vectors.flat[i * LANES + s] = vector[i] * factor
            vectors.flat[len(ones) * LANES + s] += np.float32(power)


@_inlined
def _step(vector: Vector, table: Array, first: int | np.intp) -> Vector:
    """The vector times a matrix, in the precision of both."""
    states, result = len(vector), vector
    for j in range(states):
        total = vector[0] * table.flat[first + j * LANES]
        for i in range(1, states):
            total += vector[i] * table.flat[first + (i * states + j) * LANES]
        result = _with(result, j, total)
    return result


@_inlined
def _row(ones: Vector, store: Array, first: int) -> Vector:
    for i in range(len(ones)):
        ones = _with(ones, i, store.flat[first + i * LANES])
    return ones


@_inlined
def _total(vector: Vector) -> float:
    total = vector[0]
    for i in range(1, len(vector)):
        total += vector[i]
    return total
