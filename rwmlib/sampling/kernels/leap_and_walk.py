"""The default kernel: independence proposals, with random walk steps mixed in."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.sampling.encoding import storable
from rwmlib.sampling.kernels.findings import Findings
from rwmlib.sampling.kernels.kernel import Batch, Kernel, require_dimension
from rwmlib.sampling.kernels.local import local_proposals
from rwmlib.sampling.kernels.proposals import gaussian
from rwmlib.sampling.kernels.random_walk import RandomWalk
from rwmlib.sampling.kernels.screen import NO_SCREEN, Proposals, Screen
from rwmlib.sampling.proposals.densities import to_uniform
from rwmlib.sampling.proposals.mixture import Mixture
from rwmlib.sampling.state import Record, State
from rwmlib.sampling.target import Target

MOST_STEPS = 2_048  # That are made together.
WILD = 20.0  # Standard deviations from every component: a density may fail there.
REDRAWN = 0.03  # The most steps that go to another position for the same parameters.


@storable
@dataclass(frozen=True, eq=False)
class LeapAndWalk(Kernel):
    """A random mixture of an independence kernel and a random walk kernel.

    This is the kernel of Algorithm 11, which the default sampler learns. A record's
    `component` is 0 for an independence step and 1 for a random walk step. The weights
    π/g of the independence proposals give `Run.evidence`.

    Parameters
    ----------
    proposal
        The independence proposal g, such as a `StudentMixture`.
    walk
        A Gaussian `RandomWalk` on all the coordinates. Or a number: the typical scale
        of a walk that takes its shape from the component of g that it is in.
    walk_share
        The probability p of a random walk step.
    findings, screen
        Warm-up sets these: what it noticed, and how to use the run's surrogate π̃.
    """

    proposal: Mixture
    walk: RandomWalk | float
    walk_share: float = 0.1
    findings: Findings | None = None
    screen: Screen = NO_SCREEN

    evidence_factors = 2  # A divisor, and the weight.

    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        batch = next(self.batches(state, target, rng, 1))
        return batch.states.at(0), batch.record(0)

    def batches(
        self, state: State, target: Target, rng: Generator, steps: int
    ) -> Iterator[Batch]:
        """Take the steps some thousands at a time, as arrays."""
        for proposals in self.proposals(target, rng, steps):
            batch = self.steps(state, target, proposals)
            state = batch.states.at(-1)
            yield batch

    def proposals(
        self, target: Target, rng: Generator, steps: int, spare: int = 0
    ) -> Iterator[Proposals]:
        """Independence proposals do not depend on the chain, so they are made first.

        The last two Gaussians of each choose the kind of step, and decide it.
        """
        for done in range(0, steps, MOST_STEPS):
            count = min(MOST_STEPS, steps - done)
            yield self.screen.propose(self.proposal, target, rng, count, spare + 2)

    def steps(self, state: State, target: Target, proposals: Proposals) -> Batch:
        """Take a step for each proposal."""
        g, screen = self.proposal, self.screen
        noise, points, ratios, tries = proposals
        walks = to_uniform(noise[:, -2].copy()) < self.walk_share
        log_uniforms = np.log(to_uniform(noise[:, -1].copy()))

        log_g, nearest = g.locate(points)
        wild = ~walks & ~(nearest <= WILD**2 + 2 * g.dimension)
        states = target.many(points, wanted=~walks & ~wild).followed_by(state)
        for i in np.flatnonzero(wild).tolist():
            states.put(i, target.forgiven(points[i]))
        log_weights = states.log_density[:-1] - screen.log_passing(log_g, ratios)

        # The chain is at a row of `states`, where it has a weight and a ratio π̃/g.
        row, (log_weight, ratio) = len(points), self._weights(state, target)
        path, held, sticky = [row], [ratio], screen.sticky
        columns = (walks, log_weights - log_uniforms, log_weights, ratios)
        for i, (walking, bar, new_weight, new_ratio) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        ):
            if log_weight < bar:
                row, log_weight, ratio = i, new_weight, new_ratio
            if walking or ratio > sticky:
                there = self._walk(states.at(row), target, noise[i], walking)
                if there is not None:
                    states.put(i, there)
                    row, (log_weight, ratio) = i, self._weights(there, target)
            path.append(row)
            held.append(ratio)

        rows = np.array(path)
        accepted = 1.0 * (rows[1:] != rows[:-1])
        divisors = np.log(tries) + screen.log_bridge(np.array(held[:-1]))
        estimates = np.column_stack([divisors, log_weights + screen.log_bridge(ratios)])
        estimates[walks] = math.nan
        return Batch(states.taken(rows[1:]), accepted, walks, estimates)

    def _walk(
        self, state: State, target: Target, noise: Array, free: bool
    ) -> State | None:
        """Where a random walk step leads, if it is accepted. See `Screen.walk`."""
        g, position = self.proposal, state.position
        if not free:  # This step's own noise has gone to an independence proposal.
            noise = _seeded(noise[g.noise_size]).standard_normal(len(noise))
        kind, uniform = to_uniform(noise[-2:].copy()).tolist()
        redraw = getattr(target.transform, "redrawn", None)
        if free and redraw and kind < (share := min(REDRAWN, self.walk_share)):
            same = target(redraw(position[None], np.array([kind / share]))[0])
            return same if same.log_density > -math.inf else None
        if self.screen.steps:
            rng = _seeded(noise[0])
            end, correction = self.screen.walk(
                g, self.walk, position, free, target, rng
            )
        else:
            ends, _, corrections = local_proposals(
                g, self.walk, position, noise[None, :-2]
            )
            end, correction = ends[0], corrections.item()
        if end is position:
            return None
        proposed = target(end)
        log_ratio = proposed.log_density - state.log_density + correction
        return proposed if log_ratio >= 0 or uniform < math.exp(log_ratio) else None

    def _weights(self, state: State, target: Target) -> tuple[float, float]:
        position = state.position[None]
        log_g = self.proposal.log_densities(position)
        ratio = self.screen.ratios(position, log_g, target)
        log_weight = state.log_density - self.screen.log_passing(log_g, ratio)
        return log_weight.item(), ratio.item()

    def __post_init__(self) -> None:
        if not isinstance(self.proposal, Mixture):
            raise ValueError(
                "proposal must be a StudentMixture. For another, use Independence."
            )
        walk = self.walk
        plain = (
            isinstance(walk, RandomWalk) and walk.jump is gaussian and not walk.block
        )
        if not (plain or (isinstance(walk, float) and walk > 0)):
            raise ValueError("walk must be a RandomWalk with no jump= and no block=.")
        if not 0 <= self.walk_share <= 1:
            raise ValueError(f"walk_share must be from 0 to 1, not {self.walk_share}.")
        object.__setattr__(self, "walk_share", float(self.walk_share))

    @property
    def uses_surrogate(self) -> bool:
        return bool(self.screen.steps)

    def check_dimension(self, dimension: int) -> None:
        require_dimension(self.proposal.dimension, dimension)
        if isinstance(self.walk, RandomWalk):
            self.walk.check_dimension(dimension)


def _seeded(gaussian: float) -> Generator:
    """A stream of its own, for a step that needs more than its row of noise."""
    return np.random.default_rng(np.float64(gaussian).view(np.uint64))
