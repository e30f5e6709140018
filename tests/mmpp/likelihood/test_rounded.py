"""The rounded likelihood against the exact one."""

import numpy as np
import pytest

from rwmlib import mmpp
from rwmlib.mmpp.likelihood.rounded import RoundedLikelihood
from rwmlib.mmpp.parameters import split

TRUTH = np.array([2.0, 10, 40, *[0.5] * 6])
TIMES = mmpp.simulate(*split(TRUTH), 60.0, seed=1).events.times
WATCHED = TIMES[(TIMES < 20) | (TIMES > 35)]
RECORDS = {
    "plain": [mmpp.Events(TIMES, 0, 60)],
    "one event": [mmpp.Events([0.1], 0, 0.2)],
    "ties": [mmpp.Events(TIMES.round(2), 0, 60)],
    "windows": [mmpp.Events(WATCHED, 0, 60, windows=[(0, 20), (35, 60)])],
    "exposure": [mmpp.Events(TIMES, 0, 60, exposure=([0, 25, 40, 60], [1, 1.3, 0.8]))],
    "series": [
        mmpp.Events(TIMES[(a < TIMES) & (a + 2 > TIMES)], a, a + 2)
        for a in range(0, 60, 2)
    ],
    "a silence that would underflow": [mmpp.Events(TIMES, 0, 1_000)],
}


def near_the_truth(count):
    spread = np.repeat([0.1, 0.5], [3, 6])
    return TRUTH * np.exp(spread * np.random.default_rng(1).normal(size=(count, 9)))


def error(series, exact_series):
    """The spread of the rough value about the exact one."""
    points = near_the_truth(50)
    exact = [mmpp.log_likelihood(exact_series, *split(point)) for point in points]
    return np.std(RoundedLikelihood(series, 3)(points) - exact), np.std(exact)


@pytest.mark.parametrize("case", RECORDS)
def test_it_follows_the_exact_likelihood(case):
    spread, signal = error(RECORDS[case], RECORDS[case])
    assert spread < 0.1 * signal


@pytest.mark.parametrize("states", [2, 4, 5])
def test_so_it_does_with_other_numbers_of_states(states):
    rng = np.random.default_rng(1)
    centre = np.append(np.geomspace(2, 40, states), [0.5] * states * (states - 1))
    points = centre * np.exp(0.2 * rng.normal(size=(50, states**2)))
    exact = [mmpp.log_likelihood(RECORDS["series"], *split(p)) for p in points]
    rough = RoundedLikelihood(RECORDS["series"], states)(points)
    assert np.std(rough - exact) < 0.1 * np.std(exact)


def test_it_does_not_follow_that_of_a_record_without_its_windows():
    spread, signal = error([mmpp.Events(WATCHED, 0, 60)], RECORDS["windows"])
    assert spread > 0.3 * signal


def test_no_row_affects_another():
    rough, points = RoundedLikelihood(RECORDS["plain"], 3), near_the_truth(70)
    points[::7], points[::14] = 1e200, 0.0
    values = rough(points)
    assert (values[::7] == -np.inf).all()
    assert values.tolist() == [rough(point[None]).item() for point in points]
