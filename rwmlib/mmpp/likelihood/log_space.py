"""The likelihood in logarithms: slow, but right for all valid parameters.

The fast kernels hand over to this one when they cannot vouch for their answer.
Every number here is the log of a probability, so none can underflow, and
probabilities are only added and multiplied, so no digits cancel.
"""

import numpy as np

from rwmlib._compile import compiled
from rwmlib._math import exp, frexp, inf, log, log2
from rwmlib._types import Array, Indices

DIGITS = 53  # Binary digits in a float.


@compiled
def _multiply(vector: Array, matrix: Array, out: Array) -> None:
    """A row vector times the top left corner of a matrix, all in logarithms."""
    for j in range(len(vector)):
        largest, total = -inf, 0.0
        for i in range(len(vector)):
            largest = max(largest, vector[i] + matrix[i, j])
        for i in range(len(vector)):
            total += exp(vector[i] + matrix[i, j] - largest)
        out[j] = largest + log(total) if largest > -inf else -inf


@compiled
def _normalise(vector: Array) -> float:
    """Make the probabilities sum to one, and return the log of what they summed to."""
    total = -inf
    for value in vector:
        total = np.logaddexp(total, value)
    if total > -inf:
        for i in range(len(vector)):
            vector[i] -= total
    return total


@compiled
def ladder(psi: Array, Q: Array, shortest: float, longest: float) -> tuple[Array, int]:
    """The logs of exp((Q - Ψ)2ᵏ), for each k that waits in the given range can need.

    Returns the matrices, lowest first, and the lowest k. Each has a last row and
    column for one more state, "an event has happened". Its rows then sum to one, and
    holding them to that stops rounding errors from doubling with every squaring.
    """
    states = len(psi)
    fastest = 1.0
    for i in range(states):
        fastest = max(fastest, psi[i], -Q[i, i])
    # Start with a step h so short that exp((Q - Ψ)h) is I + (Q - Ψ)h to rounding.
    lowest = min(frexp(shortest)[1], -int(log2(fastest)) - 4) - DIGITS
    rungs = np.full((max(frexp(longest)[1] - lowest, 1), states + 1, states + 1), -inf)
    for i in range(states):
        for j in range(states + 1):
            rate = psi[i] if j == states else Q[i, j]
            rungs[0, i, j] = 0.0 if i == j else np.log(rate) + lowest * log(2)
    rungs[0, states, states] = 0.0
    square_upwards(rungs)
    return rungs, lowest


@compiled
def square_upwards(rungs: Array) -> None:
    """Make each rung the square of the one below, with rows that sum to one."""
    for k in range(1, len(rungs)):
        for i in range(rungs.shape[1]):
            _multiply(rungs[k - 1, i], rungs[k - 1], rungs[k, i])
            _normalise(rungs[k, i])


@compiled
def _ladder_for(psi: Array, Q: Array, gaps: Array) -> tuple[Array, int]:
    shortest, longest = 1.0, 0.0
    for gap in gaps:
        if gap > 0:
            shortest, longest = min(shortest, gap), max(longest, gap)
    return ladder(psi, Q, shortest, longest)


@compiled
def _wait(vector: Array, gap: float, rungs: Array, lowest: int, spare: Array) -> None:
    """Multiply the vector by exp((Q - Ψ)gap), one binary digit of the gap at a time."""
    fraction, power = frexp(gap)
    while fraction > 0:
        fraction, power = 2 * fraction, power - 1
        if fraction >= 1:
            fraction -= 1
            _multiply(vector, rungs[power - lowest], spare)
            for i in range(len(vector)):
                vector[i] = spare[i]


@compiled
def log_likelihood(psi: Array, Q: Array, log_initial: Array, gaps: Array) -> float:
    """The forward recursion."""
    rungs, lowest = _ladder_for(psi, Q, gaps)
    forward, spare = log_initial.copy(), np.empty(len(psi))
    total = 0.0
    for k in range(len(gaps)):
        _wait(forward, gaps[k], rungs, lowest, spare)
        if k < len(gaps) - 1:
            for i in range(len(psi)):
                forward[i] += np.log(psi[i])
        total += _normalise(forward)
    return total


@compiled
def log_transitions(psi: Array, Q: Array, gaps: Array) -> Array:
    """The log of each entry of exp((Q - Ψ)t), for each gap t."""
    rungs, lowest = _ladder_for(psi, Q, gaps)
    matrices, spare = np.full((len(gaps), len(psi), len(psi)), -inf), np.empty(len(psi))
    for k in range(len(gaps)):
        for i in range(len(psi)):
            matrices[k, i, i] = 0.0
            _wait(matrices[k, i], gaps[k], rungs, lowest, spare)
    return matrices


@compiled
def forward_pass(
    log_initial: Array, logs: Array, order: Indices
) -> tuple[Array, Array]:
    """Multiply by ``logs[k]`` for each k in `order`; a negative k starts afresh.

    Returns the log of the state's distribution before each step and after the last,
    and the log of each step's probability given those before.
    """
    laws, chances = np.empty((len(order) + 1, len(log_initial))), np.zeros(len(order))
    for step in range(-1, len(order)):
        if step < 0 or order[step] < 0:
            for i in range(len(log_initial)):
                laws[step + 1, i] = log_initial[i]
        else:
            _multiply(laws[step], logs[order[step]], laws[step + 1])
            chances[step] = _normalise(laws[step + 1])
    return laws, chances
