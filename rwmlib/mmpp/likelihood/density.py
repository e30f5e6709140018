"""The density of a bin's integrated intensity Λ, for any number of states.

Let the chain jump at the times of a Poisson process, by a matrix P. Given k + 1 jumps,
the density between the intensities ψₕ and ψₕ₊₁ is a polynomial of degree k in x, the
share of the way across that gap. Its coefficients in the basis C(k, a) xᵃ(1 - x)ᵏ⁻ᵃ
follow from those for one jump fewer, by the forward equation. Nothing is subtracted,
so small entries keep their digits.

Each lane has its own rates, as flat parameters with the intensities rising.
"""

import numpy as np

from rwmlib._compile import compiled
from rwmlib._lanes import LANES, Lanes, greatest, load, loads, room, store
from rwmlib._math import exp, sqrt
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood.side_by_side import (
    inlined,
    set_switching,
    times,
    total,
)
from rwmlib.mmpp.likelihood.table import Vector

MOST_SWITCHES = 400.0  # That a state may expect in one bin.
GRADES = 4  # For each unit of √(switches in a bin).


@compiled
def grades(ones: Vector, points: Array, width: float) -> Indices:
    """For each row, a bound on GRADES √(switches in a bin), or 0 if out of reach.

    Rows of one grade take the same steps. So they can go side by side, and no row's
    result depends on its neighbours.
    """
    d, found = len(ones), np.zeros(len(points), np.intp)
    for row in range(len(points)):
        fastest = 0.0
        for i in range(d):
            leaving = 0.0
            for j in range(d - 1):
                leaving += points[row, d + i * (d - 1) + j]
            fastest = max(fastest, leaving)
        if 0 < fastest * width <= MOST_SWITCHES:
            found[row] = 1 + int(GRADES * sqrt(fastest * width))
    return found


@inlined
def rank(ones: Vector, point: Array, i: int) -> int:
    """The place of state i, when the intensities rise."""
    place = 0
    for j in range(len(ones)):
        place += point[j] < point[i] or (point[j] == point[i] and j < i)
    return place


@compiled
def set_lane(ones: Vector, point: Array, apart: float, rates: Array, lane: int) -> None:
    """Put flat parameters in a lane, with each intensity that share above the last."""
    d = len(ones)
    for i in range(d):
        row = rank(ones, point, i)
        rates[row, lane] = point[i]
        for j in range(d - 1):
            column = rank(ones, point, j + (j >= i))
            place = d + row * (d - 1) + column - (column > row)
            rates[place, lane] = point[d + i * (d - 1) + j]
    for i in range(1, d):
        rates[i, lane] = max(rates[i, lane], rates[i - 1, lane] * (1 + apart))


@compiled
def polynomials(ones: Vector, rates: Array, width: float, degree: int) -> Array:
    """The density of x, for paths from i to j with up to `degree` + 1 jumps.

    Returns its coefficients of xᵃ(1 - x)ᵈᵉᵍʳᵉᵉ⁻ᵃ, at the places (gap, a, i, j).
    """
    d, size = len(ones), degree + 1
    P, chances = room(d * d, np.float64), room(1, np.float64)
    set_switching(ones, rates, P)
    rate = 0 * load(rates, 0)
    for i in range(d):
        rate = greatest(rate, total(loads(ones, P, i * d)))
    for i in range(d):
        leaving = total(loads(ones, P, i * d))
        store(P, i * d + i, rate - leaving)
        for j in range(d):
            store(P, i * d + j, load(P, i * d + j) / rate)
    store(chances, 0, rate * width)
    for lane in range(LANES):
        chances[0, lane] *= exp(-chances[0, lane])

    shares = _shares(ones, rates)
    terms = room((d - 1) * size * d, np.float64)  # For one i, at (gap, a, j).
    sums = room((d - 1) * size * d * d, np.float64)
    for i in range(d):
        chance, stayed = load(chances, 0), 0 * rate + 1
        for k in range(size):
            for j in range(d):
                _sweep(ones, shares, i, j, stayed * load(P, i * d + j), k, size, terms)
            for h in range(d - 1):
                weight = chance * (load(rates, h + 1) - load(rates, h))
                _add_and_move(ones, terms, P, weight, i, k, h * size, sums)
            chance *= rate * (width / (k + 1))
            stayed *= load(P, i * d + i)
    return sums


@compiled
def _shares(ones: Vector, rates: Array) -> Array:
    """At (j, gap): 1 over the way from ψⱼ to the gap's far end, and two shares of it.

    They are the share within the gap, and the rest.
    """
    d = len(ones)
    shares = room(3 * d * (d - 1), np.float64)
    for j in range(d):
        for h in range(d - 1):
            psi, low, high = load(rates, j), load(rates, h), load(rates, h + 1)
            near, far = (psi - high, psi - low) if h < j else (low - psi, high - psi)
            at = 3 * (j * (d - 1) + h)
            store(shares, at, 1 / far)
            store(shares, at + 1, (high - low) / far)
            store(shares, at + 2, near / far)
    return shares


@inlined
def _sweep(
    ones: Vector,
    shares: Array,
    i: int,
    j: int,
    just_left: Lanes,
    k: int,
    size: int,
    terms: Array,
) -> None:
    """From k coefficients to k + 1, working from each end of Λ's range towards ψⱼ.

    Each is a weighted mean of its neighbour and an old one. On passing ψᵢ, it gains
    the paths that have only just left state i.
    """
    d, value = len(ones), 0 * just_left
    for h in range(j):
        at, first = 3 * (j * (d - 1) + h), h * size * d + j
        new, old = load(shares, at + 1), load(shares, at + 2)
        if i == h:
            value += just_left * load(shares, at)
        for a in range(k):
            moved = load(terms, first + a * d)
            store(terms, first + a * d, value)
            value = old * value + new * moved
        store(terms, first + k * d, value)
    value = 0 * just_left
    for h in range(d - 2, j - 1, -1):
        at, first = 3 * (j * (d - 1) + h), h * size * d + j
        new, old = load(shares, at + 1), load(shares, at + 2)
        if i == h + 1:
            value += just_left * load(shares, at)
        store(terms, first + k * d, value)
        for a in range(k - 1, -1, -1):
            value = old * value + new * load(terms, first + a * d)
            store(terms, first + a * d, value)


@inlined
def _add_and_move(
    ones: Vector,
    terms: Array,
    P: Array,
    weight: Lanes,
    i: int,
    k: int,
    first: int,
    sums: Array,
) -> None:
    """Raise one gap's sum to degree k, by the factor x + (1 - x), and add a term.

    While the term is to hand, multiply it by P, ready for the next jump.
    """
    d, binomial = len(ones), 1.0
    for a in range(k, -1, -1):
        at, share = ((first + a) * d + i) * d, weight * binomial
        term = loads(ones, terms, (first + a) * d)
        moved = times(term, P, 0, False)
        for j in range(d):
            value = load(sums, at + j) + share * term[j]
            store(sums, at + j, value + load(sums, at + j - d * d) if a else value)
            store(terms, (first + a) * d + j, moved[j])
        binomial *= a / (k - a + 1)
