"""Following a funnel to its ends, judged by exact draws from it."""

import math

import numpy as np
import pytest

from benchmarks.hard_targets import TARGETS
from rwmlib.sampling import Target
from rwmlib.sampling.warmup import necks
from rwmlib.sampling.warmup.importance import Learner, Settings
from rwmlib.sampling.warmup.modes import Mode, optimise


def round_guess(name, seed):
    """A learner that has drawn from a round proposal, and has fitted nothing."""
    size, target = len(TARGETS[name].start), Target(TARGETS[name].log_density)
    top = optimise(target(np.ones(size)), np.eye(size), target, [])[0].top
    mode = Mode(np.zeros(size), 2 * np.eye(size), top)
    learner = Learner([mode], target, np.random.default_rng(seed), Settings())
    learner.explore(3_000)
    return learner


def missed(learner, end):
    """The share of exact draws that are at this end, with a weight above 100."""
    funnel = TARGETS["turned funnel"]
    exact = funnel.exact(4_000, np.random.default_rng(0))
    log_pi = [funnel.log_density(x) for x in exact] - np.log(3 * (2 * np.pi) ** 1.5)
    thin = log_pi - learner.proposal().log_densities(exact) > math.log(100)
    return (thin & (end * (log_pi - np.median(log_pi)) > 0)).mean()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("end", [necks.NECK, necks.MOUTH])
def test_levels_cover_most_of_an_end_that_the_proposal_missed(end, seed):
    learner = round_guess("turned funnel", seed)
    before = missed(learner, end)
    assert before > 0.01
    assert necks.cover_end(learner, learner.proposal(), end, math.inf) == 0
    assert missed(learner, end) < before / 4


def test_a_neck_that_is_not_followed_to_its_end_is_reported():
    learner = round_guess("turned funnel", 0)
    until = learner.pool.spent + 2 * learner.needed
    assert necks.cover_end(learner, learner.proposal(), necks.NECK, until) > 0.05
    assert learner.pool.spent <= until


def test_a_proposal_that_needs_no_levels_gets_none():
    learner = round_guess("Gaussian, 5", 0)
    learner.refit(learner.pool.log_weights(learner.proposal()), grow=False)
    necks.cover_end(learner, learner.proposal(), necks.NECK, math.inf)
    assert learner.pool.spent > 3_000 + 2 * learner.needed and not learner.levels


@pytest.mark.parametrize(
    ("name", "verdict"), [("turned funnel", True), ("Gaussian, 5", False)]
)
def test_a_funnel_is_told_from_a_gaussian(name, verdict):
    assert necks.may_be_funnel(round_guess(name, 0)) is verdict
