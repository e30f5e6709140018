"""`Run.evidence`, on targets whose integrals are known."""

import math

import numpy as np
import pytest
from scipy import stats

import rwmlib
from benchmarks.hard_targets import TARGETS
from rwmlib.sampling import LeapAndWalk, ParallelTempering, RandomWalk, StudentMixture
from rwmlib.sampling.evidence import Evidence, estimate

LOG_TAU = math.log(2 * math.pi)
EXACT = {
    "two modes": LOG_TAU + 25 + math.log(4),
    "banana": LOG_TAU + math.log(10),
    "funnel": 1.5 * LOG_TAU + math.log(3),
    "gammas, 10": 10 * math.log(2),
}


def standardised_errors(name, seeds, **options):
    found = [TARGETS[name].sample(seed, **options).evidence for seed in seeds]
    return np.array([(one.log_evidence - EXACT[name]) / one.error for one in found])


def calibrated(errors):
    return 5e-4 < stats.chi2.cdf(errors @ errors, len(errors)) < 1 - 5e-4


@pytest.mark.slow
def test_its_error_is_calibrated():
    errors = np.concatenate(
        [standardised_errors(n, range(6), draws=500) for n in EXACT]
    )
    assert calibrated(errors) and not calibrated(3 * errors)


@pytest.mark.slow
def test_so_is_that_of_tempering():
    wide = StudentMixture([1.0], [[0, 0]], [100 * np.eye(2)])
    options = {"kernel": ParallelTempering(wide, 6), "warmup": 100, "chains": 1}
    assert calibrated(standardised_errors("two modes", range(12), draws=600, **options))


def test_it_survives_saving_thinning_and_extension(tmp_path):
    banana = TARGETS["banana"]
    whole = banana.sample(1, draws=600)
    banana.sample(1, draws=200).save(tmp_path / "run")
    longer = rwmlib.load(tmp_path / "run").extend(400, banana.log_density, warn=False)
    assert longer.evidence == whole.evidence
    thinned = banana.sample(1, draws=200, thin=3).evidence
    assert (
        abs(thinned.log_evidence - whole.evidence.log_evidence) < whole.evidence.error
    )


def test_a_walk_gives_none():
    assert TARGETS["banana"].sample(1, draws=10, kernel=RandomWalk()).evidence is None


def test_a_poor_proposal_is_said_to_be_unreliable():
    far = StudentMixture([1.0], [[3.0] * 5], [np.eye(5)])
    gaussian = TARGETS["Gaussian, 5"]
    run = gaussian.sample(1, draws=1_000, kernel=LeapAndWalk(far, RandomWalk()))
    assert "unreliable" in run.evidence.warning
    assert gaussian.sample(1, draws=1_000).evidence.warning is None


def test_equal_weights_give_an_exact_evidence_and_no_warning():
    found = estimate(np.tile([0.0, 2.5], (4, 100, 1)), 0.0, 0.0, [])
    assert found == Evidence(2.5, 0.0, 400.0)
