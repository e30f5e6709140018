"""A mixture of dozens of t distributions, in a form that is quick to evaluate.

A component's share times its density is a quadratic in x to the power -(ν + d)/2. So
the whole mixture takes one matrix of coefficients, and no logarithm but the last.
"""

import math

import numpy as np
from numpy.random import Generator

from rwmlib._compile import compiled
from rwmlib._types import Array
from rwmlib.sampling import StudentMixture

WIDTH = 32  # Components that the compiled loops take at a time.


class Quadratics:
    """A `StudentMixture` g for which ν + d is even.

    Attributes
    ----------
    coefficients
        A column for each component, and a row for each of `monomials`.
    """

    def __init__(self, mixture: StudentMixture) -> None:
        size, whiteners = mixture.dimension, mixture.whiteners
        self.mixture = mixture
        self.roots = np.asarray(np.linalg.cholesky(mixture.shapes), dtype=float)
        self.power, odd = divmod(mixture.degrees + size, 2)
        if odd:
            raise ValueError("The degrees and the dimension must have an even sum.")
        affine = np.dstack([whiteners, -whiteners @ mixture.centres[:, :, None]])
        forms = affine.transpose(0, 2, 1) @ affine / mixture.degrees
        forms[:, -1, -1] += 1
        forms *= 2 - np.eye(size + 1)
        self.log_top = mixture.log_peaks.max()
        scales = np.exp((self.log_top - mixture.log_peaks) / self.power)
        rows, columns = np.tril_indices(size + 1)
        self.coefficients = forms[:, rows, columns].T * scales
        # Components with no mass fill up the last vector instruction.
        self._padded = np.zeros((len(rows), len(scales) + -len(scales) % WIDTH))
        self._padded[-1] = np.inf
        self._padded[:, : len(scales)] = self.coefficients

    def log_densities(self, positions: Array) -> Array:
        """log g at each row. No row affects another's rounding."""
        return _log_sums(positions, self._padded, self.power) + self.log_top

    def nudged(self, positions: Array, nudges: Array) -> Array:
        """A step from each row, of a chain that is reversible with respect to g.

        It draws the component and the scale that the row might have come from, and
        takes an autoregressive step under that Gaussian. So a Metropolis test of it
        compares π/g, just as for an independence proposal.
        """
        g = self.mixture
        components = g.centres, self.roots, g.whiteners, g.degrees
        return _nudged(positions, nudges, self._padded, self.power, *components)

    def nudges(self, count: int, size: float, rng: Generator) -> Array:
        """Random numbers for `nudged`. A step of size 1 forgets where it began."""
        sizes = np.minimum(size * np.exp(0.7 * rng.standard_normal(count)), 1)
        scalars = rng.random(count), rng.chisquare(2 * self.power, count), sizes
        gaussians = rng.standard_normal((count, self.mixture.dimension))
        return np.column_stack([*scalars, gaussians])


def monomials(positions: Array) -> Array:
    """A row for each product of two of x₁, …, x_d and 1, in the order of `tril`."""
    columns = np.vstack([positions.T, np.ones(len(positions))])
    return np.vstack([columns[: i + 1] * last for i, last in enumerate(columns)])


@compiled(fastmath={"contract"})
def _set_terms(x: Array, coefficients: Array, power: int, work: Array) -> float:
    """Put each component's term in the first row of `work`, and return their sum."""
    count, size, at = coefficients.shape[1], len(x), 0
    for k in range(count):
        work.flat[k], work.flat[count + k] = 1.0, 0.0
    for i in range(size + 1):
        for j in range(i + 1):
            monomial = (x[i] if i < size else 1.0) * (x[j] if j < size else 1.0)
            for k in range(count):
                work.flat[count + k] += monomial * coefficients.flat[at + k]
            at += count
    for _ in range(power):
        for k in range(count):
            work.flat[k] *= work.flat[count + k]
    for k in range(count):
        work.flat[k] = 1 / work.flat[k]
    total = 0.0
    for k in range(count):
        total += work.flat[k]
    return total


@compiled
def _log_sums(positions: Array, coefficients: Array, power: int) -> Array:
    logs, work = np.empty(len(positions)), np.empty((2, coefficients.shape[1]))
    for row in range(len(positions)):
        logs[row] = np.log(_set_terms(positions[row], coefficients, power, work))
    return logs


@compiled
def _nudged(
    positions: Array,
    nudges: Array,
    coefficients: Array,
    power: int,
    centres: Array,
    roots: Array,
    whiteners: Array,
    degrees: int,
) -> Array:
    moved, work = np.empty(positions.shape), np.empty((2, coefficients.shape[1]))
    for row in range(len(positions)):
        x, chi_square, size = positions[row], nudges[row, 1], nudges[row, 2]
        k, left = 0, nudges[row, 0] * _set_terms(x, coefficients, power, work)
        while k < len(centres) - 1 and left > work[0, k]:
            k, left = k + 1, left - work[0, k]
        spread = float(degrees)
        for i in range(len(x)):
            white = 0.0
            for j in range(i + 1):
                white += whiteners[k, i, j] * (x[j] - centres[k, j])
            spread += white**2
        kept, stretch = math.sqrt(1 - size**2), size * math.sqrt(spread / chi_square)
        for i in range(len(x)):
            jump = 0.0
            for j in range(i + 1):
                jump += roots[k, i, j] * nudges[row, 3 + j]
            moved[row, i] = (
                centres[k, i] + kept * (x[i] - centres[k, i]) + stretch * jump
            )
    return moved
