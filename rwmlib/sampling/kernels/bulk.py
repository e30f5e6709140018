"""The steps of `LeapAndWalk` as arrays: the same draws, with far less Python.

Any fixed kernel may offer them, as a method `batches` with the arguments of `iterate`.
The driver uses it if the log density takes many rows at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.sampling.kernels.mixture import StudentMixture, to_uniform
from rwmlib.sampling.state import State
from rwmlib.sampling.target import States, Target

BATCH = 1_024  # Steps whose proposals are made together.


class Batch(NamedTuple):
    """The state after each of some consecutive steps, and what each accepted."""

    states: States
    accepted: Array


def leaps_and_walks(
    g: StudentMixture,
    spread: Array,
    walk_share: float,
    state: State,
    target: Target,
    rng: Generator,
    steps: int,
) -> Iterator[Batch]:
    """`LeapAndWalk.iterate`, from the same random numbers, a batch at a time."""
    size = len(state.position)
    weight = state.log_density - g.log_density(state.position)  # The log of π/g.
    for done in range(0, steps, BATCH):
        count = min(BATCH, steps - done)
        noise = rng.standard_normal((count, g.noise_size + 2))
        walks = to_uniform(noise[:, -2]) < walk_share
        log_uniforms = np.log(to_uniform(noise[:, -1])).tolist()
        leaps = target.many(g.from_noise(noise[~walks]))
        weights = (leaps.log_density - g.log_densities(leaps.position)).tolist()

        # Number the places where the chain may be: the leaps, its start, and then
        # wherever it walks to. Only a walk needs more than the number and the weight.
        first = place = len(weights)
        walked, places, leap = [state], [place], 0
        for i, walking in enumerate(walks.tolist()):
            if walking:
                state = leaps.at(place) if place < first else walked[-1]
                proposed = target(state.position + spread.dot(noise[i, :size]))
                if log_uniforms[i] < proposed.log_density - state.log_density:
                    place = first + len(walked)
                    weight = proposed.log_density - g.log_density(proposed.position)
                    walked.append(proposed)
            else:
                if log_uniforms[i] < weights[leap] - weight:
                    place, weight = leap, weights[leap]
                leap += 1
            places.append(place)

        path = np.array(places)
        columns = zip(leaps, zip(*walked, strict=True), strict=True)
        states = States(*(np.concatenate(both).take(path[1:], 0) for both in columns))
        state = states.at(-1)
        yield Batch(states, (path[1:] != path[:-1]).astype(float))
