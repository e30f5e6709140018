"""The random walk Metropolis, after Sherlock, Fearnhead and Roberts (2010)."""

from rwmlib import _garbage, _moved

with _garbage.collection_paused():
    from rwmlib import mmpp
    from rwmlib.diagnostics import SamplingWarning, act, ess
    from rwmlib.sampling import Run, load, sample

__all__ = ["Run", "SamplingWarning", "act", "ess", "load", "mmpp", "sample"]

_moved.forward_old_paths()
