"""What the command says on stderr while it works."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from tqdm import tqdm

from rwmlib._compile import on_first_compilation

COMPILING = "rwmlib: compiling for this machine. Later runs will start sooner."


@contextmanager
def stage(doing: str, shown: bool | None) -> Iterator[None]:
    """Say what is going on: in a line that is then wiped, if on a terminal."""
    terminal = sys.stderr.isatty() and shown is not False
    if terminal or shown:
        print(
            f"{doing}...", end="\r" if terminal else "\n", file=sys.stderr, flush=True
        )
    try:
        yield
    finally:
        if terminal:
            print(f"\r{'':{len(doing) + 5}}", end="\r", file=sys.stderr, flush=True)


def compiling_announced(arguments: argparse.Namespace) -> AbstractContextManager[None]:
    """Explain the wait if code has to be compiled.

    A program that reads the JSON may take any line on stderr for a warning, so it is
    told only if it asks for progress.
    """
    shown = arguments.progress
    if shown is None:
        shown = sys.stderr.isatty() or not arguments.json
    if not shown:
        return nullcontext()
    return on_first_compilation(lambda: tqdm.write(COMPILING, file=sys.stderr))
