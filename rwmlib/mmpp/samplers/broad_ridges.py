"""Where a model with the broad prior can pass for one with fewer states.

That prior allows a spare state of almost any intensity and pace, so its ridges are too
many to list. Instead a spare state is drawn from the prior, and the other rates are
adjusted to make room for it. The likelihood says which of these draws would pass.
"""

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.parameters import sorted_rows
from rwmlib.mmpp.posterior import Posterior

TRIES = 200  # For each parameter.
WORST_LOSS = 3.0  # Of log-likelihood, for a draw to pass.


def spare_state_ridges(
    posterior: Posterior, smaller: Array, rng: Generator
) -> tuple[list[Array], int]:
    """Rough draws from each ridge, and the evaluations that they took.

    `smaller` holds posterior draws for one state fewer. A ridge is told from the others
    by its spare state's rank, and by the state that leads to it most often.
    """
    states, count = posterior.states, TRIES * len(posterior.names)
    rates, entered_from = with_spare_state(
        smaller[rng.integers(len(smaller), size=count)],
        posterior.prior.draw(count, rng),
    )
    rates, ranks = sorted_rows(rates), rates[:, :states].argsort(axis=1).argmax(axis=1)
    possible = (rates > 0).all(axis=1)
    rates, kinds = rates[possible], (ranks * states + entered_from)[possible]

    fits = posterior.many(rates) - posterior.prior.log_density(rates)
    passing = fits > np.quantile(fits, 0.98) - WORST_LOSS
    ridges = [rates[passing & (kinds == kind)] for kind in np.unique(kinds)]
    return [r for r in ridges if len(r) > 2 * len(posterior.names)], len(rates)


def with_spare_state(smaller: Array, drawn: Array) -> tuple[Array, Array]:
    """Add a last state, with its rates from `drawn`. Also say which leads to it most.

    Count a visit to it as part of the stay that it interrupts. Then the other states
    have the long-run rates of `smaller`. That may take a negative rate.
    """
    count, kept = len(smaller), round(smaller.shape[1] ** 0.5)
    off_diagonal = ~np.eye(kept + 1, dtype=bool)
    psi, Q = drawn[:, : kept + 1].copy(), np.zeros((count, kept + 1, kept + 1))
    Q[:, off_diagonal] = drawn[:, kept + 1 :]
    entries, exits = Q[:, :kept, kept], Q[:, kept, :kept]
    away = entries / exits.sum(axis=1, keepdims=True)  # For each unit of time at home.
    psi[:, :kept] = smaller[:, :kept] * (1 + away) - away * psi[:, kept:]
    direct = np.zeros((count, kept, kept))
    direct[:, off_diagonal[:kept, :kept]] = smaller[:, kept:]
    detours = away[:, :, None] * exits[:, None, :]
    Q[:, :kept, :kept] = direct * (1 + away[:, :, None]) - detours
    return np.hstack([psi, Q[:, off_diagonal]]), entries.argmax(axis=1)
