"""How often a fit or an evidence misses the highest mode, and gives no warning.

The records have slow changes of level and brief bursts. Run it with
``python -m benchmarks.bursts``.
"""

import argparse
from typing import Any

import numpy as np
from numpy.random import Generator

from rwmlib import mmpp
from rwmlib.mmpp.parameters import sorted_rows
from rwmlib.mmpp.samplers.starting import dispersed_start, walk_from
from rwmlib.sampling import Log, State, Target
from rwmlib.sampling.proposals.em import fit_mixture
from rwmlib.sampling.proposals.mixture import joined
from rwmlib.sampling.proposals.weights import log_sum
from rwmlib.sampling.warmup.modes import optimise

LOW_DRAWS = 6.0  # In log density, for the best draw to be in a lower mode.
LOW_EVIDENCE = 1.0  # In log evidence, beyond three stated errors.
# About how many events, the states, and the other arguments.
CASES: dict[str, tuple[int, int, dict[str, Any]]] = {
    "fit-short": (250, 2, {}),
    "fit-unordered": (1_000, 2, {"ordered": False}),
    "fit-three": (250, 3, {}),
    "fit-three-long": (1_000, 3, {}),
    "fit-no-shortcut": (1_000, 2, {"shortcut": False}),
    "fit-three-tiny": (80, 3, {}),
    "fit-counts": (1_000, 2, {"bins": 300}),
    "fit-three-counts": (1_000, 3, {"bins": 150}),
    "evidence-short": (250, 2, {}),
    "evidence-long": (1_000, 2, {}),
    "evidence-exponential": (1_000, 2, {"prior": "exponential"}),
    "evidence-three": (250, 3, {}),
}


def record(count: int, rng: Generator) -> mmpp.Events:
    """About `count` events from two levels that take turns, and bursts from either."""
    # Each is uniform in its logarithm. `burst` is a multiple of the mean level, and
    # `share` of the events outside bursts.
    lows, highs = [2, 30, 0.03, 1, 4], [8, 3_000, 0.3, 8, 40]
    high, burst, share, size, switches = np.exp(rng.uniform(*np.log([lows, highs])))
    rate = (1 + high) / 2
    duration, psi = count / rate / (1 + share), [1, high, burst * rate, burst * rate]
    Q = np.zeros((4, 4))
    Q[0, 1] = Q[1, 0] = switches / duration
    Q[0, 2] = Q[1, 3] = share * rate / size
    Q[2, 0] = Q[3, 1] = burst * rate / size
    return mmpp.simulate(psi, Q - np.diag(Q.sum(axis=1)), duration, rng).events


def highest_mode(posterior: mmpp.Posterior, rng: Generator) -> State:
    """The best of 30 optimisations in log rates, two in three from random bursts."""
    states, data = posterior.states, posterior.observations
    guesses = [dispersed_start(posterior, 20, rng) for _ in range(30)]
    for guess in guesses[10:]:
        rate = data.count / data.duration
        burst = 3 * rate * 1_000 ** rng.random()
        guess[: states - 1] = rate * rng.lognormal(0, 0.4, states - 1)
        guess[states - 1] = burst
        Q = np.full((states, states), rate * 0.1 ** rng.uniform(1.5, 3))
        Q[:, -1] = rate * 0.1 ** rng.uniform(1, 3)
        Q[-1] = burst / rng.uniform(1, 10)
        guess[states:] = Q[~np.eye(states, dtype=bool)]
    target, axes = Target(posterior, Log()), np.eye(states**2) / 2
    starts = map(target, np.log(sorted_rows(np.array(guesses))))
    tops = [optimise(start, axes, target, [])[0].top for start in starts]
    return max(tops, key=lambda top: top.log_density)


def log_mass(posterior: mmpp.Posterior, rng: Generator) -> float:
    """The evidence in the highest mode: about a lower bound on the whole."""
    target, top = Target(posterior, Log()), highest_mode(posterior, rng)
    logs = []
    for _ in range(3):  # One estimate can be far too high.
        walked = np.array([state.position for state in walk_from(top, target, rng)])
        g = joined([(1, fit_mixture(walked, np.ones(len(walked)), 1, rng))], 0.5)
        points = g.draws(3_000, rng)
        logs.append(log_sum(target.heights(points) - g.log_densities(points)))
    return float(np.median(logs) - np.log(3_000)) + posterior.log_normaliser


def outcome(case: str, number: int) -> str:
    """Whether one record's result is right, or else has a warning or is silent."""
    count, states, options = CASES[case]
    rng, options = np.random.default_rng([count, number]), dict(options)
    events: Any = record(count, rng)
    if bins := options.pop("bins", 0):
        events = mmpp.Counts(*np.histogram(events.times, bins, (0, events.duration)))
    posterior = mmpp.Posterior(events, states, prior=options.get("prior"))
    options |= {"seed": number, "warn": False}
    if case.startswith("fit"):
        run = mmpp.fit(events, states, draws=1_000, **options)
        draws = sorted_rows(run.draws[:, ::10].reshape(-1, states**2))
        reached = Target(posterior, Log()).heights(np.log(draws)).max() + LOW_DRAWS
        right, warned = reached > highest_mode(posterior, rng).log_density, run.problems
    else:
        found = mmpp.evidence(events, states, draws=4_000, **options)
        reached = found.log_evidence + 3 * found.error + LOW_EVIDENCE
        right, warned = (
            reached > log_mass(posterior, rng),
            (found.warning,) if found.warning else (),
        )
    return "right" if right else "warned" if warned else "silent"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first record")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.records)
    print(
        f"{f'Of {len(numbers)} records':<24}{'right':>6}{'warned':>8}  silently wrong"
    )
    for case in arguments.cases:
        with np.errstate(all="ignore"):
            found = [outcome(case, number) for number in numbers]
        silent = [n for n, one in zip(numbers, found, strict=True) if one == "silent"]
        counts = f"{found.count('right'):6}{found.count('warned'):8}"
        print(f"{case:<24}{counts}  {silent}", flush=True)


if __name__ == "__main__":
    main()
