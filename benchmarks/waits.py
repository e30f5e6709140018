"""What a whole default `fit` costs: ``python -m benchmarks.waits [CASE ...]``.

The cost is its CPU time, warm-up and end-of-run check included, for each bulk effective
draw of the worst parameter, over the time of one `numpy.exp` of the gaps. Compiling
and importing are left out. The hidden chain leaves each state at rate 1, to the others
equally. A run has converged if it raises no warning about its mixing.
"""

import argparse
import warnings
from functools import partial
from time import process_time
from typing import NamedTuple

import numpy as np

from benchmarks.timing import best_times
from rwmlib import ess, mmpp
from rwmlib.diagnostics.series import SamplingWarning


class Case(NamedTuple):
    psi: tuple[float, ...]
    duration: float
    target: str
    draws: int = 10_000
    binned: bool = False  # In bins of width 1.


class Result(NamedTuple):
    cost: float
    seconds: float
    converged: bool


CASES = {
    "two": Case((10, 30), 100, "≤ 5"),
    "long": Case((10, 30), 20_000, "≤ 4", draws=1_000),
    "three": Case((10, 17, 30), 100, "≤ 100"),
    "four": Case((2, 10, 40, 150), 60, "≤ 700, all converged"),
    "five": Case((1, 5, 20, 80, 320), 100, "converged, in about 120 s"),
    "counts": Case((10, 17, 30), 150, "all converged", binned=True),
}


def simulated(case: Case, seed: int) -> mmpp.Events:
    states = len(case.psi)
    Q = (1 - states * np.eye(states)) / (states - 1)
    events = mmpp.simulate(case.psi, Q, case.duration, seed).events
    assert isinstance(events, mmpp.Events)
    return events


def observed(case: Case, events: mmpp.Events) -> mmpp.Events | mmpp.Counts:
    if not case.binned:
        return events
    return mmpp.Counts(*np.histogram(events.times, np.arange(case.duration + 1)))


def measure(case: Case, seed: int) -> Result:
    """Fit one data set."""
    events = simulated(case, seed)
    data, states = observed(case, events), len(case.psi)
    unit = {"exp": partial(np.exp, -events.gaps)}
    before = best_times(unit, rounds=10)["exp"]
    with warnings.catch_warnings(action="ignore", category=SamplingWarning):
        began = process_time()
        run = mmpp.fit(data, states, draws=case.draws, seed=seed, progress=False)
        seconds = process_time() - began
    exp = min(before, best_times(unit, rounds=10)["exp"])
    size = min(ess(values, warn=False) for values in np.moveaxis(run.draws, 2, 0))
    return Result(seconds / size / exp, seconds, not run.problems)


def load_code(case: Case) -> None:
    """Compile and import what a fit needs, on a short record."""
    events = simulated(case._replace(duration=min(case.duration, 100)), seed=0)
    data = observed(case, events)
    run = mmpp.fit(data, len(case.psi), draws=100, seed=0, progress=False, warn=False)
    ess(run.draws[:, :, 0], warn=False)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.waits")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--each", action="store_true", help="a line for each data set")
    given = parser.parse_args()
    if unknown := [name for name in given.cases if name not in CASES]:
        parser.error(f"there is no case {unknown[0]}: use {', '.join(CASES)}")
    print(f"{'':<8}{'median':>8}{'range':>22}{'seconds':>10}{'converged':>11}  target")
    for name in given.cases or CASES:
        load_code(case := CASES[name])
        results = []
        for seed in given.seeds:
            results.append(measure(case, seed))
            if given.each:
                print(row(f"  {seed}", results[-1:]), flush=True)
        print(f"{row(name, results)}  {case.target}", flush=True)


def row(label: str, results: list[Result]) -> str:
    costs, seconds, converged = np.transpose(results)
    span = f"{costs.min():,.1f} to {costs.max():,.1f}"
    count = f"{converged.sum():.0f} of {len(results)}"
    median, wait = np.median(costs), np.median(seconds)
    return f"{label:<8}{median:8,.1f}{span:>22}{wait:10.2f}{count:>11}"


if __name__ == "__main__":
    main()
