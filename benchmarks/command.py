"""How long `rwmlib fit` keeps a newcomer waiting, on the coal data.

The first run has nothing compiled, and the next is the same command again. To set
other checkouts beside this one: ``python -m benchmarks.command FOLDER ...``.
"""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

HERE = Path(__file__).parents[1]
FIT = ("-m", "rwmlib", "fit", "rwmlib/mmpp/data/coal.csv", "--unit", "year")
UNIT = ("-c", "import numba")
ROUNDS, REPEATS = 3, 3


def cpu_seconds(words: tuple[str, ...], folder: Path, code: str) -> float:
    """User and system time of a new Python, which keeps compiled code in `code`."""
    before = os.times()
    subprocess.run(
        [sys.executable, *words],
        cwd=folder,  # So that it imports the library that is there.
        env=os.environ | {"NUMBA_CACHE_DIR": code},
        capture_output=True,
        check=True,
    )
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def waits(folder: Path) -> tuple[float, float, float]:
    """The first run, a later one, and an import of Numba to measure them by."""
    with TemporaryDirectory() as code:
        first = cpu_seconds(FIT, folder, code)
        again = median(cpu_seconds(FIT, folder, code) for _ in range(REPEATS))
        unit = median(cpu_seconds(UNIT, folder, code) for _ in range(REPEATS))
    return first, again, unit


def main() -> None:
    if os.name != "posix":
        print("Skipped: this system does not report the CPU time of a child process.")
        return
    folders = [HERE, *map(Path, sys.argv[1:])]
    # The checkouts take turns, so that a slow spell falls on all of them.
    rounds = [[waits(folder) for folder in folders] for _ in range(ROUNDS)]
    print(f"CPU seconds: median (least to most) of {ROUNDS} rounds.")
    unit = median(each[2] for turn in rounds for each in turn)
    print(f"Starting Python and importing Numba: {unit:.2f}")
    for column, name in enumerate(["First run", "Again"]):
        print(f"\n{name:<16}{'Seconds':<24}{'Imports':>8}{'Over this one':>16}")
        ours = median(turn[0][column] for turn in rounds)
        for k, folder in enumerate(folders):
            times = [turn[k][column] for turn in rounds]
            middle = median(times)
            seconds = f"{middle:.2f} ({min(times):.2f} to {max(times):.2f})"
            label = folder.resolve().name if k else "This checkout"
            print(f"{label:<16}{seconds:<24}{middle / unit:8.1f}{middle / ours:16.2f}")


if __name__ == "__main__":
    main()
