"""Unordered states: move them as if in order, and shuffle their labels separately."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.parameters import Indices, relabelling, sorting
from rwmlib.mmpp.posterior import Posterior
from rwmlib.sampling import Kernel, Record, State, Target
from rwmlib.sampling.encoding import storable


def in_order(posterior: Posterior) -> Posterior:
    """The posterior with ψ₁ < ψ₂ < …, under the labels that the prior suggests."""
    if posterior.ordered:
        return posterior
    scales = posterior.prior.scales[sorting(posterior.prior_means)]
    prior = replace(posterior.prior, scales=scales)
    return Posterior(posterior.events, posterior.states, prior=prior)


@storable
@dataclass(frozen=True, eq=False)
class Relabelling(Kernel):
    """Take a step that keeps the states' order, then propose to shuffle the labels.

    The run's transform must apply one increasing function to every intensity, and one
    to every switching rate.

    Parameters
    ----------
    kernel
        A fixed kernel that suits states with ψ₁ < ψ₂ < ….
    prior_means
        The posterior's. Labels leave the likelihood alone, so only the prior judges.
    """

    kernel: Kernel
    prior_means: Array

    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        view = _InOrder(target, sorting(state.position))
        seen, record = self.kernel.step(view.seen(state), view, rng)
        state = State(seen.position[view.undo], *seen[1:])

        shuffle = relabelling(rng.permutation(view.states))
        shuffled = state.parameters[shuffle]
        fall = ((shuffled - state.parameters) / self.prior_means).sum()
        if fall < rng.standard_exponential() and (shuffled != state.parameters).any():
            state = target(state.position[shuffle])
        return state, record


class _InOrder(Target):
    """The part of a target that has one order, with its states sorted."""

    def __init__(self, whole: Target, indices: Indices) -> None:
        self.whole, self.indices, self.undo = whole, indices, indices.argsort()
        self.states = math.isqrt(len(indices))

    def __call__(self, position: Array) -> State:
        psi = position[: self.states].tolist()
        if psi != sorted(psi):
            return State(position, -math.inf, position, -math.inf)
        return self.seen(self.whole(position[self.undo]))

    def each(self, positions: Array) -> Iterator[State]:
        return map(self, positions)

    def seen(self, state: State) -> State:
        return State(state.position[self.indices], *state[1:])
