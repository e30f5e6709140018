"""Effective sample size, R-hat and Monte Carlo error, for one parameter.

The rank-normalised estimators are in `split_chains`. The guards around them keep a
stuck or disagreeing set of chains from earning a large sample size.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rwmlib._types import Array
from rwmlib.diagnostics.series import (
    TRUSTED_LENGTH,
    as_chains,
    standardised,
    stuck_chains,
    warn_of,
)
from rwmlib.diagnostics.split_chains import (
    effective_size,
    halves,
    normal_scores,
    variance_ratio_root,
)

CLEAR_DISAGREEMENT = 1.1  # An R-hat that chance alone does not give.


def ess(draws: ArrayLike, method: str = "bulk", *, warn: bool = True) -> float:
    """Return the number of independent draws that these are worth.

    Parameters
    ----------
    draws
        One parameter, as (chain, draw) or one series.
    method
        "bulk" is rank-normalised; "tail" is the worse of the 5% and 95% quantiles;
        "mean" is for the plain average.
    warn
        Whether to warn of chains that are stuck, disagree or are too short.
    """
    if method not in ("bulk", "tail", "mean"):
        raise ValueError(f"method must be 'bulk', 'tail' or 'mean', not {method!r}.")
    chains = as_chains(draws)
    disagreement = rhat(chains)
    size = guarded_ess(chains, method, disagreement)
    if warn and len(stuck_chains(chains)):
        warn_of(["A chain is stuck: its draws are constant, or very nearly so."])
    elif warn and len(chains) > 1 and disagreement > CLEAR_DISAGREEMENT:
        warn_of(
            [
                "The chains disagree: they are too short, or have found different "
                "modes. Plot them, and run them for longer."
            ]
        )
    elif warn and min(size, chains.size) < TRUSTED_LENGTH * len(chains):
        warn_of(
            [
                f"The chains are too short to judge: each is worth fewer than "
                f"{TRUSTED_LENGTH} independent draws. Run them for longer."
            ]
        )
    return size


def guarded_ess(chains: Array, method: str, disagreement: float) -> float:
    """`ess` for checked chains whose R-hat is already known."""
    if len(stuck_chains(chains)):
        return float(len(chains))
    if method == "mean":
        size = effective_size(halves(standardised(chains)[0]))
    elif method == "bulk":  # Ranks need no scaling, and would lose ties to rounding.
        size = effective_size(normal_scores(halves(chains)))
    else:
        below = (chains <= level for level in np.quantile(chains, [0.05, 0.95]))
        size = min(effective_size(halves(each.astype(float))) for each in below)
    if disagreement > CLEAR_DISAGREEMENT:
        # R-hat² ≈ 1 + 1/(ESS of each half chain), whatever autocorrelations say.
        size = min(size, 2 * len(chains) / (1 - disagreement**-2))
    return size


def rhat(draws: ArrayLike) -> float:
    """Return the rank-normalised split R-hat: near 1 if the chains agree.

    One series is compared with itself, half against half. A stuck chain gives inf.
    """
    chains = as_chains(draws)
    if len(stuck_chains(chains)):
        return math.inf
    if len(chains) == 1:  # Two copies, as ArviZ needs, so that the values agree.
        chains = np.vstack([chains, chains])
    split = halves(chains)
    with np.errstate(all="ignore"):
        folded = abs(split - np.median(split))  # It shows a difference in spread.
        return max(variance_ratio_root(normal_scores(x)) for x in (split, folded))


def mcse(draws: ArrayLike) -> float:
    """Return the Monte Carlo standard error of the mean of one parameter."""
    chains = as_chains(draws)
    return standard_error(chains, rhat(chains))


def standard_error(chains: Array, disagreement: float) -> float:
    """`mcse` for checked chains whose R-hat is already known."""
    if len(stuck_chains(chains)):
        return math.inf
    scaled, unit = standardised(chains)
    size = guarded_ess(chains, "mean", disagreement)
    return float(unit * scaled.std(ddof=1) / math.sqrt(size))
