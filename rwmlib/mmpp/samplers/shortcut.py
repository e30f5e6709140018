"""A short way to Algorithm 11's kernel, for two states that the data show plainly.

Their posterior is nearly Gaussian in the chain's coordinates. So its mode and curvature
give a better proposal than learning does, for a fifth of the evaluations. `plain_mode`
tests for such a posterior, and at any doubt the proposal is learnt as usual.
"""

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.mmpp.posterior import Posterior
from rwmlib.mmpp.samplers import auto
from rwmlib.mmpp.samplers.starting import dispersed_start
from rwmlib.sampling import State, Target
from rwmlib.sampling.learning.laplace import Gaussian, laplace, trial
from rwmlib.sampling.learning.modes import climb
from rwmlib.sampling.runs.chain import quietly
from rwmlib.sampling.runs.progress import counted, progress_bar

FEWEST_EVENTS = 500  # With fewer the tests seldom pass, and learning is quick.
CLIMBS, GUESSES = 6, 20  # Each climb starts from the best of that many guesses.
BURST_CONTRASTS = (10, 100, 1_000)  # ψ₂ over the mean rate, for more climbs.
SAME_HEIGHT = 0.1  # In log density, for two climbs to have found one mode.
STRIDE = 0.2  # A climb's first guess at a posterior sd.
MARGIN = 20.0  # In log mass or log density, for a rival to be negligible.
TRIAL_DRAWS = 800
MEAN_WEIGHT, LARGEST_WEIGHT = 1.15, 5.0  # The most that a trial may show.
WARMUP = 100  # Ample, for a chain that accepts most of its independent proposals.


def plan(
    posterior: Posterior,
    chains: int,
    starts: Array | None,
    rng: Generator,
    progress: bool | None = None,
) -> auto.Plan:
    """`auto.plan`, unless the shortcut serves."""
    two_in_order = posterior.states == 2 and posterior.ordered
    if not two_in_order or posterior.observations.count < FEWEST_EVENTS:
        return auto.plan(posterior, chains, starts, rng, progress)
    own = rng.spawn(1)[0]  # So that trying changes none of a learnt kernel's draws.
    transform = auto.coordinates(posterior)
    with progress_bar("Climbing", None, " evaluations", progress) as bar, quietly():
        target = Target(counted(posterior, bar), transform)
        ends, level = summits(posterior, target, own), one_state_fit(posterior, target)
        gaussian = plain_mode(ends, level, target, own)
        if gaussian is not None and starts is None:
            starts = np.array(
                [start_near(gaussian, target, own) for _ in range(chains)]
            )
    spent = CLIMBS * GUESSES + target.evaluations
    if gaussian is not None and starts is not None:
        return auto.Plan(gaussian.kernel(), transform, starts, spent, WARMUP)
    # Learning covers what one state could explain, but may miss a mode well above that.
    summit = ends[0] if log_likelihood(posterior, ends[0]) > level + MARGIN else None
    learnt = auto.eleventh(posterior, chains, starts, rng, progress, summit)
    return learnt._replace(evaluations=learnt.evaluations + spent)


def summits(posterior: Posterior, target: Target, rng: Generator) -> list[State]:
    """Where climbs from scattered guesses end, highest first."""
    guesses = [dispersed_start(posterior, GUESSES, rng) for _ in range(CLIMBS)]
    guesses += [bursts(posterior, contrast) for contrast in BURST_CONTRASTS]
    states = map(target, target.transform.to_position(np.array(guesses)))
    ends = [climb(s, STRIDE * np.eye(4), target, lambda _: False)[0] for s in states]
    return sorted(ends, key=lambda end: -end.log_density)


def plain_mode(
    ends: list[State], level: float, target: Target, rng: Generator
) -> Gaussian | None:
    """The posterior as a Gaussian, unless there is a sign that it is anything else.

    The signs are a second mode, a ridge on which one state would do, and a poor trial.
    `ends` comes from `summits`, and `level` from `one_state_fit`.
    """
    best = ends[0]
    if any(SAME_HEIGHT < best.log_density - end.log_density < MARGIN for end in ends):
        return None
    gaussian = laplace(best.position, target)
    if gaussian is None or not gaussian.log_mass - MARGIN > level > -np.inf:
        return None
    mean, largest = trial(gaussian, target, TRIAL_DRAWS, rng)
    return gaussian if mean < MEAN_WEIGHT and largest < LARGEST_WEIGHT else None


def bursts(posterior: Posterior, contrast: float) -> Array:
    """Rates that put about a tenth of the events in bursts of three.

    A record may have both slow changes and bursts, and so a mode for each. Random
    guesses seldom lead to the second, even if it is by far the higher.
    """
    data = posterior.observations
    rate, pace = data.count / data.exposed, data.count / data.watched
    return np.array([0.9 * rate, contrast * rate, pace / 30, contrast * pace / 3])


def one_state_fit(posterior: Posterior, target: Target) -> float:
    """The highest log-likelihood of a single intensity.

    The ridges on which two states pass for one have about this likelihood at most, and
    less than all of the prior. So it bounds their log mass, however wide they are.
    """
    data = posterior.observations
    rate, pace = data.count / data.exposed, 1 / data.duration
    point = np.array([rate, rate * (1 + 1e-9), pace, pace])
    return log_likelihood(posterior, target(target.transform.to_position(point)))


def log_likelihood(posterior: Posterior, state: State) -> float:
    return state.model_log_density - float(
        posterior.prior.log_density(state.parameters)
    )


def start_near(gaussian: Gaussian, target: Target, rng: Generator) -> Array:
    """A possible point, drawn with twice the posterior's spread."""
    while True:
        state = target(gaussian.centre + 2 * gaussian.axes @ rng.standard_normal(4))
        if state.log_density > -np.inf:
            return state.parameters
