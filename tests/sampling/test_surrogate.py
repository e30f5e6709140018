"""A surrogate saves exact evaluations if it is fair, and changes no answer if not."""

import numpy as np
import pytest
from scipy import stats

import rwmlib
from benchmarks.hard_targets import MOST_ERRORS, TARGETS, worst_error
from rwmlib.diagnostics import mcse
from rwmlib.sampling import (
    AdaptiveWalk,
    LeapAndWalk,
    RandomWalk,
    SelfTuningWalk,
    StudentMixture,
)
from rwmlib.sampling.kernels.screen import Screen
from rwmlib.sampling.warmup.surrogate import fit_correction

GAUSSIAN, BANANA = TARGETS["Gaussian, 5"], TARGETS["banana"]
POOR = {
    "far off": lambda x: -((x - 6) ** 2).sum() / 2,
    "narrow": lambda x: -x @ x * 8,
    "wide": lambda x: -x @ x / 50,
    "half missing": lambda x: -x @ x / 2 if x[0] > 0 else -np.inf,
    "rippled": lambda x: -x @ x / 2 + 3 * np.sin(40 * x[0]),
    "flat": lambda x: 0.0,
    "undefined": lambda x: np.nan,
}


def spent(run):
    return run.warmup_evaluations + run.evaluations


@pytest.mark.parametrize("name", ["Gaussian, 5", "banana", "two modes, 10"])
def test_a_fair_one_halves_the_exact_evaluations(name):
    target = TARGETS[name]

    def fair(x):
        return 0.9 * target.log_density(x + 0.1) + 0.1 * np.sin(3 * x[0])

    costs = [
        [spent(target.sample(seed, ess=1_000, surrogate=g)) for g in (None, fair)]
        for seed in range(3)
    ]
    alone, helped = np.sum(costs, axis=0)
    assert helped < alone / 2
    run = target.sample(4, draws=2_000, surrogate=fair)
    assert not run.problems and worst_error(target, run.draws) < MOST_ERRORS


@pytest.mark.parametrize("name", POOR)
def test_a_poor_one_changes_no_answer(name):
    run = GAUSSIAN.sample(1, draws=2_000, surrogate=POOR[name])
    assert not run.problems and worst_error(GAUSSIAN, run.draws) < MOST_ERRORS
    found = run.evidence
    assert abs(found.log_evidence - 2.5 * np.log(2 * np.pi)) < 4.5 * found.error


@pytest.mark.parametrize(("ceiling", "level"), [(1, 0), (4, 0), (4, 1.5), (30, -1)])
def test_any_ceiling_gives_the_target_and_a_calibrated_evidence(ceiling, level):
    """The proposal is far off, and the surrogate has the wrong centre and height."""
    g = StudentMixture([1], [[1.2]], [[[1.5]]])
    kernel = LeapAndWalk(g, 1.0, 0.1, screen=Screen(ceiling, 4, level))
    options = {"kernel": kernel, "vectorized": True, "chains": 1, "warn": False}
    options["surrogate"] = lambda x: -((x[:, 0] - 0.4) ** 2) / 2 - 1
    runs = [
        rwmlib.sample(lambda x: -(x[:, 0] ** 2) / 2, 0.0, 400, 20, seed=seed, **options)
        for seed in range(40)
    ]
    means = [run.draws.mean() for run in runs]
    assert stats.ttest_1samp(means, 0).pvalue > 1e-5
    assert stats.ttest_1samp(means, 0.4).pvalue < 1e-5
    truth = np.log(2 * np.pi) / 2
    z = [(run.evidence.log_evidence - truth) / run.evidence.error for run in runs]
    assert abs(np.mean(z)) < 4.5 / len(z) ** 0.5
    assert 1e-5 < stats.chi2.cdf(np.square(z).sum(), len(z)) < 1 - 1e-5


def test_the_evidence_counts_mass_that_only_the_walks_reach(monkeypatch):
    """Draws from g go no further than about 1.5, and 13% of the mass lies beyond."""
    g = StudentMixture([1], [[0.0]], [[[0.1]]], degrees=100)
    kernel = LeapAndWalk(g, RandomWalk(1.5), 0.0, screen=Screen(2, 8, level=0.9))
    options = {"kernel": kernel, "vectorized": True, "chains": 1, "warn": False}

    def normal(x):
        return -(x[:, 0] ** 2) / 2

    def errors():
        found = [
            rwmlib.sample(normal, 0.0, 600, 20, seed=seed, surrogate=normal, **options)
            for seed in range(20)
        ]
        misses = [run.evidence.log_evidence - np.log(2 * np.pi) / 2 for run in found]
        return np.array(misses) / [run.evidence.error for run in found]

    z = errors()
    assert abs(z.mean()) < 4.5 / len(z) ** 0.5
    assert 1e-5 < stats.chi2.cdf(z @ z, len(z)) < 1 - 1e-5
    monkeypatch.setattr(Screen, "log_bridge", lambda _, ratios: 0 * ratios)
    assert errors().mean() < -4.5 / len(z) ** 0.5


def test_a_correction_invents_no_mass_far_from_its_points():
    rng = np.random.default_rng(1)
    points = rng.standard_normal((100, 2))
    errors = 0.2 * np.minimum(points**2, 4).sum(axis=1)
    correction = fit_correction(points, errors, errors.var())
    assert np.std(errors - correction(points)) < errors.std() / 2
    assert abs(correction(100 * points)).max() < 3 * np.ptp(errors)


@pytest.mark.parametrize(
    "fall",
    [lambda s: s / 2, lambda s: 11 * np.log1p(s / 20), lambda s: s / 2 / (s < 50)],
    ids=["Gaussian", "heavy tails", "cut off"],
)
def test_a_mode_that_the_surrogate_lacks_is_found(fall):
    target = TARGETS["two modes"]
    with np.errstate(divide="ignore"):
        run = target.sample(
            1, draws=2_000, surrogate=lambda x: -fall((x + 5) @ (x + 5))
        )
    assert worst_error(target, run.draws) < MOST_ERRORS


@pytest.mark.parametrize("kernel", [RandomWalk(2.0), SelfTuningWalk()], ids=type)
def test_a_walk_gets_delayed_acceptance(kernel):
    options = {"kernel": kernel, "surrogate": lambda x: -((x[0] - 0.5) ** 2) / 3}
    run = rwmlib.sample(lambda x: -x @ x / 2, 0.0, 5_000, seed=1, **options)
    below = run.draws[:, :, 0] < -1
    assert abs(below.mean() - stats.norm.cdf(-1)) < 4.5 * mcse(below)
    assert run.evaluations < 0.7 * below.size


def test_a_loaded_run_needs_its_surrogate_and_goes_on_bit_for_bit(tmp_path):
    def rough(x):
        return 0.9 * BANANA.log_density(x)

    BANANA.sample(1, draws=77, surrogate=rough).save(tmp_path / "run")
    run = rwmlib.load(tmp_path / "run")
    with pytest.raises(ValueError, match="Pass surrogate="):
        run.extend(10, BANANA.log_density)
    longer = run.extend(223, BANANA.log_density, surrogate=rough, warn=False)
    assert (longer.draws == BANANA.sample(1, draws=300, surrogate=rough).draws).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surrogate": 3}, "must be a function"),
        ({"surrogate": lambda x: np.random.default_rng().random()}, "must repeat"),
        ({"surrogate": POOR["wide"], "kernel": AdaptiveWalk(1.0)}, "reversible"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        GAUSSIAN.sample(1, **options)
