"""The independence sampler."""

from dataclasses import dataclass

from numpy.random import Generator

from rwmlib.sampling.encoding import storable
from rwmlib.sampling.kernels.kernel import Kernel, metropolis, require_dimension
from rwmlib.sampling.kernels.proposals import Proposal
from rwmlib.sampling.state import Record, State
from rwmlib.sampling.target import Target


@storable
@dataclass(frozen=True, eq=False)
class Independence(Kernel):
    """Propose from one fixed distribution, wherever the chain is (Algorithm 9).

    Parameters
    ----------
    proposal
        The distribution q, such as a `StudentT`. Its tails must be at least as heavy
        as the target's, or the chain sticks.
    """

    proposal: Proposal

    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        log_q = self.proposal.log_density
        proposed = target(self.proposal.draw(rng))
        correction = log_q(state.position) - log_q(proposed.position)
        return metropolis(state, proposed, rng, correction)

    def check_dimension(self, dimension: int) -> None:
        require_dimension(self.proposal.dimension, dimension)
