"""Many independence proposals for each evaluation of the exact likelihood."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rwmlib._compile import compiled
from rwmlib._lanes import LANES
from rwmlib._types import Array
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics
from rwmlib.mmpp.samplers.screened.surrogate import Surrogate
from rwmlib.sampling import Kernel, Record, State, StudentMixture, Target
from rwmlib.sampling.encoding import storable
from rwmlib.sampling.kernels.kernel import require_dimension
from rwmlib.sampling.state import ACCEPTED, REJECTED

BATCH = 4_096  # Proposals that are made together.
RELABELLING = 0.03  # The chance that a step draws anew which state is the spare.
SIZE = 0.35  # Of a typical local step.


class Scored(NamedTuple):
    """A state, with log π̃/g and log π̃ there."""

    state: State
    weight: float
    rough: float

    @property
    def error(self) -> float:
        """The log of π/π̃."""
        return self.state.log_density - self.rough


@storable
@dataclass(frozen=True, eq=False)
class ScreenedLeaps(Kernel):
    """Delayed acceptance: a short chain on a surrogate π̃ proposes, and π decides.

    A step takes `tries` steps of the independence sampler for π̃. That is reversible, so
    accepting its end by the ratio of π/π̃ leaves π invariant, however poor π̃ is.

    An independence sampler sticks where π̃/g is large. So if its log is then above
    `threshold`, a second short chain takes `walk_steps` local steps that stay above
    it, and π decides again. That soon reaches a place that is easier to leap from.

    Parameters
    ----------
    surrogate
        π̃. Its transform must be the run's, since a step may draw its spare state anew.
    proposal
        The independence proposal g.
    floor
        The least that log π̃/g is taken to be. So a place where the surrogate fails is
        still visited, and a start far from the mass is left at once.
    """

    surrogate: Surrogate
    proposal: StudentMixture
    floor: float
    tries: int
    threshold: float
    walk_steps: int

    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        _, state, record = next(self.iterate(state, target, rng, 1))
        return state, record

    def iterate(
        self, state: State, target: Target, rng: Generator, steps: int
    ) -> Iterator[tuple[Kernel, State, Record]]:
        here, size, tries = self._scored(state), len(state.position), self.tries
        for done in range(0, steps, length := max(BATCH // tries, 1)):
            # A step takes as much of `rng` whatever happens, so batches change no draw.
            rows = self._form.draw(min(length, steps - done) * tries, rng, uniforms=4)
            positions = np.ascontiguousarray(rows[:, :size])
            scores = self._scores(positions)
            bars = scores[0] - np.log(rows[:, size])
            for first in range(0, len(rows), tries):
                uniform, relabel, seed = rows[first, -3:].tolist()
                end, record = _last(here.weight, scores, bars, first, tries), REJECTED
                if end >= 0:
                    proposed = target(positions[end].copy())
                    there = Scored(proposed, scores.item(0, end), scores.item(1, end))
                    if math.log(1 - uniform) < there.error - here.error:
                        here, record = there, ACCEPTED
                if relabel < RELABELLING:
                    here = self._relabelled(here, target, relabel / RELABELLING)
                if here.weight > self.threshold:
                    own = np.random.default_rng(int(seed * 2**53))
                    here = self._walk(here, target, own)
                yield self, here.state, record

    def _scores(self, positions: Array) -> Array:
        """Two rows: log π̃/g and log π̃, both raised to the floor."""
        log_g = self._form.log_densities(positions)
        weights = np.fmax(self.surrogate(positions) - log_g, self.floor)
        return np.array([weights, weights + log_g])

    def _scored(self, state: State) -> Scored:
        return Scored(state, *self._scores(state.position[None])[:, 0].tolist())

    def _relabelled(self, here: Scored, target: Target, uniform: float) -> Scored:
        rates, transform = here.state.parameters[None], self.surrogate.transform
        same = target(transform.redrawn(rates, np.array([uniform]))[0])
        return self._scored(same) if same.log_density > -math.inf else here

    def _walk(self, here: Scored, target: Target, rng: Generator) -> Scored:
        """Take local steps for π̃ that stay above the threshold, and test their end.

        Most are rejected, so the next few are scored together as if all would be.
        """
        position, weight, rough = here.state.position, here.weight, here.rough
        nudges = self._form.nudges(self.walk_steps, SIZE, rng)
        falls, done = rng.standard_exponential(self.walk_steps).tolist(), 0
        while done < self.walk_steps:
            tried = self._form.nudged(position[None], nudges[done : done + LANES])
            scores = self._scores(tried)
            for k, new in enumerate(scores[0].tolist()):
                done += 1
                if new > max(weight - falls[done - 1], self.threshold):
                    position, weight, rough = tried[k], new, scores.item(1, k)
                    break
        if position is here.state.position:
            return here
        there = Scored(target(position), weight, rough)
        return there if here.error - rng.standard_exponential() < there.error else here

    def check_dimension(self, dimension: int) -> None:
        require_dimension(self.proposal.dimension, dimension)

    @cached_property
    def _form(self) -> Quadratics:
        return Quadratics(self.proposal)


@compiled
def _last(weight: float, scores: Array, bars: Array, first: int, tries: int) -> int:
    """The last proposal that the independence sampler for π̃ takes, or -1 if none."""
    taken = -1
    for k in range(first, first + tries):
        if weight < bars[k]:
            taken, weight = k, scores[0, k]
    return taken
