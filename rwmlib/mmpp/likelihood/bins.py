"""The matrix Pₙ of each bin, worked out once for all bins that are alike.

Entry (i, j) is the chance, from state i, of the bin's count and then state j. It comes
from `occupation`'s quadrature where that applies, and otherwise from `doubling`.
"""

from collections.abc import Iterator
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from rwmlib._compile import compiled
from rwmlib._lanes import (
    LANES,
    Lanes,
    greatest,
    least,
    load,
    loads,
    replaced,
    room,
    store,
)
from rwmlib._math import inf, log, nan
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood import density, doubling, occupation
from rwmlib.mmpp.likelihood.side_by_side import exp_minus, zeros
from rwmlib.mmpp.likelihood.table import Vector
from rwmlib.mmpp.parameters import pack

MOST_EVENTS = 1_000_000  # In one bin. Rounding errors grow in proportion.
MOST_WORK = 1e9  # Terms that `doubling` may add: some seconds.
SMALL = 1e-80  # Entries this far apart are kept as logarithms.
CHUNK = 8  # Nodes that are left out together, if they add nothing to a sum.


class OutOfReach(ValueError):
    """The rates are valid, but so extreme that the likelihood is refused."""


class Bins:
    """The distinct (width, exposure, count) among some bins, in groups.

    A group has one width, exposures within a factor of four, and counts that are
    small or as close. So one quadrature rule suits it all.

    Attributes
    ----------
    index
        For each bin given, its place among the distinct ones.
    counts, levels
        Of each distinct bin.
    bounds, widths
        Group g is the distinct bins from ``bounds[g]`` up to ``bounds[g + 1]``.
    """

    def __init__(self, counts: Array, widths: Array, levels: Array) -> None:
        from scipy.special import gammaln, xlogy

        if counts.max() > MOST_EVENTS:
            raise ValueError(
                f"A bin holds {counts.max():,.0f} events, and the limit is "
                f"{MOST_EVENTS:,}: use narrower bins."
            )
        widths = evened(widths, 33)  # Closer ones differ only by rounding.
        scales = np.where(levels > 0, np.frexp(levels)[1] // 2, -inf)
        keys = np.array(
            [widths, scales, np.frexp(counts // 32)[1] // 2, levels, counts]
        )
        order = np.lexsort(keys[::-1])
        keys = keys[:, order]
        changes = np.insert(keys[:, 1:] != keys[:, :-1], 0, True, axis=1)
        distinct = changes.any(axis=0)
        self.index = np.empty(len(counts), np.intp)
        self.index[order] = np.cumsum(distinct) - 1
        widths, _, _, self.levels, self.counts = np.ascontiguousarray(keys[:, distinct])
        firsts = np.flatnonzero(changes[:3, distinct].any(axis=0))
        self.bounds, self.widths = np.append(firsts, len(widths)), widths[firsts]
        self.constants = xlogy(self.counts, self.levels) - gammaln(self.counts + 1)
        self._most = np.maximum.reduceat(self.counts, firsts)

        # `doubling` makes one table for all the counts of a width and an exposure.
        tables, self._table = np.unique(widths + 1j * self.levels, return_inverse=True)
        self._table_widths, self._table_levels = tables.real, tables.imag
        self._table_most = np.zeros(len(tables))
        np.maximum.at(self._table_most, self._table, self.counts)
        self._longest = float(widths.max())
        self._largest = float((widths * self.levels).max())

    def batches(self, points: Array) -> Iterator[Indices]:
        """Rows of flat parameters that `side_by_side` can take together.

        A row is left out if it has a rate that is not positive, or is extreme.
        """
        states = isqrt(points.shape[1])
        bound = 1e50 / max(self._largest, self._longest)
        rows = np.flatnonzero(((points > 0) & (points < bound)).all(axis=1))
        grades = self._grades(points[rows])
        # The matrices of one batch should not fill the memory.
        size = int(np.clip(2**23 // (states**2 * len(self.counts)), 1, LANES))
        for grade in np.unique(grades[grades > 0]):
            alike = rows[grades == grade]
            for first in range(0, len(alike), size):
                yield alike[first : first + size]

    def _grades(self, points: Array) -> Indices:
        if points.shape[1] == 4:  # Two states take the same steps at any speed.
            return np.ones(len(points), np.intp)
        return density.grades((1.0,) * isqrt(points.shape[1]), points, self._longest)

    def side_by_side(self, points: Array) -> tuple[Array, Array]:
        """The matrices by quadrature, as (row, bin, i, j), and their log scales.

        A scale is NaN where the method cannot vouch for every entry.
        """
        fastest = (self._grades(points[:1])[0] / density.GRADES) ** 2 / self._longest
        groups = self.bounds, self.widths, self._most
        return _by_quadrature(
            (1.0,) * isqrt(points.shape[1]),
            points,
            fastest,
            (self.counts, self.levels, self.constants),
            groups,
            occupation.legendre_rules(),
        )

    def scaled(self, psi: Array, Q: Array) -> tuple[Array, Array]:
        """`side_by_side` for one set of rates, which may be any that are valid."""
        leaving = occupation.fastest(Q) * self._longest
        if not float(psi.max()) * max(self._largest, self._longest) + leaving < inf:
            raise OutOfReach("A rate times a bin's width is too large for a float.")
        if len(psi) > 2 and leaving > 30 and self._doubling_is_quicker(psi, Q):
            return np.ones((len(self.counts), *Q.shape)), self.counts * np.nan
        matrices, log_scales = self.side_by_side(pack(psi, Q)[None])
        return matrices[0], log_scales[0]

    def logs(
        self,
        psi: Array,
        Q: Array,
        scaled: tuple[Array, Array] | None = None,
        most_work: float = MOST_WORK,
    ) -> Array:
        """The log of every entry, as (bin, i, j). Pass `scaled` if it is to hand."""
        matrices, log_scales = scaled or self.scaled(psi, Q)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(matrices) + log_scales[:, None, None]
        left = np.isnan(log_scales)
        if left.any() and not (len(psi) > 2 and self._doubling_is_quicker(psi, Q)):
            for group, rule in self.rules(psi, Q, left):
                logs[group] = _log_sums(rule, self.counts[group], self.levels[group])
                logs[group] += self.constants[group, None, None]
                left[group] = False
        for places, table in self.tables(psi, Q, left, most_work):
            logs[places] = table[self.counts[places].astype(int)]
        return logs

    def rules(
        self, psi: Array, Q: Array, wanted: NDArray[np.bool_]
    ) -> Iterator[tuple[slice, occupation.Rule]]:
        """Each group that has a wanted bin and a quadrature rule, with that rule."""
        ones, last = (1.0,) * len(psi), None
        rates = occupation.in_lanes(ones, pack(psi, Q)[None])
        back = psi.argsort(kind="stable").argsort()
        for g in np.flatnonzero(np.logical_or.reduceat(wanted, self.bounds[:-1])):
            group, width = slice(*self.bounds[g : g + 2]), self.widths[g]
            if width != last:
                switches, last = occupation.fastest(Q) * width, width
                coefficients = occupation.polynomials(ones, rates, width, switches)
            levels = self.levels[group][0], self.levels[group][-1]
            rule = occupation.rule(
                ones,
                rates,
                coefficients,
                0,
                width,
                self._most[g],
                levels,
                occupation.legendre_rules(),
            )
            if len(rule.totals):
                matrices = np.ascontiguousarray(rule.matrices[:, back][:, :, back])
                yield group, rule._replace(matrices=matrices)

    def tables(
        self,
        psi: Array,
        Q: Array,
        wanted: NDArray[np.bool_],
        most_work: float = MOST_WORK,
    ) -> Iterator[tuple[Indices, Array]]:
        """The wanted bins that share a table of log P₀, log P₁, …, with that table."""
        places = np.flatnonzero(wanted)
        places = places[self._table[places].argsort(kind="stable")]
        tables, firsts = np.unique(self._table[places], return_index=True)
        if self._work(psi, Q, tables) > most_work:
            switches = occupation.fastest(Q) * self._table_widths[tables].max()
            raise OutOfReach(
                f"Counts up to {self._table_most[tables].max():,.0f} would take too "
                f"long at these rates, with {switches:.3g} switches in a bin. Keep "
                f"those below {occupation.MOST_SWITCHES[len(psi) > 2]:,.0f} and every "
                "rate clear of zero, or use narrower bins."
            )
        for k, shared in zip(tables, np.split(places, firsts)[1:], strict=True):
            width, level = self._table_widths[k], self._table_levels[k]
            most = int(self._table_most[k])
            yield shared, doubling.log_table(psi * (width * level), Q * width, most)

    def _work(self, psi: Array, Q: Array, tables: Indices | slice) -> float:
        widths, levels = self._table_widths[tables], self._table_levels[tables]
        rates = psi.max() * (levels * widths) + occupation.fastest(Q) * widths
        return doubling.work(self._table_most[tables], rates, len(psi))

    def _doubling_is_quicker(self, psi: Array, Q: Array) -> bool:
        """Whether switching is so fast that the quadrature would cost more."""
        rates = occupation.fastest(Q) * np.unique(self.widths)
        rates = rates[rates <= occupation.MOST_SWITCHES[1]]
        terms = np.sum((rates + 8 * np.sqrt(rates)) ** 2) / 2 * len(psi) ** 4
        # A term in logarithms costs about five that are not.
        return bool(5 * self._work(psi, Q, slice(None)) < terms)


def evened(widths: Array, bits: int) -> Array:
    """Give their mean to widths that agree to so many binary digits."""
    fractions, powers = np.frexp(widths)
    rounded, index = np.unique(
        np.ldexp(np.round(fractions * 2.0**bits), powers - bits), return_inverse=True
    )
    return (rounded + np.bincount(index, widths - rounded[index]) / np.bincount(index))[
        index
    ]


@compiled
def _by_quadrature(
    ones: Vector,
    points: Array,
    fastest: float,
    bins: tuple[Array, Array, Array],
    groups: tuple[Indices, Array, Array],
    legendre: Array,
) -> tuple[Array, Array]:
    """The density takes the rows side by side, and then each row its bins."""
    (counts, levels, constants), (bounds, widths, most), d = bins, groups, len(ones)
    matrices = np.zeros((len(points), len(counts), d, d))
    log_scales = np.zeros((len(points), len(counts)))
    coefficients = rates = occupation.in_lanes(ones, points)
    for g, width in enumerate(widths):
        if g == 0 or width != widths[g - 1]:
            coefficients = occupation.polynomials(ones, rates, width, fastest * width)
        first, last = bounds[g], bounds[g + 1]
        ends = levels[first], levels[last - 1]
        for row in range(len(points)):
            rule = occupation.rule(
                ones, rates, coefficients, row, width, most[g], ends, legendre
            )
            if len(rule.totals):
                out = matrices[row, first:last], log_scales[row, first:last]
                _sums(ones, rule, counts[first:last], levels[first:last], *out)

    matrix, places = np.empty((d, d)), np.empty(d, np.intp)
    for row in range(len(points)):  # Put the states back in the order given.
        for i in range(d):
            places[i] = density.rank(ones, points[row], i)
        for k in range(len(counts)):
            safe = log_scales[row, k] > -1e290
            for i in range(d):
                for j in range(d):
                    matrix[i, j] = matrices[row, k, places[i], places[j]]
                    safe &= matrix[i, j] > SMALL
            for i in range(d):
                for j in range(d):
                    matrices[row, k, i, j] = matrix[i, j]
            log_scales[row, k] = log_scales[row, k] + constants[k] if safe else nan
    return matrices, log_scales


@compiled
def _sums(
    ones: Vector,
    rule: occupation.Rule,
    counts: Array,
    levels: Array,
    matrices: Array,
    log_scales: Array,
) -> None:
    """Σ weight Λⁿ exp(-mΛ) over the nodes, with `LANES` bins side by side."""
    d, nodes = len(ones), len(rule.totals)
    log_totals, terms = np.empty(nodes), room(nodes, np.float64)
    spare, negligible = room(d, np.float64), np.log(rule.least) - 40
    for g, total in enumerate(rule.totals):
        log_totals[g] = log(total) if total > 0 else -1e300  # 0⁰ is 1.
    for first in range(0, len(counts), LANES):
        size = min(LANES, len(counts) - first)
        for k in range(LANES):
            spare[0, k] = counts[first + min(k, size - 1)]
            spare[1, k] = levels[first + min(k, size - 1)]
        n, m, like = load(spare, 0), load(spare, 1), loads(ones, spare, 0)
        top = smooth = 0 * n - inf  # The largest term, and that but for the atoms.
        for g in range(nodes):
            term = n * log_totals[g] + rule.log_scales[g] - m * rule.totals[g]
            store(terms, g, term)
            if g < d:
                top = greatest(term, top)
            else:
                smooth = greatest(term, smooth)
        top = greatest(smooth, top)

        # With large counts, most nodes add nothing to any entry of these few bins.
        low, high, floor = d, nodes, smooth + negligible
        while low + CHUNK < high and _below(terms, low, floor, spare):
            low += CHUNK
        while low + CHUNK < high and _below(terms, high - CHUNK, floor, spare):
            high -= CHUNK
        spans, limit = ((0, d), (low, high)), 0 * n + 250
        for start, end in spans:
            for g in range(start, end):
                store(terms, g, exp_minus(least(top - load(terms, g), limit), 12, 10))
        for i in range(d):
            row = zeros(like)
            for start, end in spans:
                for g in range(start, end):
                    for j in range(d):
                        weight = rule.matrices.flat[(g * d + i) * d + j]
                        row = replaced(row, j, row[j] + load(terms, g) * weight)
            for j in range(d):
                store(spare, 0, row[j])
                for k in range(size):
                    matrices[first + k, i, j] = spare[0, k]
        store(spare, 0, top)
        for k in range(size):
            log_scales[first + k] = spare[0, k]


@compiled(forceinline=True)
def _below(terms: Array, first: int, floor: Lanes, spare: Array) -> bool:
    """Whether a `CHUNK` of the terms is below the floor in every lane."""
    largest, below = load(terms, first), True
    for g in range(first + 1, first + CHUNK):
        largest = greatest(load(terms, g), largest)
    store(spare, 0, largest - floor)
    for k in range(LANES):
        below &= spare[0, k] < 0
    return below


def _log_sums(rule: occupation.Rule, counts: Array, levels: Array) -> Array:
    """The logs of the same sums, with no entry lost beside a larger one."""
    from scipy.special import logsumexp, xlogy

    sums = np.empty((len(counts), *rule.matrices.shape[1:]))
    with np.errstate(divide="ignore"):
        weights = np.log(rule.matrices) + rule.log_scales[:, None, None]
    at_once = max(1, 2**20 // weights.size)
    for first in range(0, len(counts), at_once):
        some = slice(first, first + at_once)
        terms = (
            xlogy(counts[some, None], rule.totals) - levels[some, None] * rule.totals
        )
        sums[some] = logsumexp(terms[:, :, None, None] + weights, axis=1)
    return sums
