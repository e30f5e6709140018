"""An exact draw of the hidden chain's whole path, given the events and the rates.

A record is cut at every event and every change of exposure m. Within one stretch the
intensities are mψ, and nothing is seen.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rwmlib import _math as math
from rwmlib._compile import compiled
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood.steps import by_level
from rwmlib.mmpp.likelihood.two_states import exp_minus
from rwmlib.mmpp.likelihood.waiting import waiting_matrices
from rwmlib.mmpp.parameters import checked, log_stationary
from rwmlib.mmpp.samplers.bridges import (
    SHORT,
    choose,
    long_bridge,
    short_bridge,
    uniformise,
)
from rwmlib.mmpp.simulation import HiddenPath
from rwmlib.records.events import Events

START, END = 0, 1


class Stretches(NamedTuple):
    """Their lengths and exposures, which end in an event, and which open a series."""

    lengths: Array
    levels: Array
    events: NDArray[np.bool_]
    opens: NDArray[np.bool_]


class Tally(NamedTuple):
    """By state: events, the integral of m, time, jumps to each state, series begun."""

    seen: Array
    exposed: Array
    time: Array
    jumps: Array
    firsts: Array


def cut(record: Events) -> Stretches:
    """Cut a record at its events and its changes of exposure."""
    edges, levels = record.pieces
    ends = np.concatenate([record.times, edges[1:]])
    order = ends.argsort(kind="stable")
    events = order < record.count
    lengths = np.diff(ends[order], prepend=record.start)
    if len(levels) == 1:  # These are exact even for times too large for a float.
        lengths = record.waits.copy()
    pieces: Indices = np.cumsum(~events) - ~events
    return Stretches(lengths, levels[pieces], events, np.arange(len(order)) == 0)


def draw_path(events: Events, psi: Array, Q: Array, rng: Generator) -> HiddenPath:
    """Draw the hidden path given the events. The chain starts from stationarity."""
    psi, Q = checked(psi, Q)
    if psi.min() == 0 or np.count_nonzero(Q > 0) < Q.size - len(Q):
        raise ValueError("To draw a path, give positive intensities and rates.")
    stretches = cut(events)
    waits = waiting_matrices(psi, Q, stretches.lengths, by_level(stretches.levels))
    states, stays, _ = draw_pieces(psi, Q, stretches, *waits, rng)
    starts = events.start + np.concatenate([[0.0], stays[:-1].cumsum()])
    arrivals = np.diff(states, prepend=-1) != 0
    times = np.append(np.minimum(starts[arrivals], events.end), events.end)
    return HiddenPath(times, states[arrivals])


@compiled(fastmath={"contract"})
def _look_ahead(psi: Array, stretches: Stretches, matrices: Array) -> Array:
    """The likelihood of the rest of a series, from the start and the end of a stretch.

    It is by (start or end, state, stretch), and right up to a factor for each stretch.
    """
    states, count, busiest = len(psi), len(matrices), max(psi)
    ahead = np.empty((2, states, count))
    for k in range(count - 1, -1, -1):
        closes, size = k == count - 1 or stretches.opens[k + 1], 0.0
        for i in range(states):
            ahead[END, i, k] = 1.0 if closes else ahead[START, i, k + 1]
            ahead[END, i, k] *= psi[i] / busiest if stretches.events[k] else 1.0
            size += ahead[END, i, k]
        for i in range(states):
            ahead[END, i, k] /= size
        for i in range(states):
            total = 0.0
            for j in range(states):
                total += matrices[k, i, j] * ahead[END, j, k]
            ahead[START, i, k] = total
    return ahead


@compiled(fastmath={"contract"})
def _look_ahead_in_two(psi: Array, stretches: Stretches, matrices: Array) -> Array:
    """The same for two states, whose numbers can stay in registers."""
    ahead, one, two = np.empty((2, 2, len(matrices))), 1.0, 1.0
    first, second = psi[0] / max(psi), psi[1] / max(psi)
    for place in range(len(matrices) - 1, -1, -1):
        k = np.uint64(place)  # An unsigned index needs no test of its sign.
        if stretches.events[k]:
            one, two = one * first, two * second
        # Given an `if`, the compiler would divide every time and choose afterwards.
        while 0 < one + two < 1e-30 or 1e30 < one + two < math.inf:
            one, two = one / (one + two), two / (one + two)
        ahead[END, 0, k], ahead[END, 1, k] = one, two
        one, two = (
            matrices[k, 0, 0] * one + matrices[k, 0, 1] * two,
            matrices[k, 1, 0] * one + matrices[k, 1, 1] * two,
        )
        ahead[START, 0, k], ahead[START, 1, k] = one, two
        if stretches.opens[k]:
            one = two = 1.0
    return ahead


@compiled(fastmath={"contract"})
def _chances_of_no_jump(
    psi: Array, Q: Array, stretches: Stretches, log_scales: Array, ahead: Array
) -> Array:
    """By state and stretch: the chance, given all the events, of staying throughout."""
    lengths, levels = stretches.lengths, stretches.levels
    chances = np.empty((len(psi), len(lengths)))
    for i in range(len(psi)):
        intensity, leaving = psi[i], -Q[i, i]
        for k in range(len(lengths)):
            decay = (levels[k] * intensity + leaving) * lengths[k] + log_scales[k]
            root = exp_minus(decay / 2)  # Its square goes as low as a float does.
            chances[i, k] = root * root * ahead[END, i, k] / ahead[START, i, k]
    return chances


@compiled(fastmath={"contract"})
def _stay(
    stretches: Stretches, chances: Array, state: int, first: int, uniform: float
) -> tuple[int, bool, float, float, int]:
    """Pass over stretches with no jump. Most have none, so one uniform serves them all.

    Returns the next stretch, whether it holds a jump or else opens a series, and the
    time, exposure and events that went by.
    """
    lengths, levels, events, opens = stretches
    k, row, survival = np.uint64(first), np.uint64(state), 1.0
    moves, held, watched, count = False, 0.0, 0.0, 0
    while k < len(lengths) and (k == first or not opens[k]):
        survival *= chances[row, k]
        if not survival > uniform and lengths[k] > 0 and len(chances) > 1:
            moves = True
            break
        held, watched = held + lengths[k], watched + levels[k] * lengths[k]
        count, k = count + events[k], k + np.uint64(1)
    return int(np.int64(k)), moves, held, watched, count


@compiled(fastmath={"contract"})
def draw_pieces(
    psi: Array,
    Q: Array,
    stretches: Stretches,
    matrices: Array,
    log_scales: Array,
    rng: Generator,
) -> tuple[Indices, Array, Tally]:
    """Draw each series' path: the states visited, the stays in them, and their tally.

    `matrices` and `log_scales` come from `waiting_matrices`.
    """
    states, (lengths, levels, events, opens) = len(psi), stretches
    if states == 2:
        ahead = _look_ahead_in_two(psi, stretches, matrices)
    else:
        ahead = _look_ahead(psi, stretches, matrices)
    chances = _chances_of_no_jump(psi, Q, stretches, log_scales, ahead)
    seen, exposed, time = np.zeros(states), np.zeros(states), np.zeros(states)
    jumps, firsts, log_law = np.zeros(Q.shape), np.zeros(states), log_stationary(Q)
    rate, powers, moving = uniformise(psi, 1.0, Q)
    weights, exits, uniformised_at = np.empty(len(powers)), np.empty(states), 1.0
    # The first piece is a blank, which tells the compiler the type of the rest.
    zero = int(np.int64(0))  # A literal would have each callee compiled twice.
    path, state, k = [(zero, 0.0)], zero, zero
    while k < len(lengths):
        if opens[k]:
            for i in range(states):
                weights[i] = math.exp(log_law[i]) * ahead[START, i, k]
            state = choose(weights, states, rng)
            firsts[state] += 1

        k, moves, held, watched, count = _stay(
            stretches, chances, state, k, rng.random()
        )
        path.append((state, held))
        seen[state] += count
        exposed[state] += watched
        time[state] += held
        if not moves:
            continue

        length, level, begun = lengths[k], levels[k], len(path)
        for j in range(states):
            exits[j], moved = level * psi[j] - Q[j, j], matrices[k, state, j]
            if j == state:
                moved -= math.exp(-exits[j] * length - log_scales[k])
            weights[j] = max(moved, 0.0) * ahead[END, j, k]
        end = choose(weights, states, rng)
        if level != uniformised_at:
            (rate, powers, moving), uniformised_at = uniformise(psi, level, Q), level
        if rate * length <= SHORT:
            short_bridge(path, state, end, length, rate, powers, moving, weights, rng)
        else:
            bridge = (path, state, end, length, rate, powers, moving, weights, rng)
            long_bridge(*bridge, -log_scales[k] / length, exits)
        for piece in range(begun, len(path)):
            following, held = path[piece]
            jumps[state, following] += following != state
            state = following
            time[state] += held
            exposed[state] += level * held
        seen[state] += events[k]
        k += 1
    visited, stays = np.empty(len(path) - 1, np.int64), np.empty(len(path) - 1)
    for piece in range(len(stays)):
        visited[piece], stays[piece] = path[piece + 1]
    return visited, stays, Tally(seen, exposed, time, jumps, firsts)
