"""Many independence proposals for each evaluation of the exact likelihood."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics
from rwmlib.mmpp.samplers.screened.surrogate import Surrogate
from rwmlib.sampling import Kernel, Record, State, StudentMixture, Target
from rwmlib.sampling.encoding import storable
from rwmlib.sampling.kernels.kernel import require_dimension
from rwmlib.sampling.kernels.mixture import to_uniform
from rwmlib.sampling.state import ACCEPTED, REJECTED

BATCH = 4_096  # Proposals that are made together.
SIZE = 0.3  # Of a typical local step.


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

    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        _, state, record = next(self.iterate(state, target, rng, 1))
        return state, record

    def iterate(
        self, state: State, target: Target, rng: Generator, steps: int
    ) -> Iterator[tuple[Kernel, State, Record]]:
        rough, log_g = self._scores(state.position[None])[:, 0].tolist()
        for positions, scores, bars, (uniform, seed) in self._tries(rng, steps):
            end, weight, record = None, rough, REJECTED
            for k, bar in enumerate(bars):  # The independence sampler for π̃.
                if weight < bar:
                    end, weight = k, scores.item(0, k)
            if end is not None:
                proposed, there = target(positions[end].copy()), scores.item(1, end)
                error = state.log_density - log_g - rough  # The log of π/π̃.
                if math.log(uniform) < proposed.log_density - there - weight - error:
                    state, rough, log_g, record = proposed, weight, there, ACCEPTED
            if state.log_density - log_g > self.threshold:
                # With a stream of its own, so that every step takes as much of `rng`.
                own = np.random.default_rng(int(seed * 2**53))
                state = self._walk(state, target, own)
                rough, log_g = self._scores(state.position[None])[:, 0].tolist()
            yield self, state, record

    def _tries(
        self, rng: Generator, steps: int
    ) -> Iterator[tuple[Array, Array, list[float], list[float]]]:
        """For each step: proposals, `_scores`, the weights they beat, two uniforms."""
        g, tries = self.proposal, self.tries
        for done in range(0, steps, length := max(BATCH // tries, 1)):
            # A step uses one row whatever happens, so batching changes no draw.
            count = min(length, steps - done)
            rows = rng.standard_normal((count, tries * (g.noise_size + 1) + 2))
            noise = rows[:, 2:].reshape(count * tries, -1)
            positions = g.from_noise(np.ascontiguousarray(noise))
            scores = self._scores(positions)
            bars = scores[0] - np.log(to_uniform(noise[:, -1].copy()))
            yield from zip(
                positions.reshape(count, tries, -1),
                scores.reshape(2, count, tries).swapaxes(0, 1),
                bars.reshape(count, tries).tolist(),
                to_uniform(rows[:, :2].flatten()).reshape(count, 2).tolist(),
                strict=True,
            )

    def _scores(self, positions: Array) -> Array:
        """Two rows: log π̃/g and log g."""
        log_g = self._form.log_densities(positions)
        return np.array([np.fmax(self.surrogate(positions) - log_g, self.floor), log_g])

    def _walk(self, state: State, target: Target, rng: Generator) -> State:
        """Take local steps on the exact target, keeping log π/g above the threshold."""
        form, here, steps = self._form, state.position[None], self.walk_steps
        weight = state.log_density - form.log_densities(here).item()
        nudges, falls = form.nudges(steps, SIZE, rng), rng.standard_exponential(steps)
        for nudge, fall in zip(nudges[:, None], falls.tolist(), strict=True):
            there = form.nudged(here, nudge)
            proposed = target(there[0])
            new = proposed.log_density - form.log_densities(there).item()
            if new > max(weight - fall, self.threshold):
                state, here, weight = proposed, there, new
        return state

    def check_dimension(self, dimension: int) -> None:
        require_dimension(self.proposal.dimension, dimension)

    @cached_property
    def _form(self) -> Quadratics:
        return Quadratics(self.proposal)
