"""What to do with importance weights."""

import math

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array, Indices


def effective_size(weights: Array) -> float:
    """How many equally weighted points would be as informative."""
    return float(weights.sum() ** 2 / (weights @ weights))


def truncated(log_weights: Array) -> Array:
    """Weights with the √n/4 heaviest cut down, scaled to sum to their ESS."""
    if not len(log_weights):
        return log_weights
    place = len(log_weights) - 1 - math.isqrt(len(log_weights)) // 4
    cap = np.partition(log_weights, place)[place]
    weights = np.exp(np.minimum(log_weights - cap, 0))
    return weights * weights.sum() / (weights @ weights)


def thinned(weights: Array, most: float, rng: Generator) -> tuple[Indices, Array]:
    """Keep about `most` points, with weights that leave every sum unbiased."""
    floor = weights.sum() / most
    rows = np.flatnonzero(weights > floor * rng.random(len(weights)))
    return rows, np.maximum(weights[rows], floor)


def systematic(weights: Array, count: int, rng: Generator) -> Indices:
    """Rows drawn in proportion to their weights, as evenly as can be."""
    marks = (np.arange(count) + rng.random()) / count * weights.sum()
    return np.searchsorted(weights.cumsum()[:-1], marks)


def log_sum(logs: Array) -> float:
    """The log of the sum of the exponentials."""
    top = float(logs.max(initial=-math.inf))
    return top + math.log(np.exp(logs - top).sum()) if math.isfinite(top) else top
