"""What every diagnostic does first with its input, and how it warns."""

import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rwmlib._types import Array

FEWEST_DRAWS = 4
TRUSTED_LENGTH = 50  # In autocorrelation times; below it, an ACT comes out too low.


class SamplingWarning(UserWarning):
    """The draws, or a figure computed from them, should not be trusted as they are."""


def warn_of(problems: Iterable[str]) -> None:
    """Warn of each problem, pointing at the first caller outside this library."""
    library = f"{Path(__file__).parents[1]}{os.sep}"
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(library):
        frame, level = frame.f_back, level + 1
    for problem in problems:
        warnings.warn(problem, SamplingWarning, stacklevel=level)


def as_chains(draws: ArrayLike) -> Array:
    """Return one parameter's draws with shape (chain, draw)."""
    try:
        chains = np.array(draws, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise ValueError(
            "The draws must be numbers, in chains of one length. From a run, pass one "
            "parameter, run.draws[:, :, i], or call run.summary()."
        ) from None
    if chains.ndim != 2 or not len(chains):
        raise ValueError(
            f"The draws have shape {chains.shape}. Pass one parameter at a time, as "
            "one series or as (chain, draw): run.draws[:, :, i]."
        )
    if chains.shape[1] < FEWEST_DRAWS:
        raise ValueError(
            f"Too few draws: a chain has {chains.shape[1]}, and this needs at least "
            f"{FEWEST_DRAWS}. The shape is read as (chain, draw)."
        )
    if not np.isfinite(chains).all():
        raise ValueError("The draws hold NaN or infinity; they must all be finite.")
    return chains


def as_series(draws: ArrayLike) -> Array:
    """Return the draws of one parameter in one chain."""
    if np.ndim(draws) > 1:
        raise ValueError(
            f"The draws have shape {np.shape(draws)}. Pass one series, such as "
            "run.draws[chain, :, i], or use ess() for several chains."
        )
    return as_chains(draws)[0]


def standardised(values: Array) -> tuple[Array, float]:
    """Return centred values that span one unit, and the size of that unit.

    Then nothing computed from them depends on the scale, or underflows.
    """
    unit = float(np.ptp(values)) or 1.0
    scaled = (values - values.flat[0]) / unit
    return scaled - scaled.mean(), unit


def stuck_chains(chains: Array) -> NDArray[np.intp]:
    """Return the chains that never moved, or covered a speck of what others did."""
    speck = 4 * np.spacing(np.abs(chains[:, 0]))  # As between 0.3 and 0.1 + 0.2.
    ranges = np.ptp(chains, axis=1)
    # Quartiles are slow to find, and are never further apart than the extremes.
    if len(chains) > 1 and not ranges.min() > 0.01 * ranges.max():
        low, high = np.quantile(chains, [0.25, 0.75], axis=1)
        speck = np.maximum(0.01 * (high - low).max(), speck)
    return np.flatnonzero(ranges <= speck)
