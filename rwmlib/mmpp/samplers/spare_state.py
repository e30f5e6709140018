"""Coordinates that straighten the ridges on which one state is hardly needed."""

from dataclasses import dataclass

import numpy as np

from rwmlib import _math as math
from rwmlib._compile import compiled
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood.many_states import Vector
from rwmlib.sampling import Transform
from rwmlib.sampling.encoding import storable

VISIBLE = 5.0  # Events in a visit, beyond which it does not blend in.
SHARPNESS = 2  # The power of a state's claim, in its chance of being the spare.
FAVOUR = 2.5  # For the busiest state, so that a mode with no spare stays in one piece.


@storable
@dataclass(frozen=True, eq=False)
class SpareState(Transform):
    """`LogRoots` of a spare state's rates, and of what the others' seem to be.

    The spare state comes last, whatever its intensity. A visit to it counts as part of
    the stay that it interrupts, and the other states' rates are averages over such
    stays. The data fix those, however the spare's own rates wander.

    Any state can be called the spare, so d positions give the same ordered rates. They
    share its density, most of which goes to a state that is rare, brief or busy. The
    log of that share is part of the log Jacobian.

    Parameters
    ----------
    units
        As for `LogRoots`: one value for the intensities, and one for the rest.
    """

    units: Array

    def to_parameters(self, position: Array) -> tuple[Array, float]:
        rates, log_jacobians = self.many(position[None])
        return rates[0], log_jacobians.item()

    def many(self, positions: Array) -> tuple[Array, Array]:
        """`to_parameters` for each row."""
        rates, logs = np.zeros(positions.shape), np.empty(len(positions))
        ones = (1.0,) * math.isqrt(len(self.units))
        _fill(ones, np.expm1(positions, order="C"), self.units, rates, logs)
        return rates, logs

    def to_position(self, parameters: Array) -> Array:
        """The position with the largest share, for one set of rates or for each row."""
        rates = np.atleast_2d(parameters)
        spares = self._claims(rates).argmax(axis=0)
        return self._positions(rates, spares).reshape(parameters.shape)

    def redrawn(self, positions: Array, uniforms: Array) -> Array:
        """For each row, one of the d positions with its rates, drawn by their shares.

        That is a Gibbs step. Without it a chain could stay long among the positions of
        a small share, which a learnt proposal may not cover.
        """
        rates = self.many(positions)[0]
        claims = self._claims(rates)
        totals = ((claims / claims.max(axis=0)) ** SHARPNESS).cumsum(axis=0)
        return self._positions(rates, (totals[:-1] < uniforms * totals[-1]).sum(axis=0))

    def _claims(self, rates: Array) -> Array:
        d = math.isqrt(len(self.units))
        Q = np.zeros((d, d, len(rates)))
        Q[~np.eye(d, dtype=bool)] = rates.T[d:]
        claims = Q.sum(axis=1) * (rates.T[:d] + self.units[0]) / _stationary_laws(Q)
        claims[-1] *= FAVOUR
        return np.asarray(claims)

    def _positions(self, rates: Array, spares: Indices) -> Array:
        seeming = np.empty(rates.shape)
        _fill_seeming(np.ascontiguousarray(rates, float), spares, seeming)
        return np.log1p(np.cbrt(seeming / self.units))


def _stationary_laws(Q: Array) -> Array:
    """The stationary law of each Q[:, :, k], by the method of `log_stationary`."""
    Q = Q.copy()
    for last in range(len(Q) - 1, 0, -1):
        Q[:last, last] /= Q[last, :last].sum(axis=0)
        Q[:last, :last] += Q[:last, last, None] * Q[last, None, :last]
    law = np.ones(Q.shape[1:])
    for k in range(1, len(Q)):
        law[k] = (law[:k] * Q[:k, k]).sum(axis=0)
    return law / law.sum(axis=0)


@compiled
def _fill_seeming(rates: Array, spares: Indices, out: Array) -> None:
    """The rates that the other states seem to have, in order, and the spare's last."""
    d = round(math.sqrt(rates.shape[1]))
    psi, Q, ranks = np.empty(d), np.zeros((d, d)), np.empty(d, np.intp)
    for row, spare in enumerate(spares):
        exits = 0.0
        for i in range(d):
            psi[i] = rates[row, i]
            for j in range(d - 1):
                Q[i, j + (j >= i)] = rates[row, d + i * (d - 1) + j]
        for j in range(d):
            exits += Q[spare, j]
        stay = _unseen_stay(psi[spare], exits)
        for i in range(d):
            away = Q[i, spare] * stay  # For each unit of time at home.
            psi[i] = (psi[i] + away * psi[spare]) / (1 + away)
            for j in range(d):
                Q[i, j] /= 1 + away * (j != spare)
        for i in range(d):
            ranks[i] = 0
            for j in range(d):
                ranks[i] += j != spare and (
                    psi[j] < psi[i] or (psi[j] == psi[i] and j < i)
                )
        ranks[spare] = d - 1
        _set_relabelled(psi, Q, ranks, out, row)


@compiled(forceinline=True)
def _set_relabelled(psi: Array, Q: Array, ranks: Indices, out: Array, row: int) -> None:
    """Write the rates to a row of `out`, with state i called `ranks[i]`."""
    d = len(ranks)
    for i in range(d):
        out[row, ranks[i]] = psi[i]
        for j in range(d):
            if j != i:
                column = ranks[j] - (ranks[j] > ranks[i])
                out[row, d + ranks[i] * (d - 1) + column] = Q[i, j]


@compiled(forceinline=True)
def _unseen_stay(intensity: float, leaving: float) -> float:
    """The mean length of a visit, fading to 0 if it has events enough to be seen."""
    return leaving / (leaving**2 + (intensity / VISIBLE) ** 2)


@compiled
def _fill(ones: Vector, roots: Array, units: Array, out: Array, logs: Array) -> None:
    """Undo `_fill_seeming` for each row of ∛(θ/u), and put the states in order."""
    d, log_units = len(ones), 0.0
    for unit in units:
        log_units += math.log(3 * unit)
    rates, Q, ranks = np.empty(d * d), np.zeros((d, d)), np.empty(d, np.intp)
    work, spare = np.empty((2, d)), d - 1
    for row in range(len(roots)):
        logs[row], exits, stretch = log_units, 0.0, 1.0
        for k in range(d * d):
            root = roots[row, k]
            rates[k] = units[k] * root**3
            stretch *= root**2 * (1 + root)
            if not (0 < rates[k] < math.inf and root < 1e60):
                logs[row] = -math.inf
            elif not 1e-90 < stretch < 1e90:  # As a rule, one logarithm serves a row.
                logs[row], stretch = logs[row] + np.log(stretch), 1.0
        for i in range(d):
            for j in range(spare):
                Q[i, j + (j >= i)] = rates[d + i * spare + j]
        for i in range(spare):
            exits += Q[spare, i]
            if i > 0 and not rates[i - 1] < rates[i]:
                logs[row] = -math.inf
        for i in range(spare):
            away = Q[i, spare] * _unseen_stay(rates[spare], exits)
            rates[i] += away * (rates[i] - rates[spare])
            for j in range(spare):  # That stretches ψᵢ and d - 2 switching rates.
                Q[i, j] *= 1 + away
                stretch *= 1 + away
            if not 0 < rates[i] * stretch < math.inf:
                logs[row] = -math.inf
        if logs[row] == -math.inf:
            continue
        for i in range(d):
            ranks[i] = 0
            for j in range(d):
                ranks[i] += rates[j] < rates[i] or (rates[j] == rates[i] and j < i)
        _set_relabelled(rates, Q, ranks, out, row)
        stretch *= _share_of_last(ones, rates, units[0], Q, ranks, work)
        logs[row] += np.log(stretch) if stretch > 0 else -math.inf


@compiled(forceinline=True)
def _share_of_last(
    ones: Vector, psi: Array, unit: float, Q: Array, ranks: Indices, work: Array
) -> float:
    """The last state's share of the claims, as in `_claims`. Q is spoilt."""
    d = len(ones)
    for i in range(d):
        work[0, i] = 0.0
        for j in range(d):
            work[0, i] += Q[i, j]
        work[0, i] *= (1 + psi[i] / unit) * (FAVOUR if ranks[i] == d - 1 else 1.0)
    for last in range(d - 1, 0, -1):  # As in `_stationary_laws`.
        leaving = 0.0
        for j in range(last):
            leaving += Q[last, j]
        for i in range(last):
            Q[i, last] /= leaving
            for j in range(last):
                Q[i, j] = 0.0 if i == j else Q[i, j] + Q[i, last] * Q[last, j]
    total = 0.0
    for k in range(d):
        work[1, k] = k == 0
        for i in range(k):
            work[1, k] += work[1, i] * Q[i, k]
        claim = (work[0, k] / work[1, k]) ** SHARPNESS
        total += claim
    return claim / total
