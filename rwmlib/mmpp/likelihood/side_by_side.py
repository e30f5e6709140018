"""Vectors and matrices for many sets of rates at once, one set in each lane.

A vector is a tuple of `Lanes`, as long as `ones`: see `many_states`. A matrix is held
row by row in an array from `room`. A scaled matrix is followed there by the power of 2
that has been taken out of it.
"""

import numpy as np

from rwmlib._compile import compiled
from rwmlib._lanes import Lanes, least, load, loads, replaced, rescaling, store
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood.table import Vector

PERIOD = 4  # Steps between rescalings.
_SERIES = 1 / np.cumprod([1.0, *range(1, 16)])  # Of the exponential.

inlined = compiled(forceinline=True)


@inlined
def times(
    vector: tuple[Lanes, ...], array: Array, first: int | np.intp, backwards: bool
) -> tuple[Lanes, ...]:
    """The vector times the matrix at `first`, or times its transpose."""
    d, result = len(vector), vector
    across, down = (d, 1) if backwards else (1, d)
    for j in range(d):
        entry = vector[0] * load(array, first + j * across)
        for i in range(1, d):
            entry += vector[i] * load(array, first + j * across + i * down)
        result = replaced(result, j, entry)
    return result


@inlined
def total(vector: tuple[Lanes, ...]) -> Lanes:
    """The sum of the entries."""
    result = vector[0]
    for i in range(1, len(vector)):
        result += vector[i]
    return result


@inlined
def zeros(vector: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """The vector times zero."""
    for i in range(len(vector)):
        vector = replaced(vector, i, 0 * vector[i])
    return vector


@inlined
def exp_minus(x: Lanes, terms: int, squarings: int) -> Lanes:
    """exp(-x), from so many terms of the series for x halved so many times."""
    y = x * (-1 / (1 << squarings))
    value = y * _SERIES[terms - 1] + _SERIES[terms - 2]
    for k in range(terms - 3, -1, -1):
        value = value * y + _SERIES[k]
    for _ in range(squarings):
        value *= value
    return value


@inlined
def rescaled(vector: tuple[Lanes, ...]) -> tuple[tuple[Lanes, ...], Lanes]:
    """The vector scaled to sum to about 1, and the power of 2 taken out."""
    factor, power = rescaling(total(vector))
    for i in range(len(vector)):
        vector = replaced(vector, i, vector[i] * factor)
    return vector, power


@inlined
def set_switching(ones: Vector, rates: Array, Q: Array) -> None:
    """Put the switching rates of flat parameters in a matrix with a zero diagonal."""
    d = len(ones)
    for i in range(d):
        store(Q, i * d + i, 0.0)
        for j in range(d - 1):
            store(Q, i * d + j + (j >= i), load(rates, d + i * (d - 1) + j))


@compiled
def set_law(ones: Vector, rates: Array, Q: Array, law: Array) -> None:
    """The stationary law, by the method of `log_stationary`. Q is only room."""
    d = len(ones)
    set_switching(ones, rates, Q)
    for last in range(d - 1, 0, -1):
        leaving = load(Q, last * d)
        for j in range(1, last):
            leaving += load(Q, last * d + j)
        for i in range(last):
            ratio = load(Q, i * d + last) / leaving
            store(Q, i * d + last, ratio)
            for j in range(last):
                store(Q, i * d + j, load(Q, i * d + j) + ratio * load(Q, last * d + j))
    for k in range(d):
        store(law, k, 1.0 * (k == 0))
        for i in range(k):
            store(law, k, load(law, k) + load(law, i) * load(Q, i * d + k))
    size = total(loads(ones, law, 0))
    for k in range(d):
        store(law, k, load(law, k) / size)


@compiled
def set_short_wait(
    ones: Vector, rates: Array, level: float, tick: float, A: Array, out: Array, at: int
) -> Lanes:
    """Three terms of the series for exp(A tick), as a scaled matrix at `at`.

    A is Q - mΨ with the smallest intensity added back. Returns the least entry of
    A tick: below -1, three terms are too few.
    """
    d, psi = len(ones), loads(ones, rates, 0)
    quietest, fall = psi[0], 0 * psi[0]
    for i in range(1, d):
        quietest = least(quietest, psi[i])
    set_switching(ones, rates, A)
    for i in range(d):
        diagonal = level * (quietest - psi[i]) - total(loads(ones, A, i * d))
        store(A, i * d + i, diagonal)
        fall = least(fall, diagonal * tick)
    for i in range(d):
        row = loads(ones, A, i * d)
        square = times(row, A, 0, False)
        for j in range(d):
            entry = 1.0 * (i == j) + tick * (row[j] + tick / 2 * square[j])
            store(out, at + i * d + j, entry)
    store(out, at + d * d, 0.0)
    return fall


@inlined
def set_product(ones: Vector, array: Array, left: int, right: int, at: int) -> None:
    """Put the product of two scaled matrices at `at`, scaled to sum to about 1."""
    d, size = len(ones), 0 * load(array, left)
    for i in range(d):
        row = times(loads(ones, array, left + i * d), array, right, False)
        size += total(row)
        for j in range(d):
            store(array, at + i * d + j, row[j])
    factor, power = rescaling(size)
    for e in range(d * d):
        store(array, at + e, load(array, at + e) * factor)
    power += load(array, left + d * d) + load(array, right + d * d)
    store(array, at + d * d, power)


def padded(order: Indices, identity: int) -> Indices:
    """An order of the length that `product` needs, made up with this matrix."""
    return np.append(order, np.full(-len(order) % (2 * PERIOD), identity))


@compiled
def product(
    ones: Vector, order: Indices, table: Array, start: Array
) -> tuple[Lanes, Lanes]:
    """ν' M M ⋯ 1, as a size and a power of 2. `start` holds ν and then the ones.

    It works from both ends, so that the processor has two products to get on with.
    """
    size, last = len(ones) ** 2, len(order) - 1
    forward, backward = loads(ones, start, 0), loads(ones, start, len(ones))
    powers = 0 * forward[0]
    for first in range(0, len(order) // 2, PERIOD):
        for n in range(first, first + PERIOD):
            forward = times(forward, table, order.flat[n] * size, False)
            backward = times(backward, table, order.flat[last - n] * size, True)
        forward, ahead = rescaled(forward)
        backward, behind = rescaled(backward)
        powers += ahead + behind
    for i in range(len(ones)):
        forward = replaced(forward, i, forward[i] * backward[i])
    return total(forward), powers
