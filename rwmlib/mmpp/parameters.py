"""The parameters of an MMPP: their flat order, their checks, the stationary law."""

from math import inf, isqrt

import numpy as np
from numpy.typing import ArrayLike

from rwmlib._compile import compiled
from rwmlib._types import Array, Indices

# How far from its exact value a sum may be, as a share of its size. This lets
# through single-precision input, and probabilities typed to six places or more.
_ROUNDING = 1e-5

_FAULTS = (
    "",
    "Every intensity in psi must be finite and not negative.",
    "Every rate off the diagonal of Q must be finite and not negative.",
    "Each row of Q must sum to zero: set its diagonal entry to minus the sum of the "
    "others.",
)


def names(states: int) -> tuple[str, ...]:
    """Names in the flat order: ψ₁, …, ψ_d, then Q's off-diagonal entries by row."""
    labels = range(1, states + 1)
    comma = "_" if states > 9 else ""
    rates = [f"q{i}{comma}{j}" for i in labels for j in labels if i != j]
    return (*(f"psi{i}" for i in labels), *rates)


def split(parameters: ArrayLike) -> tuple[Array, Array]:
    """The intensities ψ and the generator Q held in a flat vector."""
    flat = np.array(parameters, dtype=float)
    states = isqrt(flat.size)
    if flat.ndim != 1 or states == 0 or states**2 != flat.size:
        raise ValueError(
            f"The parameters have shape {flat.shape}: give a flat list of d "
            "intensities and then d(d - 1) switching rates."
        )
    return unpack(flat, states)


@compiled
def unpack(parameters: Array, states: int) -> tuple[Array, Array]:
    """`split` without its checks, for compiled callers."""
    psi, Q = np.empty(states), np.zeros((states, states))
    position = states
    for i in range(states):
        psi[i] = parameters[i]
        for j in range(states):
            if j != i:
                Q[i, j] = parameters[position]
                Q[i, i] -= parameters[position]
                position += 1
    return psi, Q


def join(psi: ArrayLike, Q: ArrayLike) -> Array:
    """The flat vector that holds the intensities ψ and the generator Q."""
    return pack(*checked(psi, Q))


@compiled
def pack(psi: Array, Q: Array) -> Array:
    """`join` without its checks."""
    parameters, position = np.empty(Q.size), len(psi)
    for i in range(len(psi)):
        parameters[i] = psi[i]
        for j in range(len(psi)):
            if j != i:
                parameters[position] = Q[i, j]
                position += 1
    return parameters


@compiled
def relabelling(order: Indices) -> Indices:
    """The indices into the parameters that give state `order[i]` the label i."""
    states = len(order)
    indices, at = np.empty(states**2, np.intp), states
    for i, row in enumerate(order):
        indices[i] = row
        for column in order:
            if column != row:
                indices[at] = states + row * (states - 1) + column - (column > row)
                at += 1
    return indices


def sorting(parameters: Array) -> Indices:
    """The indices into the parameters that put the quietest state first."""
    psi = parameters[: isqrt(len(parameters))]
    return relabelling(psi.argsort(kind="stable"))


def sorted_rows(points: Array) -> Array:
    """Each row of parameters, with its quietest state first."""
    count, states = len(points), isqrt(points.shape[1])
    orders = points[:, :states].argsort(axis=1, kind="stable")
    off_diagonal = ~np.eye(states, dtype=bool)
    Q = np.zeros((count, states, states))
    Q[:, off_diagonal] = points[:, states:]
    Q = Q[np.arange(count)[:, None, None], orders[:, :, None], orders[:, None, :]]
    return np.hstack([np.take_along_axis(points, orders, 1), Q[:, off_diagonal]])


def checked(psi: ArrayLike, Q: ArrayLike) -> tuple[Array, Array]:
    """Copies of ψ and Q as arrays, or a ValueError if they do not define an MMPP."""
    psi, Q = as_arrays(psi, Q)
    if fault := first_fault(psi, Q):
        raise ValueError(_FAULTS[fault])
    return psi, Q


def as_arrays(psi: ArrayLike, Q: ArrayLike) -> tuple[Array, Array]:
    """Copies of ψ and Q as arrays of matching shapes. Their values are not checked."""
    try:
        psi, Q = np.array(psi, float), np.array(Q, float, order="C")
    except (TypeError, ValueError):
        raise ValueError(
            "Give psi as a list of numbers and Q as a square matrix of numbers."
        ) from None
    if psi.ndim != 1 or Q.shape != psi.shape * 2 or not psi.size:
        raise ValueError(
            f"psi has shape {psi.shape} and Q has shape {Q.shape}: for d states, give "
            "d intensities and a d by d generator."
        )
    return psi, Q


@compiled
def first_fault(psi: Array, Q: Array) -> int:
    """Zero if the values are valid. Takes any rounding out of Q's diagonal, in place.

    In NumPy these checks would cost more than a likelihood.
    """
    for i in range(len(psi)):
        if not 0 <= psi[i] < inf:
            return 1
        leaving = 0.0
        for j in range(len(psi)):
            if j != i:
                leaving += Q[i, j]
                if not (Q[i, j] >= 0 and leaving < inf):
                    return 2
        if not abs(Q[i, i] + leaving) <= _ROUNDING * leaving:
            return 3
        Q[i, i] = -leaving
    return 0


def log_initial(Q: Array, initial: ArrayLike | None) -> Array:
    """The log of the first state's distribution ν, stationary if `initial` is None."""
    if initial is None:
        log_law = log_stationary(Q)
        if np.isnan(log_law[0]):
            raise ValueError(
                "Q has more than one stationary distribution, because some states can "
                "never reach each other: give `initial`, or make more rates positive."
            )
        return log_law
    try:
        law = np.array(initial, dtype=float)
    except (TypeError, ValueError):
        law = np.empty(0)
    if law.shape != (len(Q),) or not (
        law.min() >= 0 and abs(law.sum() - 1) < _ROUNDING
    ):
        raise ValueError(
            f"`initial` must be {len(Q)} probabilities that sum to one, or None for "
            "the stationary distribution."
        )
    with np.errstate(divide="ignore"):
        return np.log(law / law.sum())


def stationary(Q: ArrayLike) -> Array:
    """The distribution ν with ν'Q = 0. Raises ValueError if there is more than one."""
    _, Q = checked(np.zeros(np.shape(Q)[:1]), Q)
    return np.exp(log_initial(Q, None))


@compiled
def log_stationary(Q: Array) -> Array:
    """The log of the stationary distribution, or NaNs if it is not unique.

    Removes one state at a time, passing its traffic on to those that remain, and
    then puts the states back. Nothing is subtracted, so rare states keep all their
    digits.
    """
    states = len(Q)
    rates, leaving = np.empty((states, states)), np.empty(states)
    order = np.empty(states, np.intp)  # The states that remain come first.
    log_law = np.empty(states)
    for i in range(states):
        order[i], log_law[i] = i, np.nan
        for j in range(states):
            rates[i, j] = -inf if i == j else np.log(Q[i, j])

    for last in range(states - 1, 0, -1):
        for place in range(last, -1, -1):  # Find a state that can be left.
            k = order[place]
            leaving[k] = -inf
            for j in order[: last + 1]:
                if j != k:
                    leaving[k] = np.logaddexp(leaving[k], rates[k, j])
            if leaving[k] > -inf:
                break
        else:
            return log_law
        order[place], order[last] = order[last], k
        for i in order[:last]:
            for j in order[:last]:
                detour = rates[i, k] + (rates[k, j] - leaving[k])
                rates[i, j] = np.logaddexp(rates[i, j], detour)

    log_law[order[0]] = total = 0.0
    for last in range(1, states):
        k, arriving = order[last], -inf
        for i in order[:last]:
            arriving = np.logaddexp(arriving, log_law[i] + rates[i, k])
        log_law[k] = arriving - leaving[k]
        total = np.logaddexp(total, log_law[k])
    for k in range(states):
        log_law[k] -= total
    return log_law
