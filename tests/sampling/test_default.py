"""The default sampler on targets that mislead a random walk."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

import rwmlib
from benchmarks.hard_targets import MOST_ERRORS, TARGETS, two_modes, worst_error
from benchmarks.modes import MODES
from rwmlib.sampling import RandomWalk, SelfTuningWalk, StudentMixture, Target
from rwmlib.sampling.kernels.random_walk import DefaultWalk
from rwmlib.sampling.warmup import pipeline
from rwmlib.sampling.warmup.importance import Learner, Settings
from rwmlib.sampling.warmup.modes import Mode
from rwmlib.sampling.warmup.pool import Pool
from rwmlib.sampling.warmup.reach import REACH, unreached_mass


def normal(x):
    return -x @ x / 2


def sampled(log_density, start, draws=1_500, **options):
    return rwmlib.sample(log_density, start, draws, seed=1, warn=False, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["two modes", "banana", "funnel", "hierarchy"])
def test_a_hard_target_is_right_with_no_warning(name):
    run = TARGETS[name].sample(1, draws=4_000)
    assert not run.problems
    assert worst_error(TARGETS[name], run.draws) < MOST_ERRORS


def test_that_check_catches_a_missed_mode():
    run = TARGETS["two modes"].sample(1, draws=1_000, kernel=SelfTuningWalk())
    assert worst_error(TARGETS["two modes"], run.draws) > 2 * MOST_ERRORS


def test_one_chain_in_one_dimension_weighs_two_modes():
    run = sampled(two_modes, -5.0, 4_000, chains=1)
    far = run.draws[:, :, 0] > 0
    assert abs(far.mean() - 0.75) < 4 * rwmlib.diagnostics.mcse(far) < 0.05


def test_chains_that_cannot_cross_disagree(monkeypatch):
    monkeypatch.setattr(pipeline, "_walk_share", lambda *_: 1.0)
    assert "disagree" in str(sampled(two_modes, [-5.0, -5.0]).problems)


def test_a_start_in_an_empty_mode_is_abandoned():
    def lopsided(x):
        return np.logaddexp(normal(x), normal(x - 1_000) - 40)

    run = sampled(lopsided, [[1_000, 1_000], [0, 0]], chains=2)
    assert not run.problems and run.draws.max() < 10


def test_a_density_may_fail_where_there_is_no_mass():
    failures = []

    def fragile(x):
        if x @ x > 30**2:
            failures.append(x)
            math.log(-1)
        return normal(x)

    assert not sampled(fragile, [0.0, 0.0]).problems and failures


def test_a_saved_run_goes_on_as_if_unbroken(tmp_path):
    banana = TARGETS["banana"]
    banana.sample(1, draws=123).save(tmp_path / "run.npz")
    loaded = rwmlib.load(tmp_path / "run.npz")
    longer = loaded.extend(77, banana.log_density, warn=False)
    whole = banana.sample(1, draws=200)
    assert np.array_equal(longer.draws, whole.draws)
    assert longer.kernels[0].findings == whole.kernels[0].findings


@pytest.mark.parametrize("seed", range(4))
def test_a_number_caps_the_warm_up_or_doubles_it_if_no_mixture_fits(seed):
    run = TARGETS["banana"].sample(seed, draws=10, warmup=600)
    shares = 2 if isinstance(run.kernels[0], RandomWalk) else 1
    assert run.warmup_evaluations < 1.1 * 4 * 600 * shares


IMPROPER = {
    "flat": (lambda x: normal(x[:1]), (0, None)),
    "1/x": (lambda x: normal(x[:1]) - math.log(x[1]), (0, None)),
    "1/x below one": (lambda x: normal(x[:1]) - math.log(x[1]), (0, 1)),
    "1/x under a likelihood that levels off": (
        lambda x: (
            normal(x[:1]) - np.log(x[1] * np.hypot(1, x[1])) - 15 / (1 + x[1] ** 2)
        ),
        (0, None),
    ),
}


@pytest.mark.parametrize("name", IMPROPER)
def test_an_improper_target_is_named_and_a_prior_mends_it(name):
    density, bounds = IMPROPER[name]
    start = {"a": 0, "b": 0.5 if bounds[1] else 3}
    options = {"bounds": {"b": bounds}}
    problem = sampled(density, start, **options).problems[0]
    assert "improper" in problem and " b " in problem
    mended = sampled(lambda x: density(x) + np.log(x[1]) - x[1], start, **options)
    assert not mended.problems


@pytest.mark.parametrize(
    ("density", "bounds"),
    [
        (lambda x: -np.log1p(x[0] ** 2), None),
        (lambda x: -0.9 * np.log(x[0]) - x[0], (0, None)),
        (lambda x: -np.log(x[0] * (1 - x[0])) / 2, (0, 1)),
    ],
)
def test_a_heavy_tail_or_a_spike_is_not_called_improper(density, bounds):
    assert "improper" not in str(sampled(density, 0.5, bounds=bounds).problems)


def test_single_precision_is_not_noise_and_hides_no_mode():
    run = sampled(lambda x: np.float32(two_modes(x) - 500), [-5.0, -5.0])
    assert not run.problems and 0.7 < (run.draws[:, :, 0] > 0).mean() < 0.8


def test_too_many_modes_are_reported():
    def comb(x):
        return 20 * np.cos(x).sum() + normal(x / 10)

    assert "may be more" in str(sampled(comb, [0.0, 0.0], 10).problems)


def test_a_wild_draw_in_a_heavy_tail_does_not_condemn_a_good_proposal():
    def student(points):
        return stats.t(5).logpdf(points[:, 0])

    pool, g = Pool(student, 1, np.random.default_rng(0)), partial(StudentMixture, [1])
    pool.draw(g([[0.0]], [[[4.0]]], degrees=1), 600)
    close, narrow = (g([[0.0]], [[[v]]], degrees=30) for v in (1.5, 0.1))
    assert (pool.log_masses + pool.log_weights(close)).max() > math.log(1e6)
    good, poor = (pool.mean_weight(pool.log_weights(each)) for each in (close, narrow))
    assert good < 10 < poor


def test_the_mass_out_of_reach_is_estimated():
    funnel, rng = TARGETS["funnel"], np.random.default_rng(0)
    target = Target(funnel.log_density)
    mode = Mode(np.zeros(3), 2 * np.eye(3), target(np.zeros(3)))
    learner = Learner([mode], target, rng, Settings())
    learner.explore(20_000)
    g, exact = learner.proposal(), funnel.exact(20_000, rng)
    log_pi = [funnel.log_density(x) for x in exact] - np.log(3 * (2 * np.pi) ** 1.5)
    truth = (log_pi - g.log_densities(exact) > math.log(REACH)).mean()
    assert truth / 5 < unreached_mass(learner.pool, g)[0] < 5 * truth


@pytest.mark.parametrize(("unreached", "at_first"), [(0.01, True), (0.0025, False)])
def test_more_draws_only_raise_the_standard_for_missed_mass(
    monkeypatch, unreached, at_first
):
    monkeypatch.setattr(
        pipeline, "unreached_mass", lambda *_: (unreached, np.empty((0, 1)))
    )
    run = sampled(normal, 0.0)
    assert ("out of reach" in str(run.problems)) == at_first
    assert "out of reach" in str(run.extend(15_000, warn=False).problems)


@pytest.mark.slow
def test_more_draws_do_not_silence_a_proposal_that_mixes_slowly():
    good = sampled(normal, 0.0, 2_000)
    assert not good.problems
    creeping = replace(good.kernels[0], walk=0.15, walk_share=1.0)
    run = sampled(normal, 0.0, 2_000, kernel=creeping, warmup=0)
    assert "too short" in str(run.problems)
    (problem,) = run.extend(60_000, warn=False).problems
    assert "should be 2.00% or more" in problem


@pytest.mark.slow
def test_more_draws_do_not_silence_the_default_walk_in_a_funnel(tmp_path):
    options = {"draws": 20_000, "warmup": 1_000}  # Too short to fit a mixture.
    assert "out of reach" not in str(sampled(normal, np.zeros(10), **options).problems)
    run = sampled(TARGETS["funnel, 10"].log_density, np.zeros(10), **options)
    run.extend(40_000, warn=False).save(tmp_path / "run.npz")
    assert "out of reach" in str(rwmlib.load(tmp_path / "run.npz").problems)


def test_only_the_default_walk_is_held_to_a_least_ess_for_each_draw():
    for walk, warned in [(DefaultWalk, True), (RandomWalk, False)]:
        run = sampled(normal, 0.0, 3_000, kernel=walk(0.05), warmup=0)
        assert ("If warmup= was given" in str(run.problems)) == warned


def test_a_walk_that_stalls_is_reported():
    def spiked(x):  # A thousandth of the mass is in a spike.
        return np.logaddexp(normal(x), normal(x * 1e6) + math.log(1e3))

    options = {"kernel": RandomWalk(2.4), "warmup": 0, "draws": 40_000, "chains": 1}
    assert not sampled(normal, 0.0, **options).problems
    run = sampled(spiked, 0.0, **options)
    stall = int((run.draws[0, :, 0] == 0).sum())
    assert f"rejected {stall:,} jumps" in str(run.problems)


def test_a_short_run_names_only_the_figure_that_failed():
    draws = stats.norm.rvs(size=(1, 300, 1), random_state=1)
    (problem,) = rwmlib.diagnostics.summary.find_problems(draws, ["x"])
    assert "ESS falls to" in problem and "R-hat" not in problem


@pytest.mark.parametrize(
    "name", ["two modes, 10", "two decays", "two lines", "aliased period"]
)
@pytest.mark.slow
def test_a_far_or_narrow_mode_is_found(name):
    case = MODES[name]
    run = case.sample(1)
    assert case.is_right(run)


def test_a_search_that_is_cut_short_says_so():
    run = MODES["aliased period"].sample(1, warmup=3_000)
    assert "still finding" in str(run.problems) and run.evidence.warning


def box(floor):
    """A tent of mean 20 and sd 0.408, on a floor that marks impossible points."""
    return lambda x: np.log1p(-abs(x - 20)).sum() if abs(x - 20).max() < 1 else floor


@pytest.mark.parametrize("floor", [-1e10, -1e30])
@pytest.mark.parametrize("warmup", [None, 50])
def test_a_start_on_a_very_negative_constant_is_named(floor, warmup):
    with pytest.raises(ValueError, match=r"at the start \[75.0, 75.0, 75.0\]"):
        sampled(box(floor), [75] * 3, bounds=(-100, 100), warmup=warmup)


@pytest.mark.parametrize("start", [20.5, 21.2])
def test_from_on_or_near_the_tent_it_is_sampled(start):
    run = sampled(box(-1e10), [start] * 2, bounds=(-100, 100))
    squares = (run.draws[:, :, 0] - 20) ** 2
    assert abs(squares.mean() - 1 / 6) < 4 * rwmlib.diagnostics.mcse(squares) < 0.05


def test_a_prior_on_top_of_that_constant_is_reported():
    run = sampled(lambda x: box(-1e10)(x) + normal(x), [0.0] * 3)
    assert "only from the prior" in run.problems[0]
