"""Settings of the whole process, which a command may change and a library not."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import threadpool_limits

THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
NEW_OBJECTS = 1_000_000  # Between searches for garbage. Python's own is 2,000 at most.
LARGE_BLOCK = 30 * 2**20  # Bytes: just under the most that glibc adapts to.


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
    try:
        with threadpool_limits(threads, "blas"):
            yield
    finally:
        gc.set_threshold(*thresholds)
