"""An independence sampler with random walk steps mixed in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from numpy.random import Generator

from rwmlib.sampling.encoding import storable
from rwmlib.sampling.kernels.bulk import BATCH, Batch, leaps_and_walks
from rwmlib.sampling.kernels.kernel import Kernel, require_dimension
from rwmlib.sampling.kernels.mixture import StudentMixture, to_uniform
from rwmlib.sampling.kernels.proposals import gaussian
from rwmlib.sampling.kernels.random_walk import RandomWalk
from rwmlib.sampling.state import Record, State
from rwmlib.sampling.target import Target

# Indexed by whether the step was a walk, and then by whether it was accepted.
RECORDS = [[Record(0.0, kind), Record(1.0, kind)] for kind in (0, 1)]


@storable
@dataclass(frozen=True, eq=False)
class LeapAndWalk(Kernel):
    """A random mixture of an independence kernel and a random walk kernel.

    This is the kernel of Algorithm 11; `SelfTuningMixture` learns one. A record's
    `component` is 0 for an independence step and 1 for a random walk step.

    Parameters
    ----------
    proposal
        The independence proposal g.
    walk
        A Gaussian random walk on all the coordinates.
    walk_share
        The probability p of a random walk step.
    """

    proposal: StudentMixture
    walk: RandomWalk
    walk_share: float = 0.1

    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        _, state, record = next(self.iterate(state, target, rng, 1))
        return state, record

    def iterate(
        self, state: State, target: Target, rng: Generator, steps: int
    ) -> Iterator[tuple[Kernel, State, Record]]:
        g, spread, size = self.proposal, self.walk.spread, len(state.position)
        here = g.log_density(state.position)
        for done in range(0, steps, BATCH):
            # A step uses one row whatever happens, so batching changes no draw.
            noise = rng.standard_normal((min(BATCH, steps - done), g.noise_size + 2))
            walks = to_uniform(noise[:, -2]) < self.walk_share
            uniforms = to_uniform(noise[:, -1]).tolist()
            points = g.from_noise(noise[~walks])
            states, log_gs = target.each(points), iter(g.log_densities(points).tolist())
            for i, walking in enumerate(walks.tolist()):
                if walking:
                    proposed = target(state.position + spread.dot(noise[i, :size]))
                    log_ratio = proposed.log_density - state.log_density
                else:
                    proposed, there = next(states), next(log_gs)
                    log_ratio = proposed.log_density - state.log_density + here - there
                accepted = log_ratio >= 0 or uniforms[i] < math.exp(log_ratio)
                if accepted:
                    state = proposed
                    here = g.log_density(state.position) if walking else there
                yield self, state, RECORDS[walking][accepted]

    def batches(
        self, state: State, target: Target, rng: Generator, steps: int
    ) -> Iterator[Batch]:
        """The same steps as `iterate` takes, as arrays."""
        parts = self.proposal, self.walk.spread, self.walk_share
        return leaps_and_walks(*parts, state, target, rng, steps)

    def __post_init__(self) -> None:
        if not isinstance(self.proposal, StudentMixture):
            raise ValueError(
                "proposal must be a StudentMixture. For another, use Independence."
            )
        walk = self.walk
        if not isinstance(walk, RandomWalk) or walk.jump is not gaussian or walk.block:
            raise ValueError("walk must be a RandomWalk with no jump= and no block=.")
        if not 0 <= self.walk_share <= 1:
            raise ValueError(f"walk_share must be from 0 to 1, not {self.walk_share}.")
        object.__setattr__(self, "walk_share", float(self.walk_share))

    def check_dimension(self, dimension: int) -> None:
        require_dimension(self.proposal.dimension, dimension)
        self.walk.check_dimension(dimension)
