"""Looking for mass that a walk would miss: in narrow modes, and along ridges."""

import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.hard_targets import banana, banana_draws
from rwmlib.sampling import StudentMixture, Target
from rwmlib.sampling.density import Vectorized
from rwmlib.sampling.warmup.pipeline import find_modes
from rwmlib.sampling.warmup.pool import Pool
from rwmlib.sampling.warmup.reach import HEAVY, overshoots
from rwmlib.sampling.warmup.scatter import by_surprise
from rwmlib.theory.ensemble import average


def searched(log_density, start, seed):
    target, rng = Target(Vectorized(log_density)), np.random.default_rng(seed)
    return find_modes([target.start(start)], target, target, rng, math.inf)


@pytest.mark.parametrize("power", [1, 0.5, 0], ids=["Gaussian", "heavy", "level"])
def test_the_foot_of_a_new_mode_comes_before_higher_points_on_known_slopes(power):
    expected = np.geomspace(100, 10_000, 50)
    falls = 100 * (expected / 100) ** power
    falls[30] *= 0.8
    falls[[3, 45]] = math.inf
    order = by_surprise(falls, expected, 3)
    assert order[0] == 30 and set(order[-2:]) == {3, 45}


@pytest.mark.slow
def test_a_narrow_mode_is_found_among_wide_ones():
    centres = np.array([[0, 0, 0, 0], [16, 9, 0, -8], [-9, 12, 10, 6], [6, -9, 12, 9]])
    widths = np.array([1, 2, 1.5, 0.6])

    def log_density(points):
        squares = ((points[:, None] - centres) ** 2).sum(axis=2) / widths**2
        return np.logaddexp.reduce(-4 * np.log(widths) - squares / 2, axis=1)

    for seed in range(10):
        assert searched(log_density, [0, 0, 0, 0], seed).weighty == 4


def test_a_symmetry_with_endless_copies_ends_the_search_early():
    def copies(points):
        return 20 * np.cos(points).sum(axis=1) - abs(points / 100).max(axis=1) ** 20

    search = searched(copies, [0, 0], 0)
    assert search.full_of_copies and search.target.evaluations < 50_000


@pytest.mark.parametrize("reach", [12, 20])
def test_the_mass_on_the_arms_of_a_ridge_is_weighed(reach):
    rng = np.random.default_rng(reach)
    along = np.arange(-reach, reach + 1, 2.0)
    tangents = np.column_stack([np.ones_like(along), -along / 5])
    shapes = 2 * tangents[:, :, None] * tangents[:, None] + np.diag([1e-3, 1])
    centres = np.column_stack([along, 10 - along**2 / 10])
    g = StudentMixture(stats.norm(0, 10).pdf(along), centres, shapes, degrees=10)

    def heights(points):
        return np.array([banana(x) for x in points]) - math.log(20 * math.pi)

    def weighed():
        pool = Pool(heights, 2, rng)
        pool.draw(g, 1_000)
        trail = searched(heights, [0, 0], rng).trail
        return overshoots(pool, g, math.inf, trail)[0]

    exact = banana_draws(2, 20_000, rng)
    truth = (heights(exact) - g.log_densities(exact) > math.log(HEAVY)).mean()
    found = average([weighed() for _ in range(8)])
    assert truth > 0.005
    assert found.value == pytest.approx(truth, rel=0.3)  # It decides only on a repair.
