"""A mixture of t distributions, each of which may bend with a ridge or taper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from rwmlib._types import Array, Indices
from rwmlib.sampling.encoding import storable
from rwmlib.sampling.kernels.proposals import require_covariances
from rwmlib.sampling.proposals import densities
from rwmlib.sampling.proposals.maps import (
    Fields,
    TriangularMap,
    linear_maps,
    placed,
    stacked,
    standardised,
)

DEFENSIVE_DEGREES = 10
LENGTHENING = 3.0  # Of the defensive part that runs along a ridge.
HEADROOM = 250.0  # The log of the highest term, as it is held: far above underflow.


class Mixture:
    """A mixture of round t distributions, each sent through its own map.

    Parameters
    ----------
    shares
        Each component's probability, up to a common factor.
    maps
        Each component's map.
    degrees
        The degrees of freedom: a whole number, or one for each component.
    defensive_share
        The share of each component that has at most 10 degrees of freedom, and is
        larger. Half of it is wider in every direction. Half is longer in its leading
        coordinates alone, so that it goes far along a ridge or a neck but stays inside.
    """

    defensive_share = 0.0

    def __init__(
        self,
        shares: Array,
        maps: TriangularMap,
        degrees: Any,
        defensive_share: float = 0.0,
    ) -> None:
        self.shares, self.maps = shares, maps
        self.degrees = np.broadcast_to(degrees, len(shares))
        self.defensive_share = defensive_share

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def dimension(self) -> int:
        return self.maps.order.shape[1]

    @cached_property
    def noise_size(self) -> int:
        """How many standard Gaussians make one draw."""
        return self.dimension + int(np.max(self.degrees)) + 1

    def from_noise(self, noise: Array) -> Array:
        """Make a draw from the first `noise_size` Gaussians of each row."""
        if noise.ndim != 2 or noise.shape[1] < self.noise_size:
            raise ValueError(f"Each row of noise needs {self.noise_size} Gaussians.")
        parts, noise = self._parts[0], np.ascontiguousarray(noise[:, : self.noise_size])
        leads, size = np.array(self.maps.leads), self.dimension
        k, z = densities.standard_draws(parts, self._limits, leads, size, noise)
        return self._placed(z, k)[0]

    def draws(self, count: int, rng: Generator) -> Array:
        return self.from_noise(rng.standard_normal((count, self.noise_size)))

    def draw(self, rng: Generator) -> Array:
        return self.draws(1, rng)[0]

    def log_densities(self, positions: Array) -> Array:
        """Return the log density at each row. No row affects another's rounding."""
        return self.locate(positions)[0]

    def log_density(self, position: ArrayLike) -> float:
        return self.log_densities(np.array(position, dtype=float, ndmin=2)).item()

    def locate(self, positions: Array) -> tuple[Array, Array]:
        """The log density at each row, and its least |z|² in any component."""
        totals, nearest, _ = self._measure(positions, 0)
        return np.log(totals) + self._parts[1], nearest

    def responsibilities(self, positions: Array) -> tuple[Array, Array]:
        """By row and component: its share of the density there, and |z|²."""
        totals, _, details = self._measure(positions, len(self))
        terms, squares = details[:, :, : len(totals)]
        return (terms / totals).T, squares.T

    def standardised(self, positions: Array, k: int) -> Array:
        """Each row, in the standard coordinates of component k."""
        components = np.full(len(positions), k)
        return standardised(*self._tables, components, _plain(positions))[0]

    def placed(self, standard: Array, k: int) -> Array:
        """Undo `standardised`."""
        return self._placed(standard, np.full(len(standard), k))[0]

    def local_proposals(
        self, positions: Array, jumps: Array, uniforms: Array, keep: float = 1.0
    ) -> tuple[Array, Array, Array]:
        """Jump in the standard coordinates of a component chosen by its responsibility.

        z goes to `keep` × z + jump. Return the new positions, the log density there,
        and Hastings' correction. That is for symmetric jumps if `keep` is 1, and else
        for Gaussian ones of variance 1 − keep², which make a pCN step.
        """
        totals, _, (here, _) = self._measure(positions, len(self))
        k = densities.chosen(here, uniforms * totals)
        z, before = standardised(*self._tables, k, _plain(positions))
        new, after = self._placed(keep * z + jumps, k)
        new_totals, _, (there, _) = self._measure(new, len(self))
        # The way back must choose the same component.
        own = k, np.arange(len(k))
        back, forth = there[own] / new_totals, here[own] / totals
        corrections = after - before + np.log((back + 1e-300) / (forth + 1e-300))
        if keep < 1:
            corrections += ((keep * z + jumps) ** 2 - z**2).sum(axis=1) / 2
        return new, np.log(new_totals) + self._parts[1], corrections

    def _measure(self, positions: Array, kept: int) -> tuple[Array, Array, Array]:
        if positions.shape[1:] != (self.dimension,):
            raise ValueError(f"Each position needs {self.dimension} coordinates.")
        totals, nearest, details = densities.measure(
            *self._tables, self._parts[0], _plain(positions), kept
        )
        return totals[: len(positions)], nearest[: len(positions)], details

    def _placed(self, standard: Array, components: Indices) -> tuple[Array, Array]:
        return placed(*self._tables[:2], components, _plain(standard))

    @cached_property
    def _tables(self) -> tuple[Fields, Array, Array]:
        """The maps, their scales and their whiteners, each in one layout."""
        maps = stacked([self.maps])
        return tuple(maps), np.exp(maps.log_scales), _plain(maps.whiteners())

    @cached_property
    def _limits(self) -> Array:
        return np.cumsum(self._parts[0][densities.SHARE])[:-1]

    @cached_property
    def _parts(self) -> tuple[Array, float]:
        """The table that `densities` reads, and the log of the unit of its peaks."""
        size, defence, maps = self.dimension, self.defensive_share, self.maps
        split = [1 - defence, defence / 2, defence / 2] if defence else [1.0]
        shares = np.outer(self.shares / self.shares.sum(), split)
        most = [math.inf, DEFENSIVE_DEGREES, DEFENSIVE_DEGREES][: len(split)]
        degrees = np.minimum.outer(np.broadcast_to(self.degrees, len(self)), most)
        # In many dimensions, a little more width covers a great deal more volume.
        wide, leads = min(2, 1 + 2 / math.sqrt(size)), maps.leads[:, None]
        lengths = np.ones_like(shares) * [1, wide, LENGTHENING][: len(split)]
        widths = np.where(leads > 0, [1, wide, 1], [1, wide, wide])[:, : len(split)]
        volumes = leads * np.log(lengths) + (size - leads) * np.log(widths)
        volumes += (np.log(maps.unit) + maps.log_scales).sum(axis=1)[:, None]
        with np.errstate(divide="ignore"):
            peaks = np.log(shares) - volumes + log_t_peak(degrees, size)
        log_unit = float(peaks.max()) - HEADROOM
        table = [shares, degrees, lengths, widths, np.exp(peaks - log_unit)]
        return np.array(table), log_unit


storable(Mixture, ("shares", "maps", "degrees", "defensive_share"))


@storable
@dataclass(frozen=True, eq=False)
class StudentMixture(Mixture):
    """A mixture of multivariate t distributions.

    Parameters
    ----------
    shares
        Each component's probability, up to a common factor.
    centres
        Shape (component, coordinate).
    shapes
        Shape (component, coordinate, coordinate): each component's matrix Σ.
    degrees
        The degrees of freedom ν of every component: a whole number up to 100.
    """

    shares: Array
    centres: Array
    shapes: Array
    degrees: Any = 10

    def __post_init__(self) -> None:
        for name, axes in (("shares", 1), ("centres", 2), ("shapes", 3)):
            array = np.array(getattr(self, name), dtype=float, ndmin=axes, order="C")
            object.__setattr__(self, name, array)
        count, size = len(self.shares), self.centres.shape[-1]
        sizes = self.shares.shape, self.centres.shape, self.shapes.shape
        if not count or sizes != ((count,), (count, size), (count, size, size)):
            raise ValueError(
                "Give each component one share, one row of centres and one square "
                f"matrix in shapes; their sizes are {sizes}."
            )
        if not (self.shares.min() > 0 and self.shares.sum() < math.inf):
            raise ValueError("shares must be positive and finite.")
        if not np.isfinite(self.centres).all():
            raise ValueError("centres must be finite.")
        if self.degrees not in range(1, 101):
            raise ValueError("degrees must be a whole number from 1 to 100.")
        object.__setattr__(self, "degrees", int(self.degrees))
        require_covariances(self.shapes)
        roots = np.asarray(np.linalg.cholesky(self.shapes), dtype=float)
        object.__setattr__(self, "maps", linear_maps(self.centres, roots))


def joined(
    parts: Sequence[tuple[float, Mixture]], defensive_share: float = 0.0
) -> Mixture:
    """Make one mixture of (share, mixture) pairs."""
    return Mixture(
        np.concatenate([share * m.shares / m.shares.sum() for share, m in parts]),
        stacked(m.maps for _, m in parts),
        np.concatenate([np.broadcast_to(m.degrees, len(m)) for _, m in parts]),
        defensive_share,
    )


def log_t_peak(degrees: Array, size: int) -> Array:
    """The log density of a standard t distribution at its centre."""
    lgamma = np.vectorize(math.lgamma)
    ratio = lgamma((degrees + size) / 2) - lgamma(degrees / 2)
    return ratio - size / 2 * np.log(degrees * math.pi)


def _plain(array: Array) -> Array:
    """Each other type or layout would need a compilation of its own."""
    usual = array.dtype == float and array.flags.c_contiguous and array.flags.writeable
    return array if usual else np.array(array, float, order="C")
