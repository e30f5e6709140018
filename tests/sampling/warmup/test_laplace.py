"""Laplace's approximation and its trial, on targets whose answers are known."""

import math

import numpy as np
import pytest
from scipy import stats

import rwmlib
from rwmlib.sampling import Target
from rwmlib.sampling.warmup.modes import laplace, optimise

CENTRE, SHAPE = np.array([1.0, -2, 3]), np.array([[2, 1, 0], [1, 1, 0.1], [0, 0.1, 3]])


@pytest.mark.parametrize("scale", [1e-3, 1, 30])
def test_it_is_exact_for_a_gaussian(scale):
    normal = stats.multivariate_normal(CENTRE, scale**2 * SHAPE)
    target = Target(lambda x: normal.logpdf(x) + 7)
    reached, converged = optimise(target(CENTRE + 20 * scale), np.eye(3), target, [])
    found = laplace(reached.top, reached.axes, target)
    assert converged and (found.centre - CENTRE) / scale == pytest.approx(0, abs=1e-6)
    assert found.axes @ found.axes.T / scale**2 == pytest.approx(SHAPE, abs=1e-6)
    assert found.log_mass == pytest.approx(
        7, abs=0.125
    )  # The top may be half an sd off.


@pytest.mark.parametrize(
    "density",
    [
        lambda x: x[0] ** 2 - x[1] ** 2,
        lambda x: 0.0,
        lambda x: -x @ x if x[0] > -0.1 else -math.inf,
        lambda x: -(x - 1) @ (x - 1),
        lambda x: -(x[0] ** 2) - (x[1] - 9 * x[0] ** 2) ** 2,
    ],
    ids=["saddle", "flat", "edge", "slope", "bend"],
)
def test_there_is_none_without_a_clear_mode(density):
    target = Target(density)
    assert laplace(target(np.zeros(2)), np.eye(2), target) is None


@pytest.mark.parametrize(("share", "passes"), [(0, True), (0.01, False)])
@pytest.mark.parametrize("seed", range(3))
def test_the_trial_sees_an_arm_with_a_hundredth_of_the_mass(share, passes, seed):
    def density(x):
        arm = np.exp(-((x[0] - 5) ** 2) / 18 - x[1] ** 2 / 2) / 3
        return np.log(np.exp(-x @ x / 2) + share * arm)

    run = rwmlib.sample(density, [0, 0], 10, seed=seed, warn=False)
    assert (len(run.kernels[0].proposal) == 1) == passes
