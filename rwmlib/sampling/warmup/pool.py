"""Every point that a warm-up has drawn, weighed as a draw from one big mixture."""

import math

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array, Indices
from rwmlib.sampling.proposals.mixture import Mixture
from rwmlib.sampling.proposals.weights import log_sum, thinned, truncated
from rwmlib.sampling.warmup.population import Heights

# For each coordinate, after a large round: its own points, and all the earlier ones.
KEPT, REMEMBERED = 600, 2_000
# No chain waits longer than it runs. In a heavy tail, one wild draw could claim more.
LONGEST_RUN = 1e4


class Pool:
    """The points, log π at each, and the log of the sum of all the sources' densities.

    Each source counts as often as it was drawn from. So a point that was a wild draw
    from one source has a tame weight once a later one covers it.
    """

    def __init__(self, heights: Heights, size: int, rng: Generator) -> None:
        self.heights, self.size, self.rng, self.spent = heights, size, rng, 0
        self.sources: list[tuple[int, Mixture]] = []
        self.points = np.empty((0, size))
        self.log_target = self.log_source = self.log_copies = np.empty(0)
        self.log_masses = np.empty(0)

    def evaluate(self, points: Array) -> Array:
        self.spent += len(points)
        return self.heights(points)

    def draw(self, source: Mixture, draws: int) -> slice:
        """Add the possible ones among `draws` from `source`, and return their rows."""
        new = source.draws(draws, self.rng)
        heights = self.evaluate(new)
        new, heights = new[heights > -math.inf], heights[heights > -math.inf]
        log_copies = np.zeros(len(new))
        if len(new) > KEPT * self.size:
            log_masses = heights - source.log_densities(new)
            rows, log_copies = self._thinned(log_masses, KEPT)
            new, heights = new[rows], heights[rows]
            rows, more = self._thinned(self.log_masses, REMEMBERED)
            self.points, self.log_target = self.points[rows], self.log_target[rows]
            self.log_source = self.log_source[rows]
            self.log_copies = self.log_copies[rows] + more
        self.sources.append((draws, source))
        of_old = math.log(draws) + source.log_densities(self.points)
        of_new = [math.log(n) + g.log_densities(new) for n, g in self.sources]
        self.log_source = np.append(
            np.logaddexp(self.log_source, of_old), np.logaddexp.reduce(of_new)
        )
        self.points = np.vstack([self.points, new])
        self.log_copies = np.append(self.log_copies, log_copies)
        self.weigh(np.append(self.log_target, heights))
        return slice(len(self.points) - len(new), None)

    def _thinned(self, log_masses: Array, most: int) -> tuple[Indices, Array]:
        """The rows left if the lightest are thinned, and the log of their copies."""
        if len(log_masses) <= most * self.size:
            return np.arange(len(log_masses)), np.zeros(len(log_masses))
        weights = truncated(log_masses)
        rows, kept = thinned(weights, most * self.size, self.rng)
        return rows, np.log(kept / weights[rows])

    def weigh(self, log_target: Array) -> None:
        """Set the log of the target's whole mass, and of each point's share of it."""
        log_masses = log_target - self.log_source + self.log_copies
        self.log_target, self.log_total = log_target, log_sum(log_masses)
        self.log_masses = log_masses - self.log_total

    @property
    def effective_size(self) -> float:
        return float(truncated(self.log_masses).sum())

    def log_weights(self, g: Mixture) -> Array:
        """log π/g at each point, with π normalised."""
        return self.log_target - self.log_total - g.log_densities(self.points)

    def waits(self, log_weights: Array) -> Array:
        """The log of what each point adds to the mean weight."""
        return self.log_masses + np.minimum(log_weights, math.log(LONGEST_RUN))

    def mean_weight(self, log_weights: Array) -> float:
        """The mean under π of π/g. It is 1 for a perfect g."""
        return math.exp(log_sum(self.waits(log_weights)))
