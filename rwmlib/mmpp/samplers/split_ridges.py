"""Where two states share the work of one, under the broad prior.

The two may take turns at any pace, and the faster they do, the more their intensities
may differ. So these ridges are wide and bent, and a walk sees little of them.
"""

import math

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.parameters import sorted_rows
from rwmlib.mmpp.posterior import Posterior
from rwmlib.mmpp.samplers.broad_ridges import WORST_LOSS

TRIES = 50  # For each parameter and ridge.
CONTRAST = 0.8  # The sd of the log of either intensity, before the likelihood's say.


def split_state_ridges(
    posterior: Posterior, smaller: Array, rng: Generator
) -> list[Array]:
    """Rough draws with each state in turn split in two, as good a fit as any such.

    `smaller` holds posterior draws for one state fewer.
    """
    count, ridges = TRIES * len(posterior.names), []
    for state in range(posterior.states - 1):
        chosen = smaller[rng.integers(len(smaller), size=count)]
        turns = posterior.prior.draw(count, rng)[:, -2:]
        rates = sorted_rows(with_split_state(chosen, state, turns, rng))
        fits = posterior.many(rates) - posterior.prior.log_density(rates)
        ridges.append(rates[fits > np.sort(fits)[-count // 10] - WORST_LOSS])
    return [ridge for ridge in ridges if len(ridge) > 2 * len(posterior.names)]


def with_split_state(smaller: Array, state: int, turns: Array, rng: Generator) -> Array:
    """Add a last state as the twin of `state`. `turns` has the rates to it and back.

    They divide that state's events, entries and exits at random, so that together they
    have its long-run rates if they take turns often.
    """
    count, kept = len(smaller), math.isqrt(smaller.shape[1])
    copies, twins = [*range(kept), state], [state, kept]
    Q = np.zeros((count, kept, kept))
    Q[:, ~np.eye(kept, dtype=bool)] = smaller[:, kept:]
    psi, Q = smaller[:, copies], Q[:, copies][:, :, copies]

    time_shares = turns[:, ::-1] / turns.sum(axis=1, keepdims=True)
    factors = rng.lognormal(0, CONTRAST, (count, 2))
    psi[:, twins] *= factors / (factors * time_shares).sum(axis=1, keepdims=True)
    entries, exits = rng.dirichlet([1, 1], (2, count))
    Q[:, :, twins] *= entries[:, None, :]
    Q[:, twins, :] *= (exits / time_shares)[:, :, None]
    Q[:, state, kept], Q[:, kept, state] = turns.T
    return np.hstack([psi, Q[:, ~np.eye(kept + 1, dtype=bool)]])
