"""The climbs: they find a higher mode of bursts, and otherwise change no draw."""

import numpy as np
import pytest

from benchmarks import bursts
from rwmlib import mmpp
from rwmlib.mmpp import data
from rwmlib.mmpp.samplers import auto, summits
from rwmlib.sampling import Target

SEEDS = range(4)


def with_bursts(stay, count):
    """Six stays at two levels, and bursts of three that matter far more."""
    rng = np.random.default_rng(1)
    slow = [stay * (k + rng.random(stay * level)) for k, level in enumerate([1, 5] * 3)]
    onsets = rng.uniform(0, 6 * stay - 1, (count, 1))
    brief = onsets + rng.exponential(3e-4, (count, 3)).cumsum(axis=1)
    return mmpp.Events(np.sort(np.concatenate([*slow, *brief])), 0, 6 * stay)


SHORT, LONG = with_bursts(20, 15), with_bursts(60, 45)


def stop_climbing(monkeypatch):
    monkeypatch.setattr(summits, "search", lambda *_: ([], 0))


@pytest.mark.parametrize(
    ("events", "ordered"), [(SHORT, True), (LONG, False)], ids=["short", "unordered"]
)
def test_a_fit_finds_the_bursts(events, ordered):
    def found(seed, shortcut):
        options = {"ordered": ordered, "shortcut": shortcut, "warn": False}
        run = mmpp.fit(events, draws=100, seed=seed, **options)
        return run.draws[:, :, :2].max(axis=2).min() > 300

    assert all(found(seed, True) for seed in SEEDS)
    assert not all(found(seed, False) for seed in SEEDS)  # The negative control.


def test_the_evidence_counts_the_bursts(monkeypatch):
    def estimate(seed):
        return mmpp.evidence(SHORT, draws=2_000, seed=seed, warn=False)

    found = [estimate(seed).log_evidence for seed in SEEDS]
    assert np.ptp(found) < 0.2
    stop_climbing(monkeypatch)  # The negative control.
    assert any(estimate(seed).log_evidence < min(found) - 10 for seed in SEEDS)


@pytest.mark.parametrize("ordered", [True, False])
def test_gibbs_runs_start_from_a_summit_that_they_missed(ordered, monkeypatch):
    def estimate():
        means = [3, 300, 0.1, 300] if ordered else [300, 3, 300, 0.1]
        return mmpp.evidence(SHORT, 2, means, ordered, 2_000, 1, warn=False)

    expected = estimate().log_evidence
    slow = np.array([1, 5, 0.05, 0.05])
    monkeypatch.setattr(mmpp.analysis.model_choice, "_local_start", lambda *_: slow)
    assert estimate().log_evidence == pytest.approx(expected, abs=0.2)
    stop_climbing(monkeypatch)
    assert estimate().log_evidence < expected - 10


@pytest.mark.parametrize("seed", SEEDS)
def test_three_states_get_both_the_levels_and_the_bursts(seed):
    posterior, rng = mmpp.Posterior(SHORT, 3), np.random.default_rng(seed)
    (two, three), _ = summits.search(posterior, rng)
    assert two[1] > 300 and three[2] > 300
    assert three[:2] == pytest.approx([1, 5], rel=0.25)


def test_rough_draws_find_the_bursts():
    def found(seed, climbing):
        posterior, rng = mmpp.Posterior(SHORT), np.random.default_rng(seed)
        highest = summits.search(posterior, rng)[0] if climbing else []
        return auto.rough_draws(posterior, 50, rng, highest)[0][:, 1].min() > 300

    assert all(found(seed, True) for seed in SEEDS)
    assert not all(found(seed, False) for seed in SEEDS)


@pytest.mark.parametrize("prior", ["broad", "exponential"])
def test_with_no_higher_summit_the_evidence_is_unchanged(prior, monkeypatch):
    options = {"draws": 1_000, "seed": 1, "prior": prior, "warn": False}
    climbed = mmpp.evidence(data.coal(), **options)
    stop_climbing(monkeypatch)
    assert climbed == mmpp.evidence(data.coal(), **options)


def test_a_seed_sequence_can_be_used_again():
    seed = np.random.SeedSequence(1)
    first, again = (mmpp.evidence(SHORT, draws=1_000, seed=seed) for _ in range(2))
    assert first == again and seed.n_children_spawned == 0


@pytest.mark.parametrize("times", [[], [0.5], [0.5, 0.5]])
@pytest.mark.parametrize("states", [2, 3])
def test_hardly_any_events(times, states):
    posterior = mmpp.Posterior(mmpp.Events(times, 0, 1), states, np.ones(states**2))
    highest, _ = summits.search(posterior, np.random.default_rng(1))
    assert np.isfinite(posterior(highest[-1]))


@pytest.mark.slow
def test_a_fit_of_three_states_reaches_a_mode_that_tempering_misses():
    rng = np.random.default_rng([1_000, 23])  # A record on which it usually does.
    events = bursts.record(1_000, rng)
    posterior = mmpp.Posterior(events, 3)
    target = Target(posterior, auto.coordinates(posterior))
    with np.errstate(all="ignore"):
        top = bursts.highest_summit(posterior, target, rng).log_density

    def reached(seed, shortcut):
        run = mmpp.fit(events, 3, draws=200, seed=seed, shortcut=shortcut, warn=False)
        positions = target.transform.to_position(run.draws.reshape(-1, 9))
        return target.many(positions).log_density.max() > top - bursts.LOW_DRAWS

    assert all(reached(seed, True) for seed in SEEDS)
    assert not all(reached(seed, False) for seed in SEEDS)  # The negative control.
