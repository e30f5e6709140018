"""Waits with no event, and the chance of being seen, for many sets of rates at once."""

import numpy as np

from rwmlib._compile import compiled
from rwmlib._lanes import LANES, Lanes, least, load, loads, room, store
from rwmlib._math import expm1, inf, log
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood.bins import evened
from rwmlib.mmpp.likelihood.rounded import TICKS
from rwmlib.mmpp.likelihood.selection import Selection
from rwmlib.mmpp.likelihood.side_by_side import (
    rescaled,
    set_law,
    set_product,
    set_short_wait,
    times,
    total,
)
from rwmlib.mmpp.likelihood.table import Vector

BITS = 5  # Lengths that agree to this many binary digits are given their mean.


def distinct_waits(
    lengths: Array, levels: Array, scales: tuple[float, float]
) -> tuple[Array, Indices]:
    """Rows of length, exposure, squarings and how many; and the row of each wait.

    `scales` are the `fastest_rates` of the data.
    """
    _, kinds = np.unique(evened(lengths, BITS) + 1j * levels, return_inverse=True)
    uses = np.bincount(kinds)
    lengths, levels = (np.bincount(kinds, each) / uses for each in (lengths, levels))
    ticks = lengths * TICKS * np.maximum(scales[0] * levels, scales[1])
    squarings = np.maximum(np.frexp(ticks)[1], 0)
    return np.column_stack([lengths, levels, squarings, uses]), kinds


@compiled
def set_wait(ones: Vector, rates: Array, wait: Array, out: Array) -> Lanes:
    """As `set_short_wait`, for a row of `distinct_waits`, by scaling and squaring.

    The result comes first in `out`, which has room for three scaled matrices.
    """
    size, squarings = len(ones) ** 2 + 1, int(wait[2])
    at, tick = squarings % 2 * size, wait[0] * 0.5**squarings
    fall = set_short_wait(ones, rates, wait[1], tick, out[2 * size :], out, at)
    for _ in range(squarings):
        set_product(ones, out, at, at, size - at)
        at = size - at
    return fall


class RoughSelection:
    """What conditioning on being seen adds to the log-likelihood, roughly."""

    def __init__(
        self, selection: Selection, states: int, scales: tuple[float, float]
    ) -> None:
        self.states, self.instants = states, selection.instants
        self.waits, kinds = distinct_waits(selection.lengths, selection.levels, scales)
        alike: dict[tuple[int, ...], float] = {}  # Evened lengths make more of these.
        stretches = np.split(kinds, np.flatnonzero(selection.opens))[1:]
        for steps, repeats in zip(stretches, selection.repeats, strict=True):
            alike[tuple(steps)] = alike.get(tuple(steps), 0.0) + repeats
        self.order = np.array([kind for steps in alike for kind in steps], np.intp)
        self.bounds = np.cumsum([0, *map(len, alike)], dtype=np.intp)
        self.repeats = np.array(list(alike.values()), float)

    def __call__(self, points: Array) -> Array:
        """The value at each row of positive rates, up to a constant."""
        stretches = self.waits, self.order, self.bounds, self.repeats
        return _corrections((1.0,) * self.states, points, self.instants, *stretches)


@compiled
def _corrections(
    ones: Vector,
    points: Array,
    instants: int,
    waits: Array,
    order: Indices,
    bounds: Indices,
    repeats: Array,
) -> Array:
    d, size, values = len(ones), len(ones) ** 2 + 1, np.empty(len(points))
    rates, law = room(d * d, np.float64), room(d, np.float64)
    table, results = room((len(waits) + 3) * size, np.float64), room(5, np.float64)
    FALL, MEAN, QUIETEST, SIZE, POWER = 0, 1, 2, 3, 4
    for first in range(0, len(points), LANES):
        count = min(LANES, len(points) - first)
        for lane in range(count):
            for e in range(d * d):
                rates[e, lane] = points[first + lane, e]
        set_law(ones, rates, table, law)
        fall = mean = 0 * load(law, 0)
        quietest = load(rates, 0)
        for i in range(d):
            mean += load(law, i) * load(rates, i)
            quietest = least(quietest, load(rates, i))
        for k, wait in enumerate(waits):
            fall = least(fall, set_wait(ones, rates, wait, table[k * size :]))
        store(results, FALL, fall)
        store(results, MEAN, mean)
        store(results, QUIETEST, quietest)
        for lane in range(count):
            values[first + lane] = -instants * log(results[MEAN, lane])

        for stretch, repeat in enumerate(repeats):
            forward, powers, exposed = loads(ones, law, 0), 0 * mean, 0.0
            for k in order[bounds[stretch] : bounds[stretch + 1]]:
                forward, power = rescaled(times(forward, table, k * size, False))
                powers += power + load(table, k * size + d * d)
                exposed += waits[k, 0] * waits[k, 1]
            store(results, SIZE, total(forward))
            store(results, POWER, powers)
            for lane in range(count):
                silent = log(results[SIZE, lane]) + log(2) * results[POWER, lane]
                chance = -expm1(silent - results[QUIETEST, lane] * exposed)
                if not chance > 1e-7:  # Rounding swamps it. EN is a bound, and close.
                    chance = min(results[MEAN, lane] * exposed, 1e-7)
                values[first + lane] -= repeat * log(chance)
        for lane in range(count):
            if not (results[FALL, lane] > -1 and values[first + lane] < inf):
                values[first + lane] = -inf
    return values
