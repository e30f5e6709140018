"""Turn what the populations found into one proposal, by importance sampling."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.samplers.screened.fitting import refitted, resampled
from rwmlib.mmpp.samplers.screened.population import Population
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics
from rwmlib.mmpp.samplers.screened.surrogate import Surrogate
from rwmlib.sampling import StudentMixture
from rwmlib.sampling.kernels.mixture import blend

FINE, COARSE = 40, 24  # Components.
WIDENING = 0.25  # The share of each variance that a coarse component gains.
LOOSENING = 0.05  # And of the overall variance, for the spare state's rates.
LEAN = 0.3  # The power of π̃/g by which a point counts extra.
FEWEST = 150  # No point counts for more than one in this many.
SETTLED_SHARE = 0.25  # The populations' weight in the coarse fit, beside the draws'.
MEMORY = 6  # Rounds.
KEEP = 1_200  # Points to fit, for each coordinate.


class Learner:
    """Two fitted mixtures, and the points that they have learnt from.

    The fine one is for the bulk. The coarse one is widened, to cover the fringes. It
    is also fitted to the populations' points, so nothing that they found is forgotten.

    Attributes
    ----------
    found, settled
        The populations' mixtures, blended, and their points.
    rounds
        The positions, log π̃ and log π̃/g of each round's draws.
    """

    def __init__(
        self, surrogate: Surrogate, populations: Sequence[Population], rng: Generator
    ) -> None:
        self.surrogate, self.rng = surrogate, rng
        found = [populations[0].halfway, *(each.fitted for each in populations)]
        self.settled = np.vstack([each.positions for each in populations])
        self.fine = self.coarse = self.found = blend(*[(1.0, g) for g in found])
        self.rounds: list[tuple[Array, Array, Array]] = []

    def proposal(self, guarded: float = 0.4) -> StudentMixture:
        """The fine mixture, with a share `guarded` for the widened one."""
        g, states = self.coarse, self.surrogate.posterior.states
        spreads = g.shapes.diagonal(axis1=1, axis2=2)
        offsets = g.centres - np.average(g.centres, 0, g.shares)
        overall = np.average(spreads + offsets**2, 0, g.shares)
        spare = np.arange(states) == states - 1
        to_or_from = (spare | spare[:, None])[~np.eye(states, dtype=bool)]
        overall *= np.append(spare, to_or_from)
        extra = (WIDENING * spreads + LOOSENING * overall)[:, None] * np.eye(
            g.dimension
        )
        wide = StudentMixture(np.sqrt(g.shares), g.centres, g.shapes + extra, g.degrees)
        return blend((1 - guarded, self.fine), (guarded, wide))

    def explore(self, draws: int, g: StudentMixture) -> tuple[Array, Array, Array]:
        """Draw a round of points from g, and return it."""
        points = g.from_noise(self.rng.standard_normal((draws, g.noise_size)))
        log_target = self.surrogate(points)
        logs = log_target - Quadratics(g).log_densities(points)
        self.rounds.append((points, log_target, logs))
        return self.rounds[-1]

    def refit(self) -> None:
        """Fit both mixtures to the latest rounds, leaning to where g falls short."""
        del self.rounds[:-MEMORY]
        points, log_target, logs = map(np.concatenate, zip(*self.rounds, strict=True))
        masses = _capped(logs)
        chosen = resampled(masses, KEEP * points.shape[1], self.rng)
        rows, repeats = np.unique(chosen, return_counts=True)
        points = points[rows]
        short = log_target[rows] - Quadratics(self.proposal()).log_densities(points)
        weights = repeats * np.exp(LEAN * np.clip(short - np.median(short), 0, 5))
        self.fine = refitted(self.fine, points, weights, FINE, 3, self.rng)
        each = SETTLED_SHARE * weights.sum() / len(self.settled)
        points = np.vstack([points, self.settled])
        weights = np.append(weights, np.full(len(self.settled), each))
        self.coarse = refitted(self.coarse, points, weights, COARSE, 2, self.rng)


def _capped(logs: Array) -> Array:
    """Weights, cut off so that none is more than 1/`FEWEST` of their sum."""
    ranked = np.sort(logs)[::-1]
    tails = np.logaddexp.accumulate(ranked[::-1])[::-1][:FEWEST]
    caps = tails - np.log(FEWEST - np.arange(FEWEST))  # Were the k heaviest cut off.
    return np.exp(np.minimum(logs - caps.min(), 0))
