"""The posterior under the rounded likelihood, in the chain's coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rwmlib._types import Array
from rwmlib.mmpp.likelihood.rounded import RoundedLikelihood
from rwmlib.mmpp.posterior import Posterior
from rwmlib.mmpp.samplers.gibbs import require_event_times
from rwmlib.mmpp.samplers.screened.spare_state import SpareState
from rwmlib.sampling.encoding import storable

CHUNK = 1_024  # Positions. More would not stay in the processor's cache.


@storable
@dataclass(frozen=True, eq=False)
class Surrogate:
    """A cheap stand-in for an ordered posterior's log density, at many positions."""

    posterior: Posterior
    transform: SpareState

    def __call__(self, positions: Array) -> Array:
        return self.parts(positions).sum(axis=0)

    def parts(self, positions: Array) -> Array:
        """Two rows: the log prior with its Jacobian, and the rough log-likelihood."""
        rates, log_jacobians = self.transform.many(positions)
        parts = np.full((2, len(rates)), -np.inf)
        rows = np.flatnonzero(log_jacobians > -np.inf)
        for first in range(0, len(rows), CHUNK):
            some = rows[first : first + CHUNK]
            points = rates[some]
            log_prior = self.posterior.prior.log_density(points) + log_jacobians[some]
            parts[:, some] = log_prior, self._likelihood(points)
        return parts

    @cached_property
    def _likelihood(self) -> RoundedLikelihood:
        series = require_event_times(self.posterior)
        return RoundedLikelihood(series, self.posterior.states)
