"""Many independence proposals for each evaluation of the exact likelihood."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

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
SIZE = 0.2  # Of a typical local step.


@storable
@dataclass(frozen=True, eq=False)
class ScreenedLeaps(Kernel):
    """Delayed acceptance: a short chain on a surrogate π̃ proposes, and π decides.

    A step takes `tries` steps of the independence sampler for π̃. That is reversible, so
    accepting its end by the ratio of π/π̃ leaves π invariant, however poor π̃ is.

    An independence sampler sticks where π/g is large. So if log π/g is then above
    `threshold`, the step goes on with `walk_steps` local ones that must stay above it.
    They leave π invariant too, and soon reach a place that is easier to leap from.

    Parameters
    ----------
    surrogate
        π̃. Its transform must be the run's.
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
    size: float = SIZE

    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        _, state, record = next(self.iterate(state, target, rng, 1))
        return state, record

    def iterate(
        self, state: State, target: Target, rng: Generator, steps: int
    ) -> Iterator[tuple[Kernel, State, Record]]:
        weight, rough = self._scores(state.position[None])[:, 0].tolist()
        size, tries = len(state.position), self.tries
        for done in range(0, steps, length := max(BATCH // tries, 1)):
            # A step takes as much of `rng` whatever happens, so batches change no draw.
            rows = self._form.draw(min(length, steps - done) * tries, rng, uniforms=4)
            positions = np.ascontiguousarray(rows[:, :size])
            scores = self._scores(positions)
            bars = scores[0] - np.log(rows[:, size])
            for step, (uniform, relabel, seed) in enumerate(rows[::tries, -3:].tolist()):
                record, first = REJECTED, step * tries
                end = _last_taken(weight, scores, bars, first, first + tries)
                if end >= 0:
                    proposed, there = target(positions[end].copy()), scores.item(1, end)
                    if _confirms(state, rough, proposed, there, uniform):
                        state, weight, rough = proposed, scores.item(0, end), there
                        record = ACCEPTED
                if relabel < RELABELLING:
                    state = self._relabelled(state, target, relabel / RELABELLING)
                    weight, rough = self._scores(state.position[None])[:, 0].tolist()
                if weight > self.threshold:
                    own = np.random.default_rng(int(seed * 2**53))
                    position, new, there = self._walk(state.position, weight, own)
                    if position is not state.position:
                        proposed = target(position)
                        if _confirms(state, rough, proposed, there, own.random()):
                            state, weight, rough = proposed, new, there
                yield self, state, record

    def _scores(self, positions: Array) -> Array:
        """Two rows: log π̃/g and log π̃, both raised to the floor."""
        scores, log_g = np.empty((2, len(positions))), self._form.log_densities(positions)
        np.fmax(self.surrogate(positions) - log_g, self.floor, scores[0])
        np.add(scores[0], log_g, scores[1])
        return scores

    def _relabelled(self, state: State, target: Target, uniform: float) -> State:
        rates = state.parameters[None]
        same = target(self.surrogate.transform.redrawn(rates, np.array([uniform]))[0])
        return same if same.log_density > -math.inf else state

    def _walk(
        self, position: Array, weight: float, rng: Generator
    ) -> tuple[Array, float, float]:
        """Local steps for π̃ that stay above the threshold: their end, and its scores.

        Most are rejected, so the next few are scored together as if all would be.
        """
        nudges = self._form.nudges(self.walk_steps, self.size, rng)
        falls, done, rough = rng.standard_exponential(self.walk_steps), 0, math.nan
        while done < self.walk_steps:
            tried = self._form.nudged(position[None], nudges[done : done + LANES])
            scores = self._scores(tried)
            for k, new in enumerate(scores[0].tolist()):
                done += 1
                if new > self.threshold and new > weight - falls[done - 1]:
                    position, weight, rough = tried[k], new, scores.item(1, k)
                    break
        return position, weight, rough

    def check_dimension(self, dimension: int) -> None:
        require_dimension(self.proposal.dimension, dimension)

    @cached_property
    def _form(self) -> Quadratics:
        return Quadratics(self.proposal)


def _confirms(
    state: State, rough: float, proposed: State, there: float, uniform: float
) -> bool:
    """The exact test of a move, from where log π̃ is `rough` to where it is `there`."""
    return math.log(1 - uniform) < proposed.log_density - there - state.log_density + rough


@compiled
def _last_taken(weight: float, scores: Array, bars: Array, first: int, end: int) -> int:
    """Where the independence sampler for π̃ ends, or -1 if it takes no proposal."""
    taken = -1
    for k in range(first, end):
        if weight < bars[k]:
            taken, weight = k, scores[0, k]
    return taken
