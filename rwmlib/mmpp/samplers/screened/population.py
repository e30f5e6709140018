"""Thousands of chains side by side, led by degrees from an easy target to a hard one.

This is sequential Monte Carlo, whose moves come from a mixture fitted as it goes.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.samplers.screened.fitting import one_t, refitted, resampled, worth
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics

MOST_STAGES = 100
COMPONENTS = 8
MOVES = (False, True, True) * 2  # Of a stage: whether each is local.


class Population:
    """Points whose log target is a + βb, as β rises from 0 to 1.

    Parameters
    ----------
    split
        Gives a and b as two rows: a log prior and a log-likelihood, say.
    positions
        Draws for β = 0.

    Attributes
    ----------
    fitted
        A mixture that follows the points.
    size
        Of a local step, tuned as they go.
    """

    def __init__(
        self, split: Callable[[Array], Array], positions: Array, rng: Generator
    ) -> None:
        self.split, self.rng, self.beta, self.size = split, rng, 0.0, 0.5
        self.positions, self.parts = positions, split(positions)
        self.fitted = one_t(positions)

    def temper(self) -> bool:
        """Raise β in stages that halve the points' worth. Say if it reaches 1."""
        count = len(self.positions)
        for _ in range(MOST_STAGES):
            if self.beta == 1 or not np.isfinite(self.parts[1]).any():
                break
            beta, logs = 1.0, self.parts[1] - self.parts[1].max()
            enough = np.isfinite(logs).sum() / 2
            while worth(weights := np.exp((beta - self.beta) * logs)) < enough:
                beta -= (beta - self.beta) / 5
            self.fitted = refitted(
                self.fitted, self.positions, weights, COMPONENTS, 2, self.rng
            )
            rows = resampled(weights, count, self.rng)
            self.positions, self.parts = self.positions[rows], self.parts[:, rows]
            self.beta = beta
            self.move()
        return self.beta == 1

    def move(self) -> None:
        """Take some Metropolis steps, with independent proposals and local ones."""
        g, count, rng = self.fitted, len(self.positions), self.rng
        form, powers = Quadratics(g), np.array([1, self.beta])
        here = powers @ self.parts - form.log_densities(self.positions)
        for local in MOVES:
            if local:
                tried = form.nudged(self.positions, form.nudges(count, self.size, rng))
            else:
                tried = form.draw(count, rng)
            parts = self.split(tried)
            there = powers @ parts - form.log_densities(tried)
            taken = here - rng.standard_exponential(count) < there
            self.positions[taken], here[taken] = tried[taken], there[taken]
            self.parts[:, taken] = parts[:, taken]
            if local:
                self.size = min(self.size * math.exp(taken.mean() - 0.35), 0.7)
