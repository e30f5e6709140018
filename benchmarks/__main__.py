"""Run every benchmark, or those named: ``python -m benchmarks [NAME ...]``.

Each gets a process of its own, with one thread for linear algebra.
"""

import argparse
import os
import platform
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

NAMES = (
    "likelihood",
    "records",
    "reading",
    "reading_alarms",
    "gibbs",
    "eleventh",
    "waits",
    "growth",
    "peers",
    "states",
    "peers_states",
    "command",
    "own_target",
    "hard_targets",
    "modes",
    "layouts",
    "bursts",
    "coverage",
    "study",
)
PACKAGES = ("rwmlib", "numpy", "numba", "jax", "blackjax", "emcee", "nautilus-sampler")
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def setting() -> str:
    """The hardware and the versions, to quote beside the figures."""
    processor, versions = platform.processor() or platform.machine(), []
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(s for s in lines if s.startswith("model name")).split(": ")[1]
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{package} {version(package)}")
    python = f"Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores; {', '.join([python, *versions])}"


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]}: use {', '.join(NAMES)}")
    print(setting())
    environment, failed = os.environ | dict.fromkeys(THREADS, "1"), []
    for name in names:
        print(f"\n== {name} ==", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        if subprocess.run(command, env=environment).returncode:
            failed.append(name)
    if failed:
        print(f"\nFailed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
