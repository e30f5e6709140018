"""The default sampler on hard targets whose answers are known exactly.

Each run starts from one naive point, with every setting left alone. It is *right* if,
for every parameter, the share of its draws below each of seven exact quantiles is
within 4.5 Monte Carlo errors of the truth. A run that is not right and gives no
warning is *silently wrong*. Cost is evaluations, warm-up included, for each effective
draw of the worst parameter.

    python -m benchmarks.hard_targets [NAME ...]
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from statistics import median
from time import process_time
from typing import Any

import numpy as np
from numpy.random import Generator

import rwmlib
from rwmlib._types import Array, LogDensity

SEEDS = range(200, 210)
LEVELS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
MOST_ERRORS = 4.5
EXACT_DRAWS = 1_000_000
BATCHES = 25  # In each chain.


@dataclass(frozen=True)
class HardTarget:
    """A log density, a naive start, and `exact(count, rng)` for independent draws."""

    log_density: LogDensity
    start: list[float]
    exact: Callable[[int, Generator], Array]
    bounds: Any = None

    @cached_property
    def quantiles(self) -> Array:
        """Shape (level, parameter)."""
        draws = self.exact(EXACT_DRAWS, np.random.default_rng(0))
        return np.quantile(draws, LEVELS, axis=0)

    def sample(self, seed: int, **options: Any) -> rwmlib.Run:
        options = {"bounds": self.bounds, "seed": seed, "warn": False} | options
        return rwmlib.sample(self.log_density, self.start, **options)


def worst_error(target: HardTarget, draws: Array) -> float:
    """The largest error in a share below a quantile, in Monte Carlo errors.

    `draws` has shape (chain, draw, parameter). The errors come from batch means, and
    are never taken to be less than those of independent draws.
    """
    chains, length, size = draws.shape
    batches = draws[:, : length // BATCHES * BATCHES].reshape(
        chains * BATCHES, -1, size
    )
    worst = 0.0
    for level, quantile in zip(LEVELS, target.quantiles, strict=True):
        shares, spread = (batches <= quantile).mean(axis=1), level * (1 - level)
        variance = np.maximum(shares.var(axis=0, ddof=1), spread / batches.shape[1])
        errors = np.sqrt(variance / len(shares) + spread / EXACT_DRAWS)
        worst = max(worst, float((abs(shares.mean(axis=0) - level) / errors).max()))
    return worst


def two_modes(x: Array) -> float:
    """0.25 N(−5, I) + 0.75 N(5, I)."""
    pull = 5 * x.sum()
    return float(np.logaddexp(-pull, math.log(3) + pull) - x @ x / 2)


def two_modes_draws(size: int, count: int, rng: Generator) -> Array:
    centres = rng.choice([-5, 5], (count, 1), p=[0.25, 0.75])
    return centres + rng.standard_normal((count, size))


CENTRES = np.array([[0, 0, 0], [12, 0, 4], [-6, 14, 0], [0, -10, -15]])
WIDTHS, MASSES = np.array([1, 0.5, 2, 1]), np.array([0.1, 0.2, 0.3, 0.4])


def four_modes(x: Array) -> float:
    """Round Gaussians of unequal widths and masses."""
    squares = ((x - CENTRES) ** 2).sum(axis=1) / WIDTHS**2
    return float(np.logaddexp.reduce(np.log(MASSES / WIDTHS**3) - squares / 2))


def four_modes_draws(count: int, rng: Generator) -> Array:
    modes = rng.choice(4, count, p=MASSES)
    return CENTRES[modes] + WIDTHS[modes, None] * rng.standard_normal((count, 3))


def banana(x: Array) -> float:
    """Haario's strongly twisted Gaussian, with b = 0.1."""
    straightened = x[1] + 0.1 * x[0] ** 2 - 10
    return float(-(x[0] ** 2 / 100 + straightened**2 + x[2:] @ x[2:]) / 2)


def banana_draws(size: int, count: int, rng: Generator) -> Array:
    x = rng.standard_normal((count, size))
    x[:, 0] *= 10
    x[:, 1] += 10 - 0.1 * x[:, 0] ** 2
    return x


def funnel(x: Array) -> float:
    """Neal's funnel: x₀ is N(0, 3²), and is the log variance of the others."""
    others = x[1:] @ x[1:] * np.exp(-x[0]) + (len(x) - 1) * x[0]
    return float(-(x[0] ** 2 / 9 + others) / 2)


def funnel_draws(size: int, count: int, rng: Generator) -> Array:
    x = rng.standard_normal((count, size))
    x[:, 0] *= 3
    x[:, 1:] *= np.exp(x[:, :1] / 2)
    return x


MEASURED = np.array([-2.9, -1.7, -1, -0.5, 0, 0.5, 1, 1.7, 2.9])  # Invented.


def laboratories(x: Array) -> float:
    """The funnel as a prior, with each effect measured once in noise of sd 1."""
    return funnel(x) - float((x[1:] - MEASURED) @ (x[1:] - MEASURED)) / 2


def laboratories_draws(count: int, rng: Generator) -> Array:
    """Draw the log variance from a fine grid. Given that, the rest is Gaussian."""
    grid = np.linspace(-20, 10, 100_001)
    spread = 1 + np.exp(grid)
    log_mass = -(grid**2 / 9 + 9 * np.log(spread) + MEASURED @ MEASURED / spread) / 2
    below = np.cumsum(np.exp(log_mass - log_mass.max()))
    v = np.interp(rng.random(count), below / below[-1], grid)
    variances = 1 / (1 + np.exp(-v[:, None]))
    return np.column_stack([v, rng.normal(variances * MEASURED, np.sqrt(variances))])


EFFECTS = np.array([21.0, -6, 9, 2, 14, -2, 5, 11])  # Invented.
ERRORS = np.array([14.0, 12, 9, 10, 16, 11, 13, 10])


def hierarchy(x: Array) -> float:
    """Eight group means, their mean μ ~ N(0, 5²) and their sd τ ~ half-Cauchy(5)."""
    misses, offsets, mu, tau = (EFFECTS - x[:8]) / ERRORS, x[:8] - x[8], x[8], x[9]
    squares = misses @ misses + offsets @ offsets / tau**2 + mu**2 / 25
    return float(-squares / 2 - 8 * np.log(tau) - np.log1p(tau**2 / 25))


def hierarchy_draws(count: int, rng: Generator) -> Array:
    """Draw τ from a fine grid. Given τ, the rest is Gaussian."""

    def given(tau: Array) -> tuple[Array, Array, Array]:
        weights = 1 / (ERRORS**2 + tau[:, None] ** 2)
        precision = weights.sum(axis=1) + 1 / 25
        return weights, precision, weights @ EFFECTS / precision

    grid = np.linspace(-14, 7, 100_001)
    weights, precision, mean = given(np.exp(grid))
    fit = np.log(weights).sum(axis=1) - weights @ EFFECTS**2 + precision * mean**2
    log_mass = (fit - np.log(precision)) / 2 + grid - np.log1p(np.exp(2 * grid) / 25)
    below = np.cumsum(np.exp(log_mass - log_mass.max()))
    tau = np.exp(np.interp(rng.random(count), below / below[-1], grid))
    _, precision, mean = given(tau)
    mu = rng.normal(mean, precision**-0.5)
    variances = 1 / (1 / ERRORS**2 + 1 / tau[:, None] ** 2)
    means = variances * (EFFECTS / ERRORS**2 + (mu / tau**2)[:, None])
    return np.column_stack([rng.normal(means, np.sqrt(variances)), mu, tau])


def turned(target: HardTarget) -> HardTarget:
    """The same target, rotated so that nothing in it lies along an axis."""
    size = len(target.start)
    rotation = np.linalg.qr(np.cos(np.arange(size**2).reshape(size, size) ** 2))[0]
    return HardTarget(
        lambda x: target.log_density(rotation @ x),
        target.start,
        lambda count, rng: target.exact(count, rng) @ rotation,
    )


TARGETS = {
    "two modes": HardTarget(two_modes, [-5.0] * 2, partial(two_modes_draws, 2)),
    "two modes, 10": HardTarget(two_modes, [-5.0] * 10, partial(two_modes_draws, 10)),
    "four modes": HardTarget(four_modes, [0.0] * 3, four_modes_draws),
    "banana": HardTarget(banana, [0.0] * 2, partial(banana_draws, 2)),
    "banana, 8": HardTarget(banana, [0.0] * 8, partial(banana_draws, 8)),
    "funnel": HardTarget(funnel, [0.0] * 3, partial(funnel_draws, 3)),
    "funnel, 10": HardTarget(funnel, [0.0] * 10, partial(funnel_draws, 10)),
    "laboratories": HardTarget(laboratories, [0.0] * 10, laboratories_draws),
    "hierarchy": HardTarget(
        hierarchy, [0.0] * 9 + [1.0], hierarchy_draws, [None] * 9 + [(0, None)]
    ),
}
# On these easy ones, any warning is a false alarm.
TARGETS["Gaussian, 5"] = HardTarget(
    lambda x: float(-x @ x / 2), [1.0] * 5, lambda n, rng: rng.normal(size=(n, 5))
)
TARGETS["gammas, 10"] = HardTarget(
    lambda x: float((2 * np.log(x) - x).sum()),
    [1.0] * 10,
    lambda n, rng: rng.gamma(3, size=(n, 10)),
    (0, None),
)
TARGETS["t tails, 3"] = HardTarget(
    lambda x: float(-2 * np.log1p(x**2 / 3).sum()),
    [1.0] * 3,
    lambda n, rng: rng.standard_t(3, (n, 3)),
)
TARGETS["turned banana"] = turned(TARGETS["banana"])
TARGETS["turned funnel"] = turned(TARGETS["funnel"])
TARGETS["turned labs"] = turned(TARGETS["laboratories"])


def main(names: list[str] | None = None) -> None:
    rwmlib.ess(np.arange(9), warn=False)  # Imports are not timed.
    print(f"The default sampler over {len(SEEDS)} seeds; the last three are medians")
    print(f"{'':15}right, quiet  warned  silently wrong  warm-up   cost  CPU s")
    for name in names or TARGETS:
        target, verdicts, figures = TARGETS[name], [], []
        for seed in SEEDS:
            began = process_time()
            run = target.sample(seed)
            warned, seconds = bool(run.problems), process_time() - began
            right = worst_error(target, run.draws) <= MOST_ERRORS
            verdicts.append((right and not warned, warned, not right and not warned))
            size = min(rwmlib.ess(x.T, warn=False) for x in run.draws.T)
            spent = run.warmup_evaluations + run.evaluations
            figures.append((run.warmup_evaluations, spent / size, seconds))
        quiet, warnings, wrong = np.sum(verdicts, axis=0)
        warmup, cost, seconds = map(median, zip(*figures, strict=True))
        print(
            f"{name:15}{quiet:12}{warnings:8}{wrong:16}"
            f"{warmup:9,.0f}{cost:7.1f}{seconds:7.1f}"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
