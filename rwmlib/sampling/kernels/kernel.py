"""What every sampler has in common: a step, a loop over it, and the accept rule."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

from numpy.random import Generator

from rwmlib.sampling.state import ACCEPTED, REJECTED, Record, State
from rwmlib.sampling.target import Target

DEFAULT_WARMUP = 2_000


class Sampler(ABC):
    """Anything that a warm-up turns into a kernel."""

    @abstractmethod
    def warm_up(
        self, state: State, target: Target, rng: Generator, steps: int | None
    ) -> tuple["Kernel", State]:
        """Return the kernel to sample with and the state to go on from.

        With `steps=None` the sampler chooses how long to take.
        """


class Kernel(Sampler):
    """One Markov transition. A kernel never changes: adapting makes a new one."""

    @abstractmethod
    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        """Return the next state and a record of what happened."""

    def adapt(self, state: State, record: Record) -> "Kernel":
        """Return the kernel for the step after this one."""
        return self

    def check_dimension(self, dimension: int) -> None:
        """Raise ValueError if the kernel cannot move that many parameters."""

    def iterate(
        self, state: State, target: Target, rng: Generator, steps: int
    ) -> Iterator[tuple["Kernel", State, Record]]:
        """Take `steps` steps; yield the next kernel, state and record after each."""
        kernel = self
        for _ in range(steps):
            state, record = kernel.step(state, target, rng)
            kernel = kernel.adapt(state, record)
            yield kernel, state, record

    def warm_up(
        self, state: State, target: Target, rng: Generator, steps: int | None
    ) -> tuple["Kernel", State]:
        self.check_dimension(len(state.position))
        steps = DEFAULT_WARMUP if steps is None else steps
        kernel = self
        for step in self.iterate(state, target, rng, steps):
            kernel, state, _ = step
        return kernel, state


def metropolis(
    current: State, proposal: State, rng: Generator, log_correction: float = 0.0
) -> tuple[State, Record]:
    """Move to `proposal` with probability min(1, π(x*)/π(x)): the paper's (2).

    `log_correction` is Hastings' log q(x | x*) − log q(x* | x), which is zero for a
    symmetric proposal.
    """
    log_ratio = proposal.log_density - current.log_density + log_correction
    uniform = rng.random()
    if log_ratio >= 0 or uniform < math.exp(log_ratio):
        return proposal, ACCEPTED
    return current, REJECTED


def require_dimension(of_proposal: int, dimension: int) -> None:
    """`Kernel.check_dimension`, for a kernel with an independence proposal."""
    if of_proposal != dimension:
        raise ValueError(
            f"The proposal has {of_proposal} dimensions, but there are "
            f"{dimension} parameters."
        )
