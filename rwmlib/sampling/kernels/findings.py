"""What the default warm-up learnt about its target, for `Run.problems` to report."""

from typing import NamedTuple

from rwmlib.sampling.encoding import storable


@storable
class Findings(NamedTuple):
    """They go with the kernel, and have no effect on a step.

    Attributes
    ----------
    modes
        How many modes of any weight it found. A ridge may count as several.
    unreached
        Roughly, the share of the mass that lies where the chain hardly ever goes.
    noise
        The sd of the log density at one point.
    endless
        The coordinates along which the density never falls away.
    unfinished
        Whether the search for modes ended while it was still finding them.
    """

    modes: int = 1
    unreached: float = 0.0
    noise: float = 0.0
    endless: tuple[int, ...] = ()
    unfinished: bool = False
