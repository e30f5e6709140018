"""Do the residuals repeat each day, week or year, or with some other period?

Hidden states can imitate a cycle, but they switch at random times and so are always
late for it. That leaves residuals in step with the clock, even if the gaps look right.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rwmlib._types import Array
from rwmlib.mmpp.analysis.faults.finding import Finding, Suspicion, uneven
from rwmlib.mmpp.analysis.residuals import Cells, Residuals, joined
from rwmlib.records.calendar import PERIODS, Period, calendar, period_length
from rwmlib.records.cycles import FEWEST_PERIODS, grain
from rwmlib.records.units import duration_text, number_text, seconds_in

MOST_CELLS = 2_000_000
_HARMONICS = 3
_GRID = 2**14  # Cells in the search for an unknown period.
# A week is cut into whole days, so that a daily cycle leaves no mark on it.
_STEPS = {"day": 12, "week": 7, "year": 12}
_NAMES = {"day": "daily cycle", "week": "weekly cycle", "year": "yearly cycle"}
_PARTS = {"day": "two hours have", "week": "day has", "year": "month has"}


class _Blocks(NamedTuple):
    """Stretches of time whose residuals are taken to be independent."""

    of_cell: NDArray[np.intp]
    kinds: NDArray[np.intp]  # Blocks of one kind cover the same part of the period.


def cycles(residuals: Residuals) -> list[Suspicion]:
    """One suspicion for each period that the record can show, for all their number."""
    observed = residuals.sample.observed
    seconds, dated = seconds_in(observed.unit), all(r.origin for r in observed.series)
    # Bare numbers of years need not tell the day of the week.
    periods = [p for p in _STEPS if seconds and (dated or PERIODS[p] >= seconds)]
    found = [_cycle(residuals, period, 1) for period in periods]
    if peak := _unknown_period(residuals):
        found.append(_cycle(residuals, *peak))
    tested = [suspicion for suspicion in found if suspicion]
    return [Suspicion(min(1.0, len(tested) * p), finding) for p, finding in tested]


def _cycle(residuals: Residuals, period: Period, tries: float) -> Suspicion | None:
    """The test of one period, which was the best of some `tries`."""
    observed, steps = residuals.sample.observed, _STEPS.get(str(period), 12)
    length = period_length(period, observed.unit)
    if not FEWEST_PERIODS - 0.01 <= observed.duration / length <= MOST_CELLS / steps:
        return None
    if 2 * grain(observed, length) > 1.05 * length:
        return None
    try:
        calendars = [calendar(r, period, observed.unit) for r in observed.series]
    except ValueError:  # An origin that is only a label.
        return None
    edges = [c.edges(r, steps) for c, r in zip(calendars, observed.series, strict=True)]
    middles = [
        c.turns_at((e[:-1] + e[1:]) / 2) for c, e in zip(calendars, edges, strict=True)
    ]
    turns, cells = joined(middles), residuals.cells(edges)
    if len(np.unique(np.floor(turns))) < FEWEST_PERIODS:
        return None
    # A block pools the series that were watched in it, so a course that they share and
    # that does not repeat counts only once. Few records have many weeks, so a week's
    # blocks are its days, each compared with the same day of the other weeks.
    kinds = 7 if period == "week" else 1
    numbers, block = np.unique(np.floor(turns * kinds), return_inverse=True)
    blocks = _Blocks(block, numbers.astype(int) % kinds)
    step = np.floor(turns * steps).astype(int) % steps
    angles = [2 * np.pi * k * step / steps for k in range(1, _HARMONICS + 1)]
    shapes = [np.array([np.cos(angle), np.sin(angle)]) for angle in angles]
    if period == "week" and observed.series[0].origin:
        shapes[-1] = np.array([step >= 5], float)  # The weekend.
    surplus = _detrended(cells, turns)
    p_value = min(_wave(surplus, cells.expected, shape, blocks) for shape in shapes)
    seen = np.bincount(step, cells.seen).astype(float)
    exposed = np.bincount(step, cells.exposed).astype(float)
    rates = (seen[exposed > 0] + 0.5) / exposed[exposed > 0]
    finding = _finding(period, rates.max() / rates.min(), observed.unit)
    p_value = min(1.0, _HARMONICS * tries * p_value)
    return Suspicion(p_value, finding if uneven(seen, exposed) else None)


def _detrended(cells: Cells, times: Array) -> Array:
    """Seen less expected, less a slow curve: a trend rises in every period alike."""
    weights = cells.expected
    basis = np.vander((times - times.mean()) / np.ptp(times), 3)
    surplus = cells.seen - weights
    curve = np.linalg.lstsq(basis.T * weights @ basis, basis.T @ surplus, rcond=1e-9)[0]
    return surplus - weights * (basis @ curve)


def _wave(surplus: Array, expected: Array, waves: Array, blocks: _Blocks) -> float:
    """The p-value for some mixture of the `waves` in the residuals.

    It is the larger of two. One takes the noise from the model. The other takes it from
    the scatter among blocks, and so is not fooled by bursts that the model misses.
    """
    from scipy.special import chdtrc, fdtrc

    waves = waves - np.average(waves, axis=1, weights=expected)[:, None]
    variances, axes = np.linalg.eigh(waves * expected @ waves.T)
    kept = variances > 1e-6 * expected.sum()  # Windows may hide some phases.
    whitened = (axes[:, kept] / np.sqrt(variances[kept])).T @ waves
    used = np.bincount(blocks.of_cell, expected) > 0
    totals = [np.bincount(blocks.of_cell, row * surplus)[used] for row in whitened]
    kinds, sizes = np.unique(blocks.kinds[used], return_counts=True)
    if not totals or sizes.max() < FEWEST_PERIODS:
        return 1.0
    scores, rank = np.array(totals), len(totals)
    signal = np.sum(scores.sum(axis=1) ** 2)
    alike = [scores[:, blocks.kinds[used] == kind] for kind in kinds[sizes > 1]]
    sizes = sizes[sizes > 1]
    noises = sizes * [each.var(axis=1, ddof=1).sum() for each in alike] + 1e-12
    freedom = noises.sum() ** 2 / np.sum(noises**2 / (sizes - 1))  # Satterthwaite's.
    # Each block varies along one direction only, unless it is a whole period.
    freedom *= rank if len(kinds) == 1 else 1
    return float(max(chdtrc(rank, signal), fdtrc(rank, freedom, signal / noises.sum())))


def _unknown_period(residuals: Residuals) -> tuple[float, float] | None:
    """The period that stands out most in the residuals, and how many were tried."""
    observed = residuals.sample.observed
    start = min(record.start for record in observed.series)
    span = max(record.end for record in observed.series) - start
    size = min(_GRID, 4 * observed.count, MOST_CELLS / 10 * span / observed.duration)
    width = max(span / max(size, 1), grain(observed, span))
    size = round(span / width)
    if size < 64:
        return None
    grid, surplus = np.linspace(start, start + span, size + 1), np.zeros(size)
    firsts = np.searchsorted(grid[1:-1], [r.start for r in observed.series], "right")
    lasts = np.searchsorted(grid[1:-1], [r.end for r in observed.series])
    places = [np.arange(a, b + 1) for a, b in zip(firsts, lasts, strict=True)]
    cells = residuals.cells([grid[each[0] : each[-1] + 2] for each in places])
    np.add.at(surplus, np.concatenate(places), cells.seen - cells.expected)

    fine = 16  # Frequencies tried between two that are independent.
    power = np.abs(np.fft.rfft(surplus, fine * size)) ** 2 + 1e-300
    # A mean of logs is a background that a peak hardly lifts.
    height = np.log(power) - _moving_mean(np.log(power), 60 * fine)
    low, high = 6 * fine, fine * size // 3
    tall = low + np.flatnonzero(height[low:high] >= height[low:high].max() - 1)
    turns = tall[power[tall].argmax()] / fine  # Not a harmonic, if one is as clear.
    period = span / turns
    # The roundest number that drifts by under a tenth of a period over the record.
    rounded = (float(f"{period:.{digits}g}") for digits in range(1, 17))
    return next(p for p in rounded if abs(span / p - turns) < 0.1), size


def _moving_mean(values: Array, width: int) -> Array:
    """Mirrored at the ends. SciPy's takes longer to import than the check to run."""
    padded = np.pad(values, (width // 2, (width - 1) // 2), "reflect")
    totals = np.append(0.0, padded.cumsum())
    return (totals[width:] - totals[:-width]) / width


def _finding(period: Period, ratio: float, unit: str | None) -> Finding:
    if isinstance(period, str):
        name, part, given = _NAMES[period], _PARTS[period], repr(period)
        cycle = name
    else:
        name, part, given = "cycle", "twelfth has", f"{period:.15g}"
        cycle = f"cycle of period {duration_text(period, unit)}"
    return Finding(
        name,
        f"There is a {cycle}: the busiest {part} "
        f"{number_text(float(f'{ratio:.2g}'))} times the rate of the quietest.",
        f"Allow for it by fitting mmpp.estimate_cycle(data, {given}).data.",
        f"Allow for it with --cycle {given.strip(chr(39))}.",
    )
