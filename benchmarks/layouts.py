"""How often the default finds every mode, when they are laid out at random.

A layout has two to five modes, about 21 apart, with widths from 0.5 to 2. They are
Gaussian, logistic, skewed or bent, and are stretched and turned. The run starts in one.
The search was tuned on other layouts.

    python -m benchmarks.layouts
"""

from collections.abc import Callable
from itertools import combinations
from statistics import median

import numpy as np
from scipy.stats import ortho_group

import rwmlib
from rwmlib._types import Array

SEEDS, DIMENSIONS = range(2_000, 2_060), (2, 3, 5, 7, 10)
# The log density of one mode, coordinate by coordinate.
SHAPES: list[Callable[[Array], Array]] = [
    lambda z: -(z**2) / 2,
    lambda z: -2 * np.logaddexp(z, -z),
    lambda z: 3 * z - 9 * np.exp(z.clip(max=100) / 3),
    lambda z: -(np.hstack([z[:, :1] + 0.08 * z[:, 1:2] ** 2, z[:, 1:]]) ** 2) / 2,
]


class Layout:
    """A mixture, whose heaviest mode has at most four times the mass of any other."""

    def __init__(self, size: int, seed: int) -> None:
        rng = np.random.default_rng([seed, size])
        count, self.shape = rng.integers(2, 6), SHAPES[seed % len(SHAPES)]
        while True:
            centres = rng.normal(0, 15 / np.sqrt(size), (count, size))
            widths = 2 ** rng.uniform(-1, 1, count)
            pairs = combinations(zip(centres, widths, strict=True), 2)
            if all(np.linalg.norm(a - b) > 4.5 * (v + w) for (a, v), (b, w) in pairs):
                break
        self.centres = centres + rng.normal(0, 5, size)
        lengths = widths[:, None] * rng.lognormal(0, 0.4, (count, size))
        self.maps = ortho_group.rvs(size, count, rng) / lengths[:, :, None]
        self.heights = np.log(rng.uniform(1, 4, count) / lengths.prod(axis=1))

    def parts(self, x: Array) -> Array:
        """Each mode's log density at x."""
        z = np.einsum("kij,kj->ki", self.maps, x - self.centres)
        return np.asarray(self.heights + self.shape(z).sum(axis=1))

    def __call__(self, x: Array) -> float:
        return float(np.logaddexp.reduce(self.parts(x)))

    def sample(self, seed: int) -> tuple[int, int]:
        """How many modes have no draw, and the evaluations in warm-up."""
        run = rwmlib.sample(self, self.centres[0], 250, seed=seed, warn=False)
        visited = {self.parts(x).argmax() for x in np.vstack(list(run.draws))}
        return len(self.centres) - len(visited), run.warmup_evaluations


def main() -> None:
    print(f"dimensions  of {len(SEEDS)}, with no mode missed  median warm-up")
    for size in DIMENSIONS:
        missed, spent = zip(*(Layout(size, s).sample(s) for s in SEEDS), strict=True)
        print(f"{size:10}{missed.count(0):28}{median(spent):16,.0f}", flush=True)


if __name__ == "__main__":
    main()
