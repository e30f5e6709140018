"""The matrix of a wait with no event, by whichever kernel can vouch for it."""

import numpy as np
from numpy.typing import ArrayLike

from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood import log_space, many_states, two_states
from rwmlib.mmpp.parameters import checked


def transition_matrices(
    psi: ArrayLike, Q: ArrayLike, gaps: Array
) -> tuple[Array, Array]:
    """exp((Q - Ψ)t) for every gap t, scaled so that long gaps do not underflow.

    Entry (i, j) is the probability that a chain in state i sees no event for a time
    t and is then in state j. The gaps must be finite and not negative.

    Returns
    -------
    matrices : (gap, state, state)
    log_scales : (gap,)
        The matrix for gap k is ``exp(log_scales[k]) * matrices[k]``.
    """
    psi, Q = checked(psi, Q)
    if len(psi) == 1:
        return np.ones((len(gaps), 1, 1)), -psi * gaps
    if len(psi) == 2:
        matrices, log_scales, safe = two_states.transitions(psi, Q, gaps)
    else:
        ones, longest = (1.0,) * len(psi), gaps.max(initial=0.0)
        matrices, log_scales, safe = many_states.transitions(
            ones, psi, Q, gaps, longest
        )
    if safe:
        return matrices, log_scales
    logs = log_space.log_transitions(psi, Q, gaps)
    log_scales = logs.max(axis=(1, 2), initial=np.finfo(float).min)
    return np.exp(logs - log_scales[:, None, None]), log_scales


def waiting_matrices(
    psi: Array, Q: Array, lengths: Array, levels: list[tuple[float, Indices]]
) -> tuple[Array, Array]:
    """`transition_matrices` under an exposure, whose `levels` are from `by_level`."""
    if len(levels) == 1:
        return transition_matrices(levels[0][0] * psi, Q, lengths)
    matrices, log_scales = np.empty((len(lengths), *Q.shape)), np.empty(len(lengths))
    for level, at in levels:
        matrices[at], log_scales[at] = transition_matrices(level * psi, Q, lengths[at])
    return matrices, log_scales
