"""Settings of the whole process, which a command may change and a library not."""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import LazyLoader, find_spec, module_from_spec

import numpy as np
from threadpoolctl import threadpool_limits

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
NEW_OBJECTS = 5_000_000  # Between searches for garbage. Python's own is 2,000 at most.
LARGE_BLOCK = 30 * 2**20  # Bytes: just under the most that glibc adapts to.
FRAME_SLOTS = 2**15  # A frame just over a power of two leaves almost as much free.


@contextmanager
def tuned() -> Iterator[None]:
    """Spare a fit the work that Python, BLAS and the allocator would do in vain."""
    # Once glibc has freed a large block, it reuses smaller ones. Until then it hands
    # each temporary array back to the system, and pays to have the next one cleared.
    np.empty(LARGE_BLOCK, np.uint8)
    # The matrices are so small that more threads would only wait for each other.
    threads = None if any(map(os.environ.get, THREAD_SETTINGS)) else 1
    # Importing and compiling make many objects that last, and little garbage.
    thresholds = gc.get_threshold()
    gc.set_threshold(NEW_OBJECTS)
    atexit.register(gc.freeze)  # Nor is it worth a search on the way out.
    # SciPy asks NumPy for all its parts. These are slow to import, and go unused.
    for part in "f2py", "testing":
        _import_when_used(part)
    try:
        with threadpool_limits(threads, "blas"):
            yield
    finally:
        gc.set_threshold(*thresholds)


def _import_when_used(part: str) -> None:
    name = f"numpy.{part}"
    if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(np, part, module)


def on_roomy_stack(work: Callable[[], None]) -> None:
    """Do `work` in one large piece of Python's stack.

    CPython takes a small piece from the system whenever a call needs one, and gives it
    back on return. Numba's deep calls cross such borders some 100,000 times.
    """

    def call() -> None:
        work()

    call.__code__ = call.__code__.replace(co_stacksize=FRAME_SLOTS)
    call()
