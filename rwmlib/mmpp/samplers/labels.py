"""Unordered states: move them as if in order, and draw their labels separately."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations
from typing import Any

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array, Indices
from rwmlib.mmpp.parameters import relabelling, sorting
from rwmlib.mmpp.posterior import Posterior
from rwmlib.sampling import Kernel, LeapAndWalk, Record, State, Target
from rwmlib.sampling.encoding import storable
from rwmlib.sampling.kernels.kernel import Batch
from rwmlib.sampling.proposals.densities import to_uniform
from rwmlib.sampling.target import States

MOST_LABELLED = 7  # States. Every labelling of every draw is weighed.


def in_order(posterior: Posterior) -> Posterior:
    """The posterior with ψ₁ < ψ₂ < …, under the labels that the prior suggests."""
    if posterior.ordered:
        return posterior
    scales = posterior.prior.scales[sorting(posterior.prior_means)]
    prior = replace(posterior.prior, scales=scales)
    return Posterior(posterior.events, posterior.states, prior=prior)


@cache
def labellings(states: int) -> Indices:
    """A row of indices into the parameters, for each order of the states."""
    if states > MOST_LABELLED:
        raise ValueError(f"With {states} states on this record, leave ordered=True.")
    return np.array([relabelling(np.array(p)) for p in permutations(range(states))])


def prior_changes(points: Array, prior_means: Array) -> Array:
    """What each labelling of each row adds to the log prior."""
    orders = labellings(math.isqrt(len(prior_means)))
    changes = 1 / prior_means - (1 / prior_means)[orders.argsort(axis=1)]
    return np.einsum("nk,pk->np", points, changes)


@dataclass(frozen=True, eq=False)
class Folded:
    """An unordered density, with the mass of every labelling put on ψ₁ < ψ₂ < …."""

    log_density: Any
    prior_means: Array

    def __call__(self, parameters: Array) -> float:
        return self.many(parameters[None]).item()

    def many(self, points: Array) -> Array:
        rising = (np.diff(points[:, : math.isqrt(points.shape[1])]) > 0).all(axis=1)
        gains = np.logaddexp.reduce(prior_changes(points, self.prior_means), axis=1)
        return np.where(rising, self.log_density.many(points) + gains, -math.inf)


def folded(whole: Target, prior_means: Array) -> Target:
    """The target for a kernel that keeps the states in order. `whole` keeps count."""
    rough = whole.surrogate and Folded(whole.surrogate, prior_means)
    return Target(
        Folded(whole.log_density, prior_means), whole.transform, whole.count, rough
    )


@storable
@dataclass(frozen=True, eq=False)
class Relabelling(Kernel):
    """Take a step on the `Folded` target, and then draw the labels given the rates.

    The run's transform must apply one increasing function to every intensity, and one
    to every switching rate.

    Parameters
    ----------
    kernel
        It suits states with ψ₁ < ψ₂ < ….
    prior_means
        The posterior's. Labels leave the likelihood alone, so only the prior judges.
    """

    kernel: LeapAndWalk
    prior_means: Array

    evidence_factors = LeapAndWalk.evidence_factors

    def step(
        self, state: State, target: Target, rng: Generator
    ) -> tuple[State, Record]:
        batch = next(self.batches(state, target, rng, 1))
        return batch.states.at(0), batch.record(0)

    def batches(
        self, state: State, target: Target, rng: Generator, steps: int
    ) -> Iterator[Batch]:
        in_order = folded(target, self.prior_means)
        in_order.watch = None  # Finding the place again is no step's work.
        state = in_order(state.position[sorting(state.position)])
        in_order.watch = target.count
        for proposals in self.kernel.proposals(in_order, rng, steps, spare=1):
            batch = self.kernel.steps(state, in_order, proposals)
            state = batch.states.at(-1)
            uniforms = to_uniform(proposals.noise[:, -3].copy())
            yield batch._replace(states=self._labelled(batch.states, uniforms))

    def _labelled(self, states: States, uniforms: Array) -> States:
        changes = prior_changes(states.parameters, self.prior_means)
        changes -= np.logaddexp.reduce(changes, axis=1, keepdims=True)
        chosen = (np.exp(changes).cumsum(axis=1)[:, :-1] < uniforms[:, None]).sum(
            axis=1
        )
        orders = labellings(math.isqrt(len(self.prior_means)))[chosen]
        log_shares = changes[np.arange(len(chosen)), chosen]
        return States(
            np.take_along_axis(states.position, orders, 1),
            states.log_density + log_shares,
            np.take_along_axis(states.parameters, orders, 1),
            states.model_log_density + log_shares,
        )

    @property
    def uses_surrogate(self) -> bool:
        return self.kernel.uses_surrogate
