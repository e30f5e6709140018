"""The default's search, on ordinary models that have a far or narrow mode.

A run is *right* if the share of its draws in one mode is within 4.5 Monte Carlo errors
of the exact one. The search was not tuned on the other decays, or on the last three
cases.

    python -m benchmarks.modes [NAME ...]
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

import rwmlib
from benchmarks.hard_targets import MOST_ERRORS, two_modes
from rwmlib._types import Array, LogDensity
from rwmlib.diagnostics import mcse

SEEDS = range(600, 610)


@dataclass(frozen=True)
class Case:
    """A log density and a start; which draws are in one mode, and its exact mass."""

    log_density: LogDensity
    start: list[float]
    inside: Callable[[Array], Any]
    mass: Callable[[], float]
    bounds: Any = None

    def sample(self, seed: int, **options: Any) -> rwmlib.Run:
        options |= {"bounds": self.bounds, "seed": seed, "warn": False}
        return rwmlib.sample(self.log_density, self.start, 2_000, **options)

    def is_right(self, run: rwmlib.Run) -> bool:
        inside = self.inside(np.moveaxis(run.draws, 2, 0))
        error = mcse(inside) if inside.any() and not inside.all() else 1 / inside.size
        return bool(abs(inside.mean() - self.mass()) < MOST_ERRORS * error)


def planet(period: float, scatter: float, start: float, seed: int) -> Case:
    """A sinusoid seen on 60 nights, at an hour that varies by `scatter` days."""
    rng = np.random.default_rng(seed)
    t = np.sort(rng.choice(300, 60, replace=False)) + rng.normal(0, scatter, 60)
    t -= t.mean()
    y = 2 * np.sin(2 * np.pi * t / period) + rng.normal(size=60)

    def log_density(x: Array) -> float:
        phases = 2 * np.pi * t / x[0]
        misses = y - x[1] * np.sin(phases) - x[2] * np.cos(phases)
        return float(-misses @ misses / 2 - np.log(x[0]) - x[1:] @ x[1:] / 200)

    def mass() -> float:
        """The amplitudes integrate out, and the frequency goes on a fine grid."""
        f = np.arange(0.01, 2, 1e-4)
        waves = np.stack([g(2 * np.pi * np.outer(f, t)) for g in (np.sin, np.cos)], 1)
        M, v = waves @ waves.swapaxes(1, 2) + np.eye(2) / 100, waves @ y
        fits = (v * np.linalg.solve(M, v[..., None])[..., 0]).sum(axis=1)
        logs = (fits - np.linalg.slogdet(M)[1]) / 2 - np.log(f)
        weights = np.exp(logs - logs.max())
        return float(weights[abs(f - 1 / period) < 0.003].sum() / weights.sum())

    bounds = [(0.5, 100), None, None]
    return Case(
        log_density,
        [start, 1, 1],
        lambda x: abs(1 / x[0] - 1 / period) < 0.003,
        mass,
        bounds,
    )


def labelled(
    curve: Callable[[Array, Array], Array], truth: list[float], swapped: tuple[int, int]
) -> Case:
    """A sum of like terms in noise. Any two are in either order half the time."""
    t, (i, j) = np.linspace(0.5, 12, 200), swapped
    y = curve(np.array(truth), t) + np.random.default_rng(1).normal(0, 0.05, len(t))
    return Case(
        lambda x: float(-((curve(x, t) - y) ** 2).sum() / 2 / 0.05**2),
        truth,
        lambda x: x[i] < x[j],
        lambda: 0.5,
    )


def decays(x: Array, t: Array) -> Array:
    return np.asarray(x[0] * np.exp(-t / x[2]) + x[1] * np.exp(-t / x[3]))


def lines(x: Array, t: Array) -> Array:
    """Spectral lines, each with a height, a place and a log width."""
    return np.asarray(
        sum(a * np.exp(-(((t - b) / np.exp(c)) ** 2)) for a, b, c in x.reshape(-1, 3))
    )


def far_pair(size: int, distance: float, seed: int) -> Case:
    """Two unit Gaussians of equal mass, in no special place or direction."""
    first, way = np.random.default_rng(seed).normal(0, 5, (2, size))
    way *= distance / np.linalg.norm(way)

    def log_density(x: Array) -> float:
        return float(np.logaddexp(*(-z @ z / 2 for z in (x - first, x - first - way))))

    def inside(x: Array) -> Any:
        return np.tensordot(way, x, 1) > way @ (first + way / 2)

    return Case(log_density, first.tolist(), inside, lambda: 0.5)


MODES = {
    "false period": planet(6.3, 0.15, 2, 5),
    "aliased period": planet(6.3, 0.05, 10, 5),
    "two decays": labelled(decays, [2, -4, 1.5, 9], (2, 3)),
    "two modes, 10": Case(two_modes, [-5.0] * 10, lambda x: x[0] > 0, lambda: 0.75),
    "two lines": labelled(lines, [1, 3, -0.5, 0.6, 8, 0], (1, 4)),
    "far pair, 10": far_pair(10, 30, 1),
    "short period": planet(1.7, 0.03, 30, 11),
    "long period": planet(41, 0.02, 1, 12),
    "other decays": labelled(decays, [-3, 6, 0.6, 4], (2, 3)),
    "three lines": labelled(lines, [1, 2, -0.5, 0.6, 6, 0, 2, 10, -1], (1, 7)),
    "other pair, 10": far_pair(10, 50, 3),
    "other pair, 15": far_pair(15, 14, 4),
    "distant pair, 12": far_pair(12, 80, 5),
    "close lines": labelled(lines, [0.8, 4, 0, 1.5, 6.5, -0.7, 0.5, 9, 0.2], (1, 4)),
}


def main(names: list[str] | None = None) -> None:
    print(f"{f'Of {len(SEEDS)} seeds':16}right  warned  silently wrong  median warm-up")
    for name in names or MODES:
        runs = [MODES[name].sample(seed) for seed in SEEDS]
        right = np.array([MODES[name].is_right(run) for run in runs])
        warned = np.array([bool(run.problems) for run in runs])
        warmup = median(run.warmup_evaluations for run in runs)
        counts = f"{right.sum():5}{warned.sum():8}{(~right & ~warned).sum():16}"
        print(f"{name:16}{counts}{warmup:16,.0f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
