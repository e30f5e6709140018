import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from rwmlib.mmpp.analysis.faults.periodic import _moving_mean


@pytest.mark.parametrize("length", [513, 5_000])
@pytest.mark.parametrize("width", [7, 960])
def test_it_agrees_with_scipy(length, width):
    values = np.random.default_rng(1).normal(-600, 1, length)
    expected = uniform_filter1d(values, width, mode="mirror")
    assert _moving_mean(values, width) == pytest.approx(expected, abs=1e-8)
