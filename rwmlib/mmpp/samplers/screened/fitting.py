"""Fit a mixture of dozens of t distributions to tens of thousands of points."""

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.parameters import Indices
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics
from rwmlib.sampling import StudentMixture

CHUNK = 400  # Points whose monomials are held at once.
DEGREES = 16  # Or one more, as `Quadratics` needs.


def one_t(points: Array) -> StudentMixture:
    """A t distribution with the points' mean and spread, even if they coincide."""
    size, shape = points.shape[1], np.cov(points, rowvar=False)
    shape += np.diag(1e-3 * shape.diagonal() + 1e-10)
    return StudentMixture(np.ones(1), points.mean(axis=0), shape, DEGREES + size % 2)


def split(g: StudentMixture, count: int, rng: Generator) -> StudentMixture:
    """Halve the heaviest components, each at most once, to make `count` in all."""
    chosen = np.argsort(-g.shares)[: max(count - len(g.shares), 0)]
    noise = rng.standard_normal((len(chosen), g.dimension, 1)) / g.dimension**0.5
    shifts = (np.linalg.cholesky(g.shapes[chosen]) @ noise)[:, :, 0]
    shares, centres = g.shares.copy(), g.centres.copy()
    shares[chosen] /= 2
    centres[chosen] -= shifts
    return StudentMixture(
        np.append(shares, shares[chosen]),
        np.vstack([centres, g.centres[chosen] + shifts]),
        np.concatenate([g.shapes, g.shapes[chosen]]),
        g.degrees,
    )


def improved(g: StudentMixture, points: Array, weights: Array) -> StudentMixture:
    """One step of expectation maximisation. The weights may have any scale."""
    form, size = Quadratics(g), g.dimension
    shares, squares = np.zeros((2, len(g.shares)))
    sums = np.zeros((form.coefficients.shape[1], len(g.shares)))
    for first in range(0, len(points), CHUNK):
        products, claims, nearness = form.expanded(points[first : first + CHUNK])
        claims *= weights[first : first + CHUNK] / (claims.sum(axis=0) + 1e-290)
        shares += claims.sum(axis=1)
        squares += np.einsum("kn,kn->k", claims, claims)
        sums += products @ (claims * nearness).T  # Under a t, a far point pulls less.
    kept = shares > 1e-4 * shares.sum()
    moments, lower = (
        np.empty((kept.sum(), size + 1, size + 1)),
        np.tril_indices(size + 1),
    )
    moments[:, *lower] = moments[:, *lower[::-1]] = (sums[:, kept] / sums[-1, kept]).T
    centres, counts = moments[:, -1, :-1], shares[kept] ** 2 / squares[kept]
    scatters = moments[:, :-1, :-1] - centres[:, :, None] * centres[:, None]
    # A few imagined points keep a shape from collapsing onto a few real ones.
    guesses = g.shapes[kept] * np.eye(size)
    trust = (counts / (counts + size**2 / 6))[:, None, None]
    shapes = trust * scatters + (1 - trust) * guesses + 1e-11 * np.eye(size)
    return StudentMixture(shares[kept], centres, shapes, g.degrees)


def refitted(
    g: StudentMixture,
    points: Array,
    weights: Array,
    count: int,
    steps: int,
    rng: Generator,
) -> StudentMixture:
    """Grow towards `count` components, and take some steps of `improved`."""
    g = split(g, count, rng)
    for _ in range(steps):
        g = improved(g, points, weights)
    return g


def resampled(weights: Array, count: int, rng: Generator) -> Indices:
    """Places drawn in proportion to their weights, as evenly as can be."""
    marks = (np.arange(count) + rng.random()) / count * weights.sum()
    return np.searchsorted(weights.cumsum()[:-1], marks)


def worth(weights: Array | Indices) -> float:
    """The effective number of points."""
    return float(weights.sum() ** 2 / (weights @ weights))
