"""Starting values from the data alone."""

import math

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.parameters import log_stationary, unpack
from rwmlib.mmpp.posterior import Posterior
from rwmlib.sampling import Log, SelfTuningWalk, State, Target
from rwmlib.sampling.runs.chain import quietly

GUESSES, STEPS = 15, 200  # For each parameter.


def find_starts(posterior: Posterior, chains: int, rng: Generator) -> tuple[Array, int]:
    """One start for each chain, and the evaluations that it took to find them."""
    target = Target(posterior, Log())
    with quietly():
        ends = [exploratory_walk(posterior, target, rng)[-1] for _ in range(chains)]
    guesses = chains * GUESSES * len(posterior.names)
    return np.array([end.parameters for end in ends]), guesses + target.evaluations


def exploratory_walk(
    posterior: Posterior, target: Target, rng: Generator
) -> list[State]:
    """Climb from a random start; return a stretch of random walk from the top."""
    size = len(posterior.names)
    state = target.start(dispersed_start(posterior, GUESSES * size, rng))
    return walk_from(state, target, rng)


def walk_from(state: State, target: Target, rng: Generator) -> list[State]:
    """Tune a random walk from `state`, and return a stretch of it."""
    size = len(state.position)
    walk, state = SelfTuningWalk().warm_up(state, target, rng, STEPS * size * 3 // 5)
    steps = walk.iterate(state, target, rng, STEPS * size * 2 // 5)
    return [state for _, state, _ in steps]


def dispersed_start(posterior: Posterior, guesses: int, rng: Generator) -> Array:
    """The best of some random guesses, whose states are in order.

    They switch anything from once in the window to once for each event, and differ
    anything from slightly to hugely. One in five comes from the prior instead.
    """
    states, data = posterior.states, posterior.observations
    count, size = data.count + 1, len(posterior.names)
    pace = count ** rng.random((guesses, 1)) / data.duration / states
    points = pace * np.exp(rng.standard_normal((guesses, size)))
    contrast = 0.1 * 30 ** rng.random((guesses, 1))
    points[:, :states] = np.exp(contrast * rng.standard_normal((guesses, states)))
    points[:, :states].sort()
    points[:, :states] *= count / data.exposed / mean_intensities(points)[:, None]
    points[::5] = posterior.prior.draw(len(points[::5]), rng)
    points[:, :states].sort()
    return points[np.argmax(posterior.many(points))]


def mean_intensities(points: Array) -> Array:
    """The long-run rate of events, ψ̄, for each row of parameters."""
    states = math.isqrt(points.shape[1])
    models = (unpack(point, states) for point in points)
    return np.array([np.exp(log_stationary(Q)) @ psi for psi, Q in models])
