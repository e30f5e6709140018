"""The distributions that proposals are drawn from."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from rwmlib._types import Array
from rwmlib.sampling.encoding import storable

Jump = Callable[[int, Generator], Array]


@storable
def gaussian(size: int, rng: Generator) -> Array:
    """Draw a standard Gaussian jump."""
    return rng.standard_normal(size)


@storable
def cauchy(size: int, rng: Generator) -> Array:
    """Draw a multivariate Cauchy jump, V/Z: one divisor serves every coordinate."""
    return rng.standard_normal(size) / rng.standard_normal()


class Proposal(Protocol):
    """A distribution that an independence sampler can propose from."""

    @property
    def dimension(self) -> int: ...

    def draw(self, rng: Generator) -> Array: ...

    def log_density(self, position: Array) -> float: ...


@storable
@dataclass(frozen=True, eq=False)
class StudentT:
    """The multivariate t distribution.

    Parameters
    ----------
    centre
        Its mode.
    shape
        The matrix Σ. The covariance is Σ ν/(ν − 2).
    degrees
        The degrees of freedom, ν.
    """

    centre: Array
    shape: Array
    degrees: float = 5.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", np.array(self.centre, dtype=float, ndmin=1))
        object.__setattr__(self, "shape", as_shape(self.shape))
        if self.centre.shape != self.shape.shape[:1]:
            raise ValueError("centre needs one value for each row of shape.")
        if not np.isfinite(self.centre).all() or not 0 < self.degrees < math.inf:
            raise ValueError("centre must be finite, and degrees positive and finite.")

    @property
    def dimension(self) -> int:
        return len(self.centre)

    @cached_property
    def _root(self) -> np.ndarray:
        return np.linalg.cholesky(self.shape)

    @cached_property
    def _whitener(self) -> np.ndarray:
        return np.linalg.inv(self._root)

    @cached_property
    def _log_peak(self) -> float:
        return float(
            math.lgamma((self.degrees + self.dimension) / 2)
            - math.lgamma(self.degrees / 2)
            - self.dimension / 2 * math.log(self.degrees * math.pi)
            - np.log(np.diag(self._root)).sum()
        )

    def draw(self, rng: Generator) -> Array:
        stretch = math.sqrt(self.degrees / rng.chisquare(self.degrees))
        return self.centre + self._root.dot(rng.normal(0, stretch, self.dimension))

    def log_density(self, position: Array) -> float:
        offset = self._whitener.dot(position - self.centre)
        power = (self.degrees + self.dimension) / 2
        return self._log_peak - power * math.log1p(offset.dot(offset) / self.degrees)


def as_shape(matrix: ArrayLike) -> Array:
    """Return a copy of `matrix`, having checked that it can be a covariance."""
    shape = np.array(matrix, dtype=float, ndmin=2)
    if shape.ndim != 2 or shape.shape[0] != shape.shape[1]:
        raise ValueError(f"shape must be a square matrix, not of size {shape.shape}.")
    require_covariances(shape[None])
    return shape


def require_covariances(shapes: Array) -> None:
    """Refuse a stack of square matrices unless each can be a covariance."""
    try:
        np.linalg.cholesky(shapes)
        deviations = np.sqrt(shapes.diagonal(axis1=1, axis2=2))
        scales = deviations[:, :, None] * deviations[:, None]
        usable = (abs(shapes - shapes.transpose(0, 2, 1)) <= 1e-6 * scales).all()
    except np.linalg.LinAlgError:
        usable = False
    if not usable:
        raise ValueError(
            "shape must be a covariance matrix: finite, symmetric and positive "
            "definite. If it comes from a pilot run, that run barely moved."
        )
