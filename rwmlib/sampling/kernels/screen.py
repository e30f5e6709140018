"""How a surrogate π̃ screens a mixture's proposals, before π sees any."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rwmlib._lanes import LANES
from rwmlib._types import Array
from rwmlib.sampling.encoding import storable
from rwmlib.sampling.kernels.local import local_proposals
from rwmlib.sampling.kernels.random_walk import RandomWalk
from rwmlib.sampling.proposals.densities import to_uniform
from rwmlib.sampling.proposals.mixture import Mixture
from rwmlib.sampling.target import Target

# The range of log π̃/g, about its mean. So a place where the surrogate fails is still
# visited, and a start far from the mass is left at once.
FLOOR, TOP = -5.0, 500.0
MOST_TRIES = 8_192  # That are made together.
LONGEST_WAIT = 2.0  # In steps, before a walk is worth its cost.


@storable
class Correction(NamedTuple):
    """What to add to a surrogate: yᵀ `form` y, for y = (1, z), within ± `limit`."""

    centre: Array
    whitener: Array
    form: Array
    limit: float = 0.0

    def terms(self, positions: Array) -> Array:
        """The vector y for each row."""
        z = (positions - self.centre) @ self.whitener.T
        return np.column_stack([np.ones(len(z)), z])

    def __call__(self, positions: Array) -> Array:
        y = self.terms(positions)
        return np.einsum("ni,ni->n", y @ self.form, y).clip(-self.limit, self.limit)


class Proposals(NamedTuple):
    """A row for each step: its Gaussians, its point, π̃/g there, and its tries."""

    noise: Array
    points: Array
    ratios: Array
    tries: Array


@storable
@dataclass(frozen=True, eq=False)
class Screen:
    """Rejection sampling on a surrogate π̃. The exact density has the last word.

    Parameters
    ----------
    ceiling
        The K of the envelope Kg. A proposal takes about that many tries.
    steps
        The length of a walk on π̃. Zero means that there is no surrogate.
    level
        The log of the mean of π̃/g.
    correction
        What was learnt of the surrogate's error.
    """

    ceiling: float = 1.0
    steps: int = 0
    level: float = 0.0
    correction: Correction | None = None

    def ratios(self, positions: Array, log_g: Array, target: Target) -> Array:
        """π̃/g at each row, as a multiple of its mean."""
        if not self.steps:
            return np.ones(len(positions))
        logs = target.cheap.many(positions).log_density - log_g - self.level
        if self.correction is not None:
            logs += self.correction(positions)
        return np.exp(np.fmin(np.fmax(logs, FLOOR), TOP))

    def propose(
        self, g: Mixture, target: Target, rng: Generator, count: int, spare: int
    ) -> Proposals:
        """Draw `count` points from min(π̃, Kg), each with `spare` more Gaussians.

        A try takes one row of noise, so batches change no draw.
        """
        width = g.noise_size + spare
        if not self.steps:
            noise = rng.standard_normal((count, width))
            return Proposals(noise, g.from_noise(noise), np.ones(count), np.ones(count))
        passed, tried = [], 0
        while count:
            before = rng.bit_generator.state
            length = min(math.ceil(0.9 * count * self.ceiling), MOST_TRIES)
            noise = rng.standard_normal((length, width + 1))
            points = g.from_noise(noise)
            ratios = self.ratios(points, g.log_densities(points), target)
            heights = self.ceiling * to_uniform(noise[:, g.noise_size].copy())
            rows = np.flatnonzero(heights < ratios)[:count]
            passed.append((noise[rows], points[rows], ratios[rows], tried + rows + 1.0))
            count, tried = count - len(rows), tried + length
        rng.bit_generator.state = before  # Give back the rows that were not needed.
        rng.standard_normal((rows[-1] + 1, width + 1))
        noise, points, ratios, ends = map(np.concatenate, zip(*passed, strict=True))
        return Proposals(noise, points, ratios, np.diff(ends, prepend=0))

    def log_passing(self, log_g: Array, ratios: Array) -> Array:
        """The log density of making a try at each point, and passing it."""
        return log_g + np.log(np.minimum(ratios / self.ceiling, 1))

    @property
    def sticky(self) -> float:
        """The π̃/g above which a chain would wait long for a proposal to be accepted."""
        return LONGEST_WAIT * self.ceiling

    def log_bridge(self, ratios: Array) -> Array:
        """The log of a factor that keeps the weights of `sticky` points in bounds.

        Proposals seldom see that mass, but the chain does. So the evidence is the mean
        of weight times factor over the proposals, over the factor's mean on the chain.
        """
        return np.log(np.minimum(self.sticky / ratios, 1))

    def walk(
        self,
        g: Mixture,
        walk: RandomWalk | float,
        position: Array,
        free: bool,
        target: Target,
        rng: Generator,
    ) -> tuple[Array, float]:
        """Walk on π̃. Return the end, and the correction for delayed acceptance.

        Where π̃/g is `sticky`, every step is followed by a walk that is not `free` to
        leave that region. It soon reaches a place that is easier to leave.
        """
        log_g = g.log_densities(position[None])
        ratios = self.ratios(position[None], log_g, target)
        first = here = (log_g + np.log(ratios)).item()
        noise = rng.standard_normal((self.steps, len(position) + 2))
        falls, done = rng.standard_exponential(self.steps).tolist(), 0
        least = -math.inf if free else self.sticky
        while done < self.steps:
            # Most steps are rejected, so the next few are made as if all would be.
            batch = noise[done : done + LANES]
            tried, log_g, corrections = local_proposals(g, walk, position, batch)
            ratios = self.ratios(tried, log_g, target)
            heights = (log_g + np.log(ratios)).tolist()
            for k, (there, ratio) in enumerate(zip(heights, ratios, strict=True)):
                done += 1
                if ratio > least and there + corrections[k] > here - falls[done - 1]:
                    position, here = tried[k], there
                    break
        return position, first - here


NO_SCREEN = Screen()
