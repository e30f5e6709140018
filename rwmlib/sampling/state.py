"""Where a chain is, and what happened on its last step."""

from typing import NamedTuple

from rwmlib._types import Array
from rwmlib.sampling.encoding import storable


@storable
class State(NamedTuple):
    """One point, seen from the chain's coordinates and from the model's.

    Attributes
    ----------
    position
        The point in the coordinates that the chain moves in.
    log_density
        The log target in those coordinates, so with any Jacobian included.
    parameters
        The same point on the caller's scale.
    model_log_density
        What the caller's function returned there.
    """

    position: Array
    log_density: float
    parameters: Array
    model_log_density: float


class Record(NamedTuple):
    """What one step did.

    Attributes
    ----------
    accepted
        The share of the step's proposals that were accepted.
    component
        Which part of a mixture made the proposal.
    parts
        The record of each update, when the step is a sweep of several.
    log_weights
        For the evidence, if the step gives any: the logs of its estimates of a
        divisor, and of each factor.
    """

    accepted: float
    component: int = 0
    parts: tuple["Record", ...] = ()
    log_weights: tuple[float, ...] = ()


ACCEPTED = Record(1.0)
REJECTED = Record(0.0)
