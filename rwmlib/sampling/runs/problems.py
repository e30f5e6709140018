"""What is wrong with a run, and what to do about it."""

import math
from collections.abc import Iterator

import numpy as np

from rwmlib.diagnostics import ess, summary
from rwmlib.sampling.bounds import Bounded
from rwmlib.sampling.kernels.findings import Findings
from rwmlib.sampling.kernels.leap_and_walk import LeapAndWalk
from rwmlib.sampling.kernels.random_walk import DefaultWalk, RandomWalk
from rwmlib.sampling.kernels.tempering import tempering_problems
from rwmlib.sampling.runs.contents import RunContents
from rwmlib.sampling.warmup.probes import (
    FARTHEST,
    MOST_NOISE,
    describe_noise,
    is_sentinel,
)
from rwmlib.sampling.warmup.search import MOST_MODES

MOST_UNREACHED = 0.003  # A share of the mass. A long run is held to less.
LONGEST_STALL = 100  # In mean waits. A tuned walk on a Gaussian stays far below.
PRIOR_REMEDY = (
    "A flat or 1/x prior on an unbounded range does this, and more draws will not "
    "help. Give it a proper prior, or two finite bounds."
)
NECK_REMEDY = (
    "The likely cause is a funnel's neck, a thin curved ridge or a very heavy tail, "
    "and more draws seldom mend it. Reparameterise: write a parameter whose prior is "
    "N(mu, tau²) as mu + tau * z, and sample z; take the log of one with a long tail."
)


def findings_of(run: RunContents) -> Findings | None:
    """What the default warm-up noticed. A kernel may be wrapped in another."""
    kernel = run.chains[0].kernel
    return getattr(getattr(kernel, "kernel", kernel), "findings", None)


def missed_mass(run: RunContents) -> list[str]:
    """The problems that put the whole mass in doubt, and so the evidence."""
    kernels, findings = [chain.kernel for chain in run.chains], findings_of(run)
    noisy = run.noisy or bool(findings and findings.noise)
    # Causes come before their symptoms.
    found = list(_at_the_limits(run))
    if findings and not found:
        found += _from_warm_up(findings, run)
    walking = all(isinstance(k, RandomWalk | LeapAndWalk) for k in kernels)
    if walking and not (found or noisy):  # Noise makes stalls anywhere.
        found += _stalls(run)
    return found + tempering_problems(kernels)


def find_problems(run: RunContents) -> tuple[str, ...]:
    """Return one message for each kind of trouble. Any about NaNs comes last."""
    found, findings = missed_mass(run), findings_of(run)
    if findings and findings.noise:
        if not run.noisy or findings.noise > MOST_NOISE:
            found.insert(0, describe_noise(findings.noise, run.noisy))
    elif not found and (findings or isinstance(run.chains[0].kernel, DefaultWalk)):
        found += _slow_mixing(run)
    found += summary.find_problems(run.draws, run.names)
    if undefined := sum(chain.undefined for chain in run.chains):
        found.append(
            f"The log density was NaN or +inf at {undefined:,} proposed "
            "points, which were rejected. That is right if they are impossible: "
            "then return -inf there, or pass bounds=. If not, mend the function."
        )
    return tuple(found)


def _at_the_limits(run: RunContents) -> Iterator[str]:
    """An improper target can mix well, held in by nothing but the range of a float."""
    if run.log_density.size > 1 and is_sentinel(run.log_density):
        yield (
            f"The log density is about {run.log_density.max():g} at every draw. If "
            "that marks an impossible point, these draws are only from the prior: "
            "return -inf there, and start at a possible point."
        )
    for i, name in enumerate(run.names if run.draws.size else ()):
        values = run.draws[:, :, i]
        if (abs(values) > FARTHEST).mean() > 0.001:
            yield (
                f"The target looks improper: draws of {name} reach "
                f"{abs(values).max():.1e}. {PRIOR_REMEDY}"
            )
        elif isinstance(run.transform, Bounded):
            for bound in (run.transform.lower[i], run.transform.upper[i]):
                hair = max(1e-14 * abs(bound), FARTHEST**-2)
                if (
                    hair < math.inf
                    and (p := (abs(values - bound) < hair).mean()) > 0.002
                ):
                    yield (
                        f"The target looks improper, or nearly so: {p:.1%} of the "
                        f"draws of {name} are within {hair:.0e} of its bound, "
                        f"{bound:g}, and the rest of that spike is lost to rounding. A "
                        "1/x prior does this. Give it a prior that is finite there."
                    )


def _from_warm_up(findings: Findings, run: RunContents) -> Iterator[str]:
    """These rest on the warm-up's own tests, so more draws cannot silence them."""
    for i in findings.endless:
        yield (
            "The target looks improper: its mass does not fall away as "
            f"{run.names[i]} alone is moved out to {FARTHEST:.0e}, or to within "
            f"{1 / FARTHEST:.0e} of a bound. {PRIOR_REMEDY}"
        )
    if findings.unfinished:
        yield (
            "The search for modes ran out of evaluations while it was still finding "
            "high ones, so it may have missed the highest. Narrow the bounds, start a "
            "chain in each mode that you know of, or allow more with warmup=."
        )
    if findings.modes >= MOST_MODES:
        yield (
            f"The search for modes reached its limit of {findings.modes}, so there "
            "may be more. If they are copies, as when labels can be swapped, constrain "
            "the model to one. If not, pass kernel=rwmlib.sampling.ParallelTempering()."
        )
    steps = run.accepted.size * run.thin
    if findings.unreached > min(MOST_UNREACHED, 0.6 / math.sqrt(max(steps, 1))):
        yield (
            f"Part of the target is out of reach: roughly {findings.unreached:.1%} of "
            "its mass, or more, lies where the proposal hardly ever goes, so the tails "
            f"of these draws may be wrong. {NECK_REMEDY}"
        )


def _stalls(run: RunContents) -> Iterator[str]:
    """A chain that sticks in a place has as much trouble getting there.

    In a neck the longest stall outgrows the square root of the run's length, and so
    the Monte Carlo error. Elsewhere it grows only as the logarithm.
    """
    if not run.accepted.size:
        return
    rate, steps = run.accepted.mean(), run.accepted.size * run.thin
    longest = max(np.diff(np.flatnonzero(np.r_[1, a, 1])).max() for a in run.accepted)
    stall = (longest - 1) * run.thin
    if stall * rate > LONGEST_STALL and stall > math.sqrt(steps) / 3:
        yield (
            f"Part of the target is out of reach: a chain rejected {stall:,} jumps in "
            f"a row, though {rate:.0%} are accepted overall. {NECK_REMEDY}"
        )


def _slow_mixing(run: RunContents) -> Iterator[str]:
    """The ESS for each draw does not rise with the length, so this warning stays.

    A mixture's limit is at least half as high again as what would make a run of the
    default length too short, and at most half of what a tuned walk gives on a
    Gaussian. A plain walk's is at most a fifth of that.
    """
    chain_count, length, size = run.draws.shape
    least, count = min(0.02, 0.15 / size), chain_count * length
    remedy = NECK_REMEDY
    if isinstance(run.chains[0].kernel, DefaultWalk):
        least, remedy = 0.4 * least, f"{remedy} If warmup= was given, leave it out."
    if least * length < 10:  # Too short to tell, and the run is told so.
        return
    for name, chains in zip(run.names, np.moveaxis(run.draws, 2, 0), strict=True):
        if summary.plainly_mixed(chains, math.ceil(least * count)):
            continue
        share = min(ess(chains, m, warn=False) for m in ("bulk", "tail")) / count
        if share < least:
            yield (
                f"Part of the target may be out of reach: the ESS of {name} is only "
                f"{share:.2%} of the draws, and should be {least:.2%} or more, so the "
                f"proposal fits badly and the tails may be wrong. {remedy}"
            )
            return
