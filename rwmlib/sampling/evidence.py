"""The integral of the density, from the weights that a run has made on its way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rwmlib._types import Array
from rwmlib.diagnostics import ess
from rwmlib.diagnostics.series import FEWEST_DRAWS
from rwmlib.sampling.proposals.weights import effective_size

FEWEST_EFFECTIVE = 100  # With fewer, the weights say little of their own variance.


@dataclass(frozen=True)
class Evidence:
    """An estimate of log ∫ exp(log_density), over the caller's own parameters.

    Attributes
    ----------
    log_evidence
        The estimate. It is a model's log marginal likelihood if the log density is the
        log-likelihood plus the log prior, each with all its constants.
    error
        Its Monte Carlo standard error.
    effective_draws
        The effective size of the importance sample.
    warning
        Why not to trust the estimate, or None.
    """

    log_evidence: float
    error: float
    effective_draws: float
    warning: str | None = None


def estimate(
    log_weights: Array, offset: float, unreached: float, doubts: Sequence[str]
) -> Evidence | None:
    """The product of the mean weights over the mean divisor, leaving out any NaNs.

    On the last axis the divisor comes first. Then independence proposals give one
    factor, and a ladder one for each pair of rungs. `unreached` is a share of the mass
    that the weights may have missed.
    """
    made = np.asarray(~np.isnan(log_weights).all(axis=2))
    if not made.any():
        return None
    tops = log_weights[made].max(axis=0)
    if not np.isfinite(tops).all():
        return Evidence(-math.inf, math.inf, 0.0, "No proposal was a possible point.")
    weights = np.where(made[:, :, None], np.exp(log_weights - tops), 0.0)
    means = weights.sum(axis=(0, 1)) / made.sum()
    effective = min(map(effective_size, weights[made].T[1:]))

    # To first order, each draw adds this much to the log of the estimate.
    powers = np.append(-1.0, np.ones(len(means) - 1))
    influences = (weights / means - 1) @ powers * made / made.sum()
    variance = float((influences**2).sum()) if made.sum() > 1 else math.inf
    if variance and made.shape[1] >= FEWEST_DRAWS:  # A chain's steps are correlated.
        inflation = max(influences.size / ess(influences, "mean", warn=False), 1)
        variance, effective = variance * inflation, effective / inflation

    if effective < FEWEST_EFFECTIVE:
        doubts = [f"It rests on about {effective:.0f} effective draws.", *doubts]
    return Evidence(
        float((np.log(means) + tops) @ powers) + offset,
        math.sqrt(variance + unreached**2),
        effective,
        f"The evidence is unreliable. {doubts[0]}" if doubts else None,
    )
