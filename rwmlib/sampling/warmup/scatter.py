"""Points to optimise from, placed where a target's other modes tend to be."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rwmlib._types import Array
from rwmlib.sampling.bounds import two_sided
from rwmlib.sampling.state import State
from rwmlib.sampling.target import Target
from rwmlib.sampling.warmup.modes import Mode

NEAREST, FARTHEST = 2.5, 120.0  # In sds of a known mode, along each axis.
LOG_REACH = 6.0  # The farthest that an offset moves a logarithm or a logit.
LOGIT_RANGE = 9.0  # Within a ten-thousandth of either bound.
SCAN = np.geomspace(2, 300, 12)  # The stops of a line, in sds.
EXCHANGES = 40  # The most to try, for each coordinate.
Points = tuple[Array, Array]  # Offsets from a mode, and a guess at the axes there.
Way = Callable[[Mode, Mode, int], Points]


class Scatter:
    """Each of the `ways` takes a known mode, and gives `count` offsets from it."""

    def __init__(self, start: State, target: Target, rng: Generator) -> None:
        self.start, self.target, self.rng = start.position, target, rng
        self.size = len(start.position)
        self.logs = logarithms(start, target)
        self.logits = two_sided(target.transform, self.size)
        self.ways: list[Way] = [self.far_out, self.nearby, self.far_out, self.redrawn]
        self.ways += [self.redrawn] * (2 if self.logits.any() else 0)

    def far_out(self, mode: Mode, other: Mode, count: int) -> Points:
        """From a few sds away to very many, and past another known mode.

        A narrow basin is hit only at about its own distance, so no two share one.
        """
        gap = math.sqrt(mode.squares(other.centre) / self.size)
        ratio = max(FARTHEST, 3 * gap) / NEAREST
        reaches = NEAREST * ratio ** (self.rng.random((count, 1)) ** 2)
        return self._offsets(reaches, mode.axes), mode.axes

    def nearby(self, mode: Mode, other: Mode, count: int) -> Points:
        """A unit or three from the mode or the start, in the chain's coordinates."""
        shift = self.rng.integers(2) * (self.start - mode.centre)
        unit, reach = np.eye(self.size), self.rng.choice([1, 3])
        return shift + self._offsets(np.full((count, 1), reach), unit), unit

    def redrawn(self, mode: Mode, other: Mode, count: int) -> Points:
        """Some coordinates anywhere between their bounds, or of any sign."""
        rng, shape = self.rng, (count, self.size)
        sizes = np.hypot(mode.centre, np.linalg.norm(mode.axes, axis=1))
        signed = np.where(
            rng.random((count, 1)) < 0.5, sizes, sizes[~self.logs].max(initial=0)
        )
        points = rng.normal(
            self.logs * mode.centre, np.where(self.logs, 2, signed), shape
        )
        # Half are even in the parameter, and half in its distance's order of magnitude.
        anywhere = rng.logistic(size=shape), rng.uniform(-1, 1, shape) * LOGIT_RANGE
        points = np.where(
            self.logits, np.choose(rng.integers(2, size=shape), anywhere), points
        )
        changed = rng.random(shape) < rng.uniform(0.3, 1.5, (count, 1))
        return changed * (points - mode.centre), mode.axes

    def relabelled(self, mode: Mode) -> Iterator[State]:
        """The highest points with pairs of coordinates exchanged, as labels can be.

        A model's parameters come in blocks, so the pairs are evenly spaced.
        """
        points = np.unique(mode.centre[_exchanges(self.size)], axis=0)
        points = points[mode.squares(points) > 16 + 4 * self.size]  # Off its slopes.
        states = self.target.many(self.rng.permutation(points)[: EXCHANGES * self.size])
        alike = np.sum(states.log_density > mode.top.log_density - self.size)
        yield from map(states.at, np.argsort(-states.log_density)[: max(alike, 2)])

    def bumps(self, mode: Mode, landmarks: Sequence[Array]) -> Iterator[State]:
        """Local maxima on lines from a mode, along each coordinate and to landmarks.

        In many dimensions a scattered point seldom leads to a narrow mode. But modes
        often differ in one coordinate, or in sign, or lie on either side of a start.
        """
        lines = [np.outer(np.linspace(-3, 3, 37), x - mode.centre) for x in landmarks]
        for i, sd in enumerate(np.linalg.norm(mode.axes, axis=1)):
            stops = sd * np.r_[-SCAN[::-1], 0, SCAN]
            if self.logits[i]:
                stops = np.linspace(-1, 1, 37) * LOGIT_RANGE - mode.centre[i]
            elif self.logs[i]:
                stops = stops[abs(stops) < LOG_REACH]
            lines.append(np.outer(stops, np.eye(self.size)[i]))
        for line in lines:
            states = self.target.many(mode.centre + line)
            heights = states.log_density
            tops = 1 + np.flatnonzero(
                (heights[1:-1] > heights[:-2]) & (heights[1:-1] > heights[2:])
            )
            yield from map(states.at, tops[np.argsort(-heights[tops])][:3])

    def _offsets(self, reaches: Array, axes: Array) -> Array:
        offsets = reaches * self.rng.standard_normal((len(reaches), self.size)) @ axes.T
        return np.where(self.logs, offsets.clip(-LOG_REACH, LOG_REACH), offsets)


def by_surprise(falls: Array, expected: Array, size: int) -> list[int]:
    """Order points by how much less they have fallen from the top than was expected.

    Tails may be heavier than expected, or level, so the falls go as a fitted power.
    """
    x, y = np.log(np.clip([expected + size, falls + size], 1e-9, 1e100))
    possible = np.isfinite(falls)
    gaps = possible * (x - x @ possible / max(possible.sum(), 1))
    power = np.clip(gaps @ y / (gaps @ gaps + 1e-9), 0, 1)
    return list(np.argsort(np.where(possible, y - power * x, math.inf)))


@cache
def _exchanges(size: int) -> NDArray[np.intp]:
    """The orders of the coordinates in which evenly spaced pairs are swapped."""
    found = [np.arange(size)]
    for gap, stride, first in product(range(1, size), range(1, size), range(size - 1)):
        order = np.arange(size)
        for i in range(first, size - gap, stride):
            if order[i] != i:
                break
            order[[i, i + gap]] = i + gap, i
            found.append(order.copy())
    return np.unique(found, axis=0)


def logarithms(state: State, target: Target) -> NDArray[np.bool_]:
    """Which coordinates the transform changes. In those a long jump is enormous."""
    changed = []
    for step in np.eye(len(state.position)):
        ahead, behind = (
            target.transform.to_parameters(state.position + sign * step)[0]
            for sign in (1, -1)
        )
        changed.append(not np.isclose(abs(ahead - behind).sum(), 2, rtol=1e-6))
    return np.array(changed)
