"""How often a fit or an evidence misses the highest mode, and gives no warning.

The records have slow changes of level and brief bursts. Each method runs with and
without the climbs of `summits.search`: ``python -m benchmarks.bursts``.
"""

import argparse
from collections import Counter
from typing import Any
from unittest.mock import patch

import numpy as np
from numpy.random import Generator

from rwmlib import mmpp
from rwmlib._types import Array
from rwmlib.mmpp.analysis import importance
from rwmlib.mmpp.analysis.model_choice import _prior_change
from rwmlib.mmpp.parameters import sorted_rows
from rwmlib.mmpp.samplers import auto, summits
from rwmlib.mmpp.samplers.starting import dispersed_start, walk_from
from rwmlib.sampling import State, Target

LOW_DRAWS = 6.0  # In log density, for the best draw to be in a lower mode.
LOW_EVIDENCE = 1.0  # In log evidence, beyond three stated errors.
# About how many events, the states, and the other arguments.
CASES: dict[str, tuple[int, int, dict[str, Any]]] = {
    "fit-short": (250, 2, {}),
    "fit-unordered": (1_000, 2, {"ordered": False}),
    "fit-three": (250, 3, {}),
    "fit-three-long": (1_000, 3, {}),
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


def highest_summit(posterior: mmpp.Posterior, target: Target, rng: Generator) -> State:
    """The best of 30 climbs, two in three of them from random bursts."""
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
    return summits.climb_from(list(sorted_rows(np.array(guesses))), target)[0]


def log_mass(
    posterior: mmpp.Posterior, target: Target, summit: State, rng: Generator
) -> float:
    """The evidence in the mode round `summit`: about a lower bound on the whole."""

    def log_integrand(positions: Array) -> Array:
        found = target.many(positions)
        return found.log_density + _prior_change(posterior, found.parameters)

    guide = np.array([state.position for state in walk_from(summit, target, rng)])
    return importance.integrate(log_integrand, guide, 1_500, rng).log_value


def outcomes(case: str, number: int) -> list[str]:
    """The outcome on one record without the climbs, and with them."""
    count, states, options = CASES[case]
    rng = np.random.default_rng([count, number])
    events = record(count, rng)
    posterior = mmpp.Posterior(events, states, prior=options.get("prior"))
    target = Target(posterior, auto.coordinates(posterior))
    summit = highest_summit(posterior, target, rng)
    options = options | {"seed": number, "warn": False}
    reached, warned = [], []
    searches: list[Any] = [lambda *_: ([], 0), summits.search]
    for search in searches:
        with patch.object(summits, "search", search):
            if case.startswith("fit"):
                run = mmpp.fit(events, states, draws=1_000, **options)
                kept = run.draws[:, ::10].reshape(-1, states**2)
                draws = sorted_rows(kept)
                heights = target.many(target.transform.to_position(draws)).log_density
                reached.append(heights.max() + LOW_DRAWS)
                warned.append(bool(run.problems))
            else:
                found = mmpp.evidence(events, states, draws=4_000, **options)
                reached.append(found.log_evidence + 3 * found.error + LOW_EVIDENCE)
                warned.append(bool(found.warning))
    best = summit.log_density
    if case.startswith("evidence"):
        # One estimate can be too high by more than `LOW_EVIDENCE`.
        best = np.median([log_mass(posterior, target, summit, rng) for _ in range(3)])
    return [
        "right" if height > best else "warned" if warning else "silent"
        for height, warning in zip(reached, warned, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first record")
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.records)
    print(f"Misses in {len(numbers)} records: silent (and with a warning).")
    print(f"{'':<24}{'No climbs':>12}{'Climbs':>12}  Still silent")
    for case in arguments.cases:
        with np.errstate(all="ignore"):
            rows = {number: outcomes(case, number) for number in numbers}
        counts = map(Counter, zip(*rows.values(), strict=True))
        cells = [f"{count['silent']} ({count['warned']})" for count in counts]
        left = [number for number, row in rows.items() if row[1] == "silent"]
        print(f"{case:<24}{cells[0]:>12}{cells[1]:>12}  {left}", flush=True)


if __name__ == "__main__":
    main()
