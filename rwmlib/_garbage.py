"""Keep Python's garbage collector from searching where there is nothing to find."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused() -> Iterator[None]:
    """For work that makes many objects and keeps them all, as importing does."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # Else it would undo the program's own freeze.
            gc.freeze()
            gc.unfreeze()  # Now they count as old, and so are seldom searched.
        if enabled:
            gc.enable()
