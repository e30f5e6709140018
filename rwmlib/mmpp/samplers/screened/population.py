"""Find a posterior's ridges and modes, with thousands of chains on the surrogate.

They start as draws from the prior, and the likelihood is brought in by degrees. This is
sequential Monte Carlo, whose moves come from a mixture that is fitted as it goes.
"""

import math

import numpy as np
from numpy.random import Generator

from rwmlib.mmpp.samplers.screened.fitting import one_t, refitted, resampled, worth
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics
from rwmlib.mmpp.samplers.screened.surrogate import Surrogate

MOST_STAGES = 100
HALFWAY = 0.25  # A power β.
COMPONENTS = 8
MOVES = (False, True, True) * 2  # Of a stage: whether each is local.


class Population:
    """Points whose target is the prior times the rough likelihood to the power β.

    Attributes
    ----------
    fitted
        A mixture that follows the points.
    halfway
        That mixture at a lower power. It has ridges that a mode may drain later.
    size
        Of a local step, tuned as they go.
    """

    def __init__(self, surrogate: Surrogate, count: int, rng: Generator) -> None:
        self.surrogate, self.rng, self.beta, self.size = surrogate, rng, 0.0, 0.5
        rates = surrogate.posterior.prior.draw(count, rng)
        rates[:, : surrogate.posterior.states].sort()
        self.positions = surrogate.transform.to_position(rates)
        self.parts, self.fitted = surrogate.parts(self.positions), one_t(self.positions)
        self.halfway = self.fitted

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
            self.halfway = self.fitted if self.beta < HALFWAY else self.halfway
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
                tried = g.from_noise(rng.standard_normal((count, g.noise_size)))
            parts = self.surrogate.parts(tried)
            there = powers @ parts - form.log_densities(tried)
            taken = here - rng.standard_exponential(count) < there
            self.positions[taken], here[taken] = tried[taken], there[taken]
            self.parts[:, taken] = parts[:, taken]
            if local:
                self.size = min(self.size * math.exp(taken.mean() - 0.35), 0.7)
