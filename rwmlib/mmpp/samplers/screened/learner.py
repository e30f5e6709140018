"""Turn what the populations found into one proposal, by importance sampling."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.samplers.screened.fitting import refitted, resampled, worth
from rwmlib.mmpp.samplers.screened.population import Population
from rwmlib.mmpp.samplers.screened.quadratics import Quadratics
from rwmlib.mmpp.samplers.screened.spare_state import of_the_spare
from rwmlib.mmpp.samplers.screened.surrogate import Surrogate
from rwmlib.sampling import StudentMixture
from rwmlib.sampling.kernels.mixture import blend

FINE, COARSE = 64, 32  # Components.
WIDENING = 0.4  # The share of each variance that a coarse component gains.
LOOSENING = 0.05  # And of the overall variance, for the spare state's rates.
COVERED = 0.04  # The share for a cover that is never refitted.
LEAN = 0.3  # The power of π̃/g by which a point counts extra.
FEWEST = 150  # No point counts for more than one in this many.
SETTLED_SHARE = 0.25  # The populations' weight in the coarse fit, beside the draws'.
CHAINS = 250  # For each coordinate, while the draws are worth fewer.
MEMORY = 6  # Rounds.
KEEP = 1_500  # Points to fit, for each coordinate.


class Learner:
    """Two fitted mixtures, and the points that they have learnt from.

    The fine one is for the bulk. The coarse one is widened, to cover the fringes. It
    is also fitted to the populations' points, so nothing that they found is forgotten.

    Attributes
    ----------
    cover
        A mixture that is part of every proposal.
    found, settled
        The populations' mixtures, blended, and their points.
    rounds
        The positions and log π̃/g of each round's draws.
    ends
        The positions and weights of any chains after each round.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        populations: Sequence[Population],
        cover: StudentMixture,
        rng: Generator,
    ) -> None:
        self.surrogate, self.cover, self.rng = surrogate, cover, rng
        found = [each.fitted for each in populations]
        self.settled = np.vstack([each.positions for each in populations])
        self.fine = self.coarse = self.found = blend(*[(1.0, g) for g in found])
        self.rounds: list[tuple[Array, Array]] = []
        self.ends: list[tuple[Array, Array]] = []

    def proposal(self, guarded: float = 0.4) -> StudentMixture:
        """The fine mixture, with a share `guarded` for the widened one."""
        g, states = self.coarse, self.surrogate.posterior.states
        spreads = g.shapes.diagonal(axis1=1, axis2=2)
        offsets = g.centres - np.average(g.centres, 0, g.shares)
        overall = np.average(spreads + offsets**2, 0, g.shares)
        overall *= of_the_spare(states)  # The data fix the others on every ridge.
        extra = (WIDENING * spreads + LOOSENING * overall)[:, None] * np.eye(
            g.dimension
        )
        wide = StudentMixture(np.sqrt(g.shares), g.centres, g.shapes + extra, g.degrees)
        return blend((1 - guarded, self.fine), (guarded, wide), (COVERED, self.cover))

    def explore(self, draws: int, g: StudentMixture) -> tuple[Array, Array, Array]:
        """Draw a round of points from g. Return them, log π̃ and log π̃/g."""
        form = Quadratics(g)
        points = form.draw(draws, self.rng)
        log_target = self.surrogate(points)
        logs = log_target - form.log_densities(points)
        self.rounds.append((points, logs))
        return points, log_target, logs

    def refit(self) -> None:
        """Fit both mixtures to the latest rounds, leaning to where g falls short."""
        points, weights = self._training_set()
        log_target = self.surrogate(points)
        short = log_target - Quadratics(self.proposal()).log_densities(points)
        weights *= np.exp(LEAN * np.clip(short - np.median(short), 0, 5))
        self.fine = refitted(self.fine, points, weights, FINE, 3, self.rng)
        each = SETTLED_SHARE * weights.sum() / len(self.settled)
        points = np.vstack([points, self.settled])
        weights = np.append(weights, np.full(len(self.settled), each))
        self.coarse = refitted(self.coarse, points, weights, COARSE, 2, self.rng)

    def _training_set(self) -> tuple[Array, Array]:
        """Points and their weights. If a few draws outweigh the rest, chains help."""
        del self.rounds[:-MEMORY]
        points, logs = map(np.concatenate, zip(*self.rounds, strict=True))
        masses, size = _capped(logs), points.shape[1]
        chosen = resampled(masses, KEEP * size, self.rng)
        rows, repeats = np.unique(chosen, return_counts=True)
        sets = [(points[rows], repeats * worth(repeats) / len(chosen))]
        if worth(masses) < CHAINS * size:
            starts = points[self.rng.choice(chosen, CHAINS * size, replace=False)]
            if self.ends:  # Fresh starts keep the modes in proportion.
                starts[len(starts) // 4 :] = self.ends[-1][0][: -(len(starts) // 4)]
            chains = Population(self.surrogate.parts, starts, self.rng)
            chains.beta, chains.fitted = 1.0, self.proposal()
            chains.move()
            weights = np.full(len(starts), 0.3)  # Each is much like the last round's.
            self.ends = [*self.ends, (chains.positions, weights)][-MEMORY:]
            sets += self.ends
        points, weights = map(np.concatenate, zip(*sets, strict=True))
        transform, uniforms = self.surrogate.transform, self.rng.random(len(points))
        return transform.redrawn(transform.many(points)[0], uniforms), weights


def _capped(logs: Array) -> Array:
    """Weights, cut off so that none is more than 1/`FEWEST` of their sum."""
    ranked = np.sort(logs)[::-1]
    tails = np.logaddexp.accumulate(ranked[::-1])[::-1][:FEWEST]
    caps = tails - np.log(FEWEST - np.arange(FEWEST))  # Were the k heaviest cut off.
    return np.exp(np.minimum(logs - caps.min(), 0))
