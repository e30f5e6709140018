"""The ESS and R-hat of Vehtari and others (2021), on chains that are cut in half.

They give the values of arviz-stats, and a test holds them to that. Importing that
library takes longer than a small fit does.
"""

import math

import numpy as np

from rwmlib._types import Array


def halves(chains: Array) -> Array:
    """Each half as a chain of its own, so that drift shows as disagreement."""
    length = chains.shape[1] // 2
    return np.vstack([chains[:, :length], chains[:, -length:]])


def normal_scores(values: Array) -> Array:
    """Replace each value by the Gaussian quantile of its rank. Ties share a rank."""
    from scipy.special import ndtri

    _, places, ties = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[places].reshape(values.shape)


def variance_ratio_root(chains: Array) -> float:
    """R-hat: the spread of all the draws, over the spread within a chain."""
    between = chains.mean(axis=1).var(ddof=1)
    within = chains.var(axis=1, ddof=1).mean()
    return float(np.sqrt(between / within + 1 - 1 / chains.shape[1]))


def effective_size(chains: Array) -> float:
    """The ESS of the mean of two or more chains, by Geyer's monotone sequence."""
    if np.ptp(chains) < np.finfo(float).resolution:
        return float(chains.size)
    correlations = _pooled_autocorrelation(chains)
    count = max((len(correlations) - 1) // 2, 1)
    pairs = correlations[: 2 * count].reshape(count, 2).sum(axis=1)
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    # Half of the pair that ends the sum steadies it for antithetic chains.
    rest = correlations[2 * last]
    if pairs[last] < 0:
        rest = max(rest, 0.0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return float(chains.size / max(time, 1 / math.log10(chains.size)))


def _pooled_autocorrelation(chains: Array) -> Array:
    """At every lag. It stays high if the chains' means differ."""
    length, means = chains.shape[1], chains.mean(axis=1, keepdims=True)
    padded = 1 << (2 * length - 1).bit_length()  # So that no product wraps around.
    power = (abs(np.fft.rfft(chains - means, padded)) ** 2).mean(axis=0)
    covariances = np.fft.irfft(power)[:length] / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + means.var(ddof=1))
    correlations[0] = 1.0
    return correlations
