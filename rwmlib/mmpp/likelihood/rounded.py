"""A quick approximation to the likelihood: every gap is rounded to a few binary digits.

Then only some dozens of matrices exp((Q - Ψ)t) are needed, each the product of two
earlier ones, and an event costs one vector times a matrix, in single precision. Every
set of rates takes the same steps, so many go through the data side by side, in vector
instructions. It only guides a sampler: the exact likelihood has the last word.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rwmlib._compile import compiled
from rwmlib._lanes import LANES, least, load, loads, room, store
from rwmlib._math import ceil, log
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood.many_states import Vector
from rwmlib.mmpp.likelihood.side_by_side import (
    padded,
    product,
    set_law,
    set_product,
    set_short_wait,
    total,
)
from rwmlib.mmpp.likelihood.steps import END, EVENT, by_level, steps
from rwmlib.mmpp.time_scales import fastest_rates
from rwmlib.records.events import Events
from rwmlib.records.observations import observations

TICKS = 64  # In the shortest time that the data could show.
BY_CELL = 0.25  # How far rounding makes up for a cell's errors, and not for the latest.
# The least entry of A in one tick, and the product as a size and a power of 2.
FALL, SIZE, POWER = range(3)


class Program(NamedTuple):
    """The steps that every set of rates takes."""

    events: int
    exposed: float
    levels: Array  # Of exposure.
    ticks: Array  # The shortest wait at each level.
    per_octave: int  # Waits in the grid, for each doubling.
    kinds: Indices  # Of step, as sorted rows: level, wait, ending and how many.
    order: Indices  # The kind of each step. One past the last kind does nothing.


class Work(NamedTuple):
    """Room for one set of rates in each lane."""

    rates: Array
    Q: Array  # Room for it, or for A = Q - Ψ with the smallest ψ added back.
    law: Array  # The stationary one.
    waits: Array  # A ring of the latest matrices, each with a power of 2 taken out.
    table: Array  # The matrix for each kind of step, in single precision.
    start: Array  # The law and a vector of ones, in single precision.
    results: Array  # At `FALL`, `SIZE` and `POWER`.


class RoundedLikelihood:
    """The log-likelihood of series of events, roughly, and up to a constant."""

    def __init__(
        self,
        series: Sequence[Events],
        states: int,
        scales: tuple[float, float] | None = None,
    ) -> None:
        """`scales` are the `fastest_rates`, by default of these series alone."""
        data = observations(series)
        lengths, levels, endings = map(
            np.concatenate, zip(*map(steps, series), strict=True)
        )
        intensity, switching = scales or fastest_rates(data)
        distinct = np.unique(levels)
        ticks = 1 / (TICKS * np.maximum(intensity * distinct, switching))
        # The bias from rounding grows as √n over the square of this.
        per_octave = max(8, ceil(data.count**0.25))

        rows = np.column_stack([np.zeros((len(lengths), 2), np.intp), endings])
        for k, (_, places) in enumerate(by_level(levels)):
            waits = lengths[places] / ticks[k]
            grid = _grid(waits.max(), per_octave)
            cells = np.searchsorted(grid[1:-1], waits)
            rows[places, 0], rows[places, 1] = k, _rounded(waits, grid, cells)
        kinds, order, uses = np.unique(
            rows, axis=0, return_inverse=True, return_counts=True
        )
        kinds = np.column_stack([kinds, uses])
        order = padded(order, len(kinds))
        self.states = states
        self.program = Program(
            data.count, data.exposed, distinct, ticks, per_octave, kinds, order
        )

    def __call__(self, points: Array) -> Array:
        """The value at each row of positive rates. No row affects another's.

        It is minus infinity for rates so extreme that they leave a float's range, and
        for a row of zeros, which takes no time.
        """
        # Numba reads the type of a plain tuple far sooner.
        return _log_likelihoods((1.0,) * self.states, points, tuple(self.program))


def _grid(longest: float, per_octave: int) -> Array:
    """Waits, in ticks. After the first few, each is twice the one an octave before."""
    grid = list(range(2 * per_octave))
    while grid[-1] < longest:
        grid.append(2 * grid[-per_octave])
    return np.array(grid, float)


@compiled
def _rounded(lengths: Array, grid: Array, cells: Indices) -> Indices:
    """Round each length down to its cell of the grid or up, so that the errors cancel.

    They should cancel among neighbours in time, which tend to share a state, and among
    lengths of one cell.
    """
    places, of_cells, overall = cells.copy(), np.zeros(len(grid)), 0.0
    for k, cell in enumerate(cells):
        carried = (1 - BY_CELL) * overall + BY_CELL * of_cells[cell]
        places[k] += lengths[k] - carried > (grid[cell] + grid[cell + 1]) / 2
        error = grid[places[k]] - lengths[k]
        overall += error
        of_cells[cell] += error
    return places


@compiled
def _log_likelihoods(ones: Vector, points: Array, fields: tuple[Any, ...]) -> Array:
    d, values, program = len(ones), np.empty(len(points)), Program(*fields)
    work = Work(
        room(d * d, np.float64),
        room(d * d, np.float64),
        room(d, np.float64),
        room(2 * program.per_octave * (d * d + 1), np.float64),
        room((len(program.kinds) + 1) * d * d, np.float32),
        room(2 * d, np.float32),
        room(3, np.float64),
    )
    for i in range(d):
        store(work.table, (len(program.kinds) * d + i) * d + i, 1.0)
        store(work.start, d + i, 1.0)
    rows, count = np.empty(LANES, np.intp), 0
    for row in range(len(points)):
        values[row] = -np.inf
        if points[row, 0] > 0:
            for e in range(d * d):
                work.rates[e, count] = points[row, e]
            rows[count], count = row, count + 1
        if count < (LANES if row < len(points) - 1 else 1):
            continue
        set_law(ones, work.rates, work.Q, work.law)
        for i in range(d):
            store(work.start, i, load(work.law, i))
        _tabulate(ones, program, work)
        size, power = product(ones, program.order, work.table, work.start)
        store(work.results, SIZE, size)
        store(work.results, POWER, load(work.results, POWER) + power)
        for s in range(count):
            quietest = busiest = work.rates[0, s]
            for i in range(1, d):
                quietest = min(quietest, work.rates[i, s])
                busiest = max(busiest, work.rates[i, s])
            value = np.log(work.results[SIZE, s]) + log(2) * work.results[POWER, s]
            value += program.events * np.log(busiest) - quietest * program.exposed
            in_reach = work.results[FALL, s] > -1  # Else three terms are too few.
            values[rows[s]] = value if in_reach and value < np.inf else -np.inf
        count = 0
    return values


@compiled
def _tabulate(ones: Vector, program: Program, work: Work) -> None:
    """Fill the table. An event's matrix is Ψ over the largest intensity."""
    d, kinds, waits, table = len(ones), program.kinds, work.waits, work.table
    size, ring = d * d + 1, 2 * program.per_octave
    psi, law = loads(ones, work.rates, 0), loads(ones, work.law, 0)
    weight, powers, wait = 1 / psi[0], 0 * psi[0], 0
    for i in range(1, d):
        weight = least(weight, 1 / psi[i])
    store(work.results, FALL, 0.0)
    for kind in range(len(kinds)):
        level, ending = kinds[kind, 0], kinds[kind, 2]
        if kind == 0 or level != kinds[kind - 1, 0]:
            m, tick = program.levels[level], program.ticks[level]
            for wait in range(2):  # None, and one tick.
                fall = set_short_wait(
                    ones, work.rates, m, wait * tick, work.Q, waits, wait * size
                )
                store(work.results, FALL, least(load(work.results, FALL), fall))
            wait = 1
        while wait < kinds[kind, 1]:
            wait += 1
            left = wait - 1 if wait < ring else (wait - ring // 2) % ring
            right = 1 if wait < ring else left
            set_product(ones, waits, left * size, right * size, wait % ring * size)
        at = kinds[kind, 1] % ring * size
        powers += kinds[kind, 3] * load(waits, at + d * d)
        for i in range(d):
            row = loads(ones, waits, at + i * d)
            for j in range(d):
                entry = row[j]
                if ending == EVENT:
                    entry *= psi[j] * weight
                elif ending == END:  # The next series starts afresh.
                    entry = total(row) * law[j]
                store(table, (kind * d + i) * d + j, entry)
    store(work.results, POWER, powers)
