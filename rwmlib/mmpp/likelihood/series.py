"""The likelihood of any number of series of one kind, laid end to end."""

from collections.abc import Iterable, Sequence
from math import inf, isnan, isqrt, nan
from typing import Any

import numpy as np

from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood import log_space, many_states, two_states
from rwmlib.mmpp.likelihood.bins import MOST_WORK, SMALL, Bins, OutOfReach
from rwmlib.mmpp.likelihood.steps import END, EVENT, by_level, steps
from rwmlib.mmpp.likelihood.waiting import waiting_matrices
from rwmlib.mmpp.parameters import log_stationary, unpack
from rwmlib.records.counts import Counts
from rwmlib.records.events import Events
from rwmlib.records.ticks import binned


class EventSeries:
    """Series of events, with their windows and exposure.

    `constant` is the part of the log-likelihood that one state has beyond
    n log ψ - ψ∫m: here the sum of log m over the events.
    """

    def __init__(self, series: Sequence[Events]) -> None:
        lengths, levels, endings = map(
            np.concatenate, zip(*map(steps, series), strict=True)
        )
        self.lengths, self.endings, self.step_levels = lengths, endings, levels
        self.count = sum(map(len, series))
        self.constant = sum(
            float(np.log(each.pieces.at(each.times)).sum())
            for each in series
            if each.exposure is not None
        )
        self.levels, level_of = np.unique(levels, return_inverse=True)
        self.durations = np.asarray(np.bincount(level_of, lengths), float)
        self.longest = np.zeros(len(self.levels))
        np.maximum.at(self.longest, level_of, lengths)
        firsts = np.flatnonzero(np.diff(level_of, prepend=-1))
        ends = np.append(firsts[1:], len(lengths))
        self.runs = np.column_stack([firsts, ends, level_of[firsts]])

        # Starting afresh from the stationary law is an endless wait with m = 0.
        breaks = np.flatnonzero(endings[:-1] == END) + 1
        self.two_state_steps = (
            np.append(self.levels, 0.0),
            np.append(self.durations, 0.0),
            self.count,
            *two_states.interleave_steps(
                np.insert(lengths, breaks, inf),
                np.insert(np.roll(endings == EVENT, 1), breaks, False),
                np.insert(level_of, breaks, len(self.levels)),
            ),
        )

    def __call__(self, psi: Array, Q: Array, log_initial: Array | None) -> float:
        """The log-likelihood. With no `log_initial`, each start is stationary."""
        value = nan
        if len(psi) == 2 and log_initial is None:
            value = two_states.log_likelihood_of_steps(psi, Q, *self.two_state_steps)
        if isnan(value):
            start = log_stationary(Q) if log_initial is None else log_initial
            if len(psi) > 2 or log_initial is not None:
                by_levels = self.levels, self.durations, self.longest
                by_steps = self.lengths, self.endings, self.runs
                value = many_states.log_likelihood_of_steps(
                    (1.0,) * len(psi), psi, Q, start, *by_levels, *by_steps
                )
            if isnan(value):
                value = self._in_logarithms(psi, Q, start)
        return value + self.constant

    def _in_logarithms(self, psi: Array, Q: Array, log_initial: Array) -> float:
        if float(psi.max()) * float(self.levels[-1]) == inf:
            raise OutOfReach(
                "An intensity times the exposure is too large for a float."
            )
        logs = np.empty((len(self.lengths), *Q.shape))
        for level, places in by_level(self.step_levels):
            logs[places] = log_space.log_transitions(
                level * psi, Q, self.lengths[places]
            )
        order = np.insert(
            np.arange(len(logs)), np.flatnonzero(self.endings == END) + 1, -1
        )
        with np.errstate(divide="ignore", over="ignore"):
            logs[self.endings == EVENT] += np.log(psi)
            return float(log_space.forward_pass(log_initial, logs, order)[1].sum())


class CountSeries:
    """Series of counts. `constant` is as for `EventSeries`."""

    def __init__(self, series: Sequence[Counts], most_work: float = MOST_WORK) -> None:
        counts = np.nan_to_num(np.concatenate([each.counts for each in series]))
        widths = np.concatenate([each.widths for each in series])
        index = self._sort(counts, widths, np.concatenate([r.levels for r in series]))
        breaks = np.cumsum([len(each.counts) for each in series])
        self.order = np.insert(index, breaks[:-1], -1)
        self.repeats = np.bincount(index).astype(float)
        self.constant = float(
            self.bins.constants[self.bins.index].sum() + counts @ np.log(widths)
        )
        self.most_work = most_work

    def _sort(self, counts: Array, widths: Array, levels: Array) -> Indices:
        """Find the distinct bins, and return which of them each bin is."""
        self.bins = Bins(counts, widths, levels)
        return self.bins.index

    def many(self, points: Array) -> Array:
        """The value at each row of flat parameters, or NaN if it needs a slower way."""
        values, ones = np.full(len(points), nan), (1.0,) * isqrt(points.shape[1])
        for rows in self.bins.batches(points):
            batch = points[rows]
            values[rows] = many_states.log_products(
                ones, batch, *self._side_by_side(batch), self.repeats, self.order
            )
        return values

    def _side_by_side(self, points: Array) -> tuple[Array, Array]:
        return self.bins.side_by_side(points)

    def scaled(self, psi: Array, Q: Array) -> tuple[Array, Array]:
        """As `Bins.scaled`, for the distinct bins."""
        return self.bins.scaled(psi, Q)

    def logs(
        self, psi: Array, Q: Array, scaled: tuple[Array, Array] | None = None
    ) -> Array:
        """As `Bins.logs`."""
        return self.bins.logs(psi, Q, scaled, self.most_work)

    def __call__(self, psi: Array, Q: Array, log_initial: Array | None) -> float:
        """The log-likelihood. With no `log_initial`, each start is stationary."""
        start = log_stationary(Q) if log_initial is None else log_initial
        matrices, log_scales = self.scaled(psi, Q)
        if not isnan(scale := float(np.einsum("k,k", self.repeats, log_scales))):
            ones = (1.0,) * len(psi)
            return scale + many_states.log_product(ones, start, matrices, self.order)
        logs = self.logs(psi, Q, (matrices, log_scales))
        with np.errstate(over="ignore"):
            return float(log_space.forward_pass(start, logs, self.order)[1].sum())


class TickSeries(CountSeries):
    """Series on a coarse clock. A run of empty ticks is one wait with no event.

    So the cost grows with the events, however many ticks there are.
    """

    def __init__(self, series: Sequence[Events], most_work: float = MOST_WORK) -> None:
        counts = [bins for bins in map(binned, series) if isinstance(bins, Counts)]
        super().__init__(counts, most_work)

    def _sort(self, counts: Array, widths: Array, levels: Array) -> Indices:
        full, index = counts > 0, np.empty(len(counts), np.intp)
        full[0] = True  # `Bins` needs one.
        index[full] = super()._sort(counts[full], widths[full], levels[full])
        waits, which = np.unique((levels + 1j * widths)[~full], return_inverse=True)
        index[~full] = len(self.bins.counts) + which
        self.waits, self.wait_levels = waits.imag.copy(), waits.real.copy()
        self.levels = by_level(self.wait_levels)
        return index

    def _side_by_side(self, points: Array) -> tuple[Array, Array]:
        states = isqrt(points.shape[1])
        waited = [self._waited(*unpack(point, states)) for point in points]
        return _joined(self.bins.side_by_side(points), zip(*waited, strict=True), 1)

    def scaled(self, psi: Array, Q: Array) -> tuple[Array, Array]:
        return _joined(self.bins.scaled(psi, Q), self._waited(psi, Q), 0)

    def _waited(self, psi: Array, Q: Array) -> tuple[Array, Array]:
        matrices, log_scales, safe = many_states.transitions_by_level(
            (1.0,) * len(psi), psi, Q, self.waits, self.wait_levels
        )
        if not safe:
            matrices, log_scales = waiting_matrices(psi, Q, self.waits, self.levels)
        if not matrices.min(initial=1.0) > SMALL:
            log_scales[:] = nan
        return matrices, log_scales

    def logs(
        self, psi: Array, Q: Array, scaled: tuple[Array, Array] | None = None
    ) -> Array:
        matrices, log_scales = scaled or self.scaled(psi, Q)
        size = len(self.bins.counts)
        full = super().logs(psi, Q, (matrices[:size], log_scales[:size]))
        with np.errstate(divide="ignore", invalid="ignore"):
            waited = np.log(matrices[size:]) + log_scales[size:, None, None]
        if np.isnan(log_scales[size:]).any():
            for level, at in self.levels:
                waited[at] = log_space.log_transitions(level * psi, Q, self.waits[at])
        return np.concatenate([full, waited])


def _joined(
    full: Iterable[Any], empty: Iterable[Any], axis: int
) -> tuple[Array, Array]:
    """The matrices of full and of empty ticks end to end, and their scales."""
    matrices, log_scales = (
        np.concatenate(both, axis) for both in zip(full, empty, strict=True)
    )
    return matrices, log_scales
