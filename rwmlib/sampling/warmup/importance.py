"""Learn a mixture proposal from its own draws, by adaptive importance sampling."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.sampling.proposals import em
from rwmlib.sampling.proposals.maps import linear_maps
from rwmlib.sampling.proposals.mixture import DEFENSIVE_DEGREES, Mixture, joined
from rwmlib.sampling.proposals.weights import systematic, thinned, truncated
from rwmlib.sampling.target import Target
from rwmlib.sampling.warmup.modes import Mode
from rwmlib.sampling.warmup.pool import Pool
from rwmlib.sampling.warmup.population import Population

POWERS = (1.4, 1.2, 1.0, *0.75 ** np.arange(1, 12), *0.03 * 0.3 ** np.arange(12), 0.0)
FEWEST_ROUNDS, MOST_ROUNDS = 3, 16
LARGEST_WEIGHT = 5.0  # In a proposal that leaves nothing to mend.
PATIENCE = 3  # Rounds with no gain, after which learning stops.
WALKERS, MEMORY = 250, 6  # For each coordinate; and the rounds that they are kept for.


class Settings(NamedTuple):
    """What a model may tell the pipeline. Positions are in the chain's coordinates.

    Attributes
    ----------
    curved
        Whether components may bend and taper. Plain ones are far quicker to fit.
    shortcut
        Whether Laplace's approximation may serve, if it passes its trial.
    defensive
        Where else the mass might be. The proposal always keeps a share for it.
    references
        Mixtures to temper a population from, if optimisation may not be enough.
    components, draws
        The most components besides one for each mode, and the draws in a round for each
        coordinate.
    rounds, patience
        The most rounds, and the most in a row with no gain.
    fringe
        The share for the edges of the fit, beside 1 for the fit itself.
    tolerance
        A share of the mass, out of reach, that is not worth a repair.
    """

    curved: bool = True
    shortcut: bool = True
    defensive: Mixture | None = None
    references: Sequence[Mixture] = ()
    components: int = 12
    draws: int = 0
    rounds: int = MOST_ROUNDS
    patience: int = PATIENCE
    fringe: float = 0.04
    tolerance: float = 2e-4


def outlines(
    modes: Sequence[Mode], shares: Array, degrees: int, defensive_share: float = 0.0
) -> Mixture:
    """A t component for each mode."""
    centres, axes = (np.array([mode[i] for mode in modes]) for i in (0, 1))
    return Mixture(shares, linear_maps(centres, axes), degrees, defensive_share)


class Learner:
    """A fitted mixture, and the pool of points that it has learnt from.

    Each fit is to g^(1 − β) π^β, for the present proposal g and the largest β that the
    points can support. A small β moves a poor g safely. A β above 1 leans the fit
    towards the places where g is thin.

    Attributes
    ----------
    outlines, found, fitted
        The modes; those with any populations' mixtures; and the fit.
    fringes
        Mixtures for the edges of the fit: each end of a ridge, or a looser copy.
    levels
        Components that cover a neck which the fit missed, each with its mass.
    needed
        The effective number of points for one fit.
    good
        A mean weight that is not worth improving on.
    """

    def __init__(
        self, modes: Sequence[Mode], target: Target, rng: Generator, settings: Settings
    ) -> None:
        self.size = size = len(modes[0].centre)
        self.modes, self.rng, self.settings = modes, rng, settings
        self.redrawn = getattr(target.transform, "redrawn", None)
        self.pool = Pool(target.heights, size, rng)
        masses = np.array([mode.log_mass for mode in modes])
        shares = np.exp(np.maximum((masses - masses.max()) / 10, -3))
        degrees = DEFENSIVE_DEGREES if settings.curved else em.PLAIN_DEGREES
        self.outlines = outlines(modes, shares, degrees)
        self.found = self.fitted = self.coarse = self.outlines
        self.fringes: list[Mixture] = []
        self.levels: list[tuple[float, Mixture]] = []
        self.settled = np.empty((0, size))  # The points of the tempered populations.
        self.walkers: list[Array] = []
        self.needed = 40 + 12 * size + min(size**2, 12 * size)
        self.least_draws = 5 * self.needed + 300
        self.draws = max(self.least_draws, settings.draws * size)
        self.room = len(modes) + settings.components
        self.good = 1.1 + 0.015 * size

    def temper(self, count: int) -> None:
        """Temper `count` points from each reference, and keep those that end high."""
        evaluate, arrived = self.pool.evaluate, []
        for g in self.settings.references:
            population = Population(g.draws(count, self.rng), g, evaluate, self.rng)
            if population.temper():
                arrived.append((np.median(population.heights), population))
        least = max((height for height, _ in arrived), default=0) - 2 * self.size
        if kept := [population for height, population in arrived if height > least]:
            parts = [(0.3, self.found), *((1.0, each.g) for each in kept)]
            self.found = self.fitted = joined(parts)
            self.settled = np.vstack([each.points for each in kept])
            ones = np.ones(len(self.settled))
            self.coarse = em.fit_mixture(self.settled, ones, self.room // 2, self.rng)

    def proposal(self) -> Mixture:
        """The proposal to sample with."""
        parts = [(1, self.fitted), (0.02, self.outlines), *self._defensive(0.1)]
        parts += [(0.01 + mass, level) for mass, level in self.levels]
        parts += [(self.settings.fringe, fringe) for fringe in self.fringes]
        return joined(parts, 0.1 * (not len(self.settled)))

    def explore(self, draws: int) -> None:
        """Draw more points, from a more adventurous version of the proposal."""
        # A small component needs nearly as many points as a large one.
        evener = Mixture(
            np.sqrt(self.fitted.shares), self.fitted.maps, self.fitted.degrees
        )
        parts = [(1, evener), (0.06, self.found), *self._defensive(0.3)]
        parts += [(0.05, level) for _, level in self.levels]
        parts += [
            (max(0.3, 2 * self.settings.fringe), fringe) for fringe in self.fringes
        ]
        plain = self.fringes and not self.settings.curved
        self.pool.draw(joined(parts, 0 if plain else 0.35), draws)

    def learn(self, allowance: float, rounds: int) -> tuple[Mixture, float]:
        """Explore and refit until more would gain little.

        Return the best proposal and its mean weight, which is infinite if none fits.
        """
        draws = int(min(self.draws, max(allowance / FEWEST_ROUNDS, 1)))
        proposals, best, waited, powers = [self.proposal()], math.inf, 0, [0.0]
        for done in range(1, int(min(rounds, allowance / draws)) + 1):
            self.explore(draws)
            if len(self.pool.points) < 2 * self.size + 2:  # Nearly all were impossible.
                return proposals[0], math.inf
            # It is judged before it learns from the new draws.
            log_weights = self.pool.log_weights(proposals[-1])
            weight = self.mean_weight(log_weights)
            waited = waited + 1 if 0.85 * best < weight < math.inf else 0
            best = min(best, weight)
            good = weight < self.good
            if not self.settings.curved:  # Plain components need more, for thin arms.
                good &= bool(log_weights.max() < math.log(LARGEST_WEIGHT))
            level = waited >= self.settings.patience and weight < 1.5 * best
            powers.append(self.refit(log_weights, grow=not good))
            proposals.append(self.proposal())
            stuck = done > 2 * PATIENCE and powers[-1] <= powers[-1 - PATIENCE] < 0.5
            if stuck or (done >= FEWEST_ROUNDS and (good or level)):
                break
        weights = [self.mean_weight(self.pool.log_weights(g)) for g in proposals[-3:]]
        return proposals[-3:][int(np.argmin(weights))], min(weights)

    def mean_weight(self, log_weights: Array) -> float:
        """The mean under π of π/g, or infinity if too few points say."""
        informed = self.pool.effective_size >= self.needed
        return self.pool.mean_weight(log_weights) if informed else math.inf

    def cover(self, points: Array) -> None:
        """Put a new component on each point, and make room for more."""
        for point in points:
            self.fitted = em.added(self.fitted, point, self.rng)
        self.room += 2 * len(points)

    def refit(self, log_weights: Array, grow: bool) -> float:
        """Refit, and return β. To `grow`, add components and leading coordinates."""
        pool, rng, curved = self.pool, self.rng, self.settings.curved
        points, weights, faults, power = self._training_set(log_weights)
        most = min(self.room, int(2 * weights.sum() / self.needed))
        g = em.em_step(self.fitted, points, weights, rng, curved, choose=2 * grow)
        if grow and power >= 1 and len(pool.sources) > 1:
            # Common large weights call for splits, and rare ones for a new component.
            common = (
                np.exp(pool.log_masses + np.minimum(log_weights, 1.5)).sum() > self.good
            )
            if common and len(g) < most:
                count = 1 if curved else min(len(g), most - len(g))
                g = em.split(g, points, weights, faults, count, self.needed)
            scores = pool.waits(log_weights) + rng.gumbel(size=len(log_weights)) / 2
            for row in np.argsort(-scores)[: 2 if self.size <= 4 else 1]:
                if log_weights[row] > 1.5 and len(g) < most:
                    g = em.added(g, pool.points[row], rng)
        for _ in range(1 if len(g) == 1 else 2):
            g = em.em_step(g, points, weights, rng, curved)
        self.fitted = g
        if not curved:
            self.fringes = [self._loose_fit(points, weights)]
            if not len(self.settled):  # Or the populations have looked further afield.
                self.fringes.append(
                    em.widened(em.fit_mixture(points, weights, 1, rng), 2)
                )
        elif power >= 1:
            self.fringes = em.ends(
                g, pool.points, pool.log_masses, self.needed / 3, rng
            )
        return power

    def _training_set(self, log_weights: Array) -> tuple[Array, Array, Array, float]:
        """Points, their weights, how far g falls short at each, and β."""
        pool, tempered = self.pool, len(self.settled) > 0
        # Leaning must leave points enough for plain components to go on splitting.
        fits = 1 if self.settings.curved else max(len(self.fitted) / 4, 1)
        enough = fits * self.needed
        for power in POWERS[:3] if tempered else POWERS:
            weights = truncated(pool.log_masses + (power - 1) * log_weights)
            if weights.sum() >= enough * (2 if power > 1 else 1):
                break
        rows, kept = thinned(
            weights, 2_000 + 2 * self.needed * min(len(self.fitted), 32), self.rng
        )
        points, faults = (
            pool.points[rows],
            kept * np.exp(np.minimum(log_weights[rows], 3)),
        )
        if tempered and pool.effective_size < (
            count := min(WALKERS * self.size, self.draws // 12)
        ):
            self._walk(pool.points[systematic(weights, count, self.rng)])
            each = np.full(
                count * len(self.walkers), 0.3
            )  # Each is much like the last.
            points = np.vstack([points, *self.walkers])
            kept, faults = np.append(kept, each), np.append(faults, each)
        if self.redrawn:
            points = self.redrawn(points, self.rng.random(len(points)))
        return points, kept, faults, power

    def _walk(self, starts: Array) -> None:
        """Where a few draws outweigh the rest, short chains from them fill the gaps."""
        self.rng.shuffle(starts)
        if self.walkers:  # A quarter start afresh, to keep the modes in proportion.
            starts[len(starts) // 4 :] = self.walkers[-1][: -(len(starts) // 4)]
        population = Population(starts, self.proposal(), self.pool.evaluate, self.rng)
        population.move()
        self.walkers = [*self.walkers, population.points][-MEMORY:]

    def _loose_fit(self, points: Array, weights: Array) -> Mixture:
        """Half as many components, which also cover all that the populations found."""
        each = np.full(len(self.settled), weights.sum() / 4 / max(len(self.settled), 1))
        points, weights = np.vstack([points, self.settled]), np.append(weights, each)
        more = max(len(self.fitted) // 2 - len(self.coarse), 0)
        coarse = em.split(self.coarse, points, weights, weights, more, self.needed)
        self.coarse = em.em_step(coarse, points, weights, self.rng)
        return em.loosened(self.coarse, by=0.1)

    def _defensive(self, share: float) -> list[tuple[float, Mixture]]:
        return [(share, self.settings.defensive)] if self.settings.defensive else []
