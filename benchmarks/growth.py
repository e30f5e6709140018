"""How a default two-state `fit` grows with the data: ``python -m benchmarks.growth``.

Each kind of record is fitted at its usual size, and at ten and a hundred times that.
Linear growth would multiply time and memory by ten at each step; a fixed cost makes
it less. Time is the median CPU time over three data sets. Memory is the most that one
more fit holds at once, beyond the record itself, as `tracemalloc` sees it. That
includes the arrays made in compiled code.
"""

import argparse
import tracemalloc
from collections.abc import Callable
from time import process_time

import numpy as np

from rwmlib import mmpp
from rwmlib.mmpp import Counts, Events
from rwmlib.records.observations import Data

PSI, Q = (10, 30), ((-1, 1), (1, -1))
DRAWS, SEEDS, FACTORS = 1_000, (1, 2, 3), (1, 10, 100)


def bins(count: int, exposed: bool = False) -> Counts:
    """Bins of about four events. With an exposure each, no two share a matrix."""
    levels = np.random.default_rng(1).uniform(0.5, 1.5, count) if exposed else None
    return Counts(np.zeros(count), 0.2 * np.arange(count + 1), levels)


# The usual size, and how to watch a record of any size.
KINDS: dict[str, tuple[int, Callable[[int], Data]]] = {
    "events": (2_000, lambda size: Events([], 0, size / 20)),
    "bins": (1_000, bins),
    "exposed-bins": (1_000, lambda size: bins(size, exposed=True)),
    "series": (100, lambda size: [Events([], 0, 2)] * size),
    "series-of-bins": (100, lambda size: [bins(10)] * size),
}


def fit(data: Data, seed: int) -> float:
    """Fit the data, and return the CPU seconds that it took."""
    began = process_time()
    mmpp.fit(data, draws=DRAWS, seed=seed, progress=False)
    return process_time() - began


def cost(like: Data) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    records = [mmpp.simulate(PSI, Q, like=like, seed=seed).events for seed in SEEDS]
    seconds = float(np.median(list(map(fit, records, SEEDS))))
    unused = mmpp.simulate(PSI, Q, like=like, seed=SEEDS[0]).events  # Nothing cached.
    tracemalloc.start()
    fit(unused, SEEDS[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.growth")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    kinds = parser.parse_args().kinds or list(KINDS)
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        parser.error(f"there is no kind {unknown[0]}: use {', '.join(KINDS)}")
    print(f"{'':<24}{'CPU s':>8}{'growth':>8}{'peak MB':>10}{'growth':>8}")
    for kind in kinds:
        usual, watch = KINDS[kind]
        fit(mmpp.simulate(PSI, Q, like=watch(usual), seed=0).events, 0)  # Compile.
        before = None
        for size in (usual * factor for factor in FACTORS):
            seconds, memory = now = cost(watch(size))
            rises = (
                [f"{r:.1f}×" for r in np.divide(now, before)] if before else ["", ""]
            )
            row = f"{seconds:8.2f}{rises[0]:>8}{memory:10.1f}{rises[1]:>8}"
            print(f"{size:>8,} {kind:<15}{row}", flush=True)
            before = now


if __name__ == "__main__":
    main()
