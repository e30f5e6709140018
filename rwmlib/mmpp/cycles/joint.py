"""Profiles and hidden states, fitted together to counts in short cells.

A cell's count is Poisson. Its mean is the cell's exposure, times the intensity of a
hidden Markov state, times one level from each profile. The data choose how closely a
profile's log levels are tied. In a smooth one, all second differences are Gaussian with
one precision. In a sharp one, each first difference has its own, so most can vanish. EM
finds the mode.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rwmlib._compile import compiled
from rwmlib._math import exp, log
from rwmlib._types import Array, Indices

MOST_STATES = 3
# In log evidence, for each rate of the hidden chain: about what the broad prior asks.
CHARGE = 4.0
ROUNDS, TOLERANCE = 100, 0.02  # Of EM: the most, and the change at which it stops.
JUMP = 4.0  # The squared standard score below which a sharp profile drops a jump.
MOST_TO_SWAP = 5_000  # Cells. A longer record has too many switches to need it.
PSEUDO = 0.2  # Events in each state, and jumps of each kind, so that no rate is zero.


class Cells(NamedTuple):
    """Each cell's events and exposure, and whether it opens a series."""

    seen: Array
    exposed: Array
    opens: NDArray[np.bool_]


class Term(NamedTuple):
    """A profile with `size` steps, and the step of each cell."""

    size: int
    steps: Indices
    sharp: bool


class Mode(NamedTuple):
    """A fit. The last row of `P`, the transition matrix, is the first state's law."""

    logs: Array  # Of the levels, term after term.
    precisions: Array  # Of their differences.
    psi: Array
    P: Array
    log_evidence: float = -np.inf


def height(mode: Mode) -> float:
    """The key by which modes are compared."""
    return mode.log_evidence


class Model:
    """Some cells, and the profiles that they are taken to follow."""

    def __init__(self, cells: Cells, terms: list[Term]) -> None:
        self.cells, self.sizes = cells, [term.size for term in terms]
        self.count = float(cells.seen.sum())
        self.rate = self.count / float(cells.exposed.sum())
        firsts, size = np.cumsum([0, *self.sizes]), sum(self.sizes)
        self.blocks = [slice(*firsts[k : k + 2]) for k in range(len(terms))]
        # Cells that share all their steps are of one kind.
        code = np.zeros(len(cells.seen), np.intp)
        for term in terms:
            code = np.unique(code * term.size + term.steps, return_inverse=True)[1]
        self.kinds, examples = code, np.unique(code, return_index=True)[1]
        self.columns = np.empty((len(examples), len(terms)), np.intp)
        self.sharp = np.repeat([term.sharp for term in terms], self.sizes) > 0
        self.differences = np.zeros((size, size))
        self.centring = np.zeros((size, size))  # Holds each mean log level at zero.
        for k, (term, block) in enumerate(zip(terms, self.blocks, strict=True)):
            self.columns[:, k] = block.start + term.steps[examples]
            rises = np.roll(np.eye(term.size), 1, axis=0) - np.eye(term.size)
            self.differences[block, block] = rises if term.sharp else rises @ rises
            self.centring[block, block] = 100 * self.count / term.size
        self.seen = self._by_step(np.bincount(self.kinds, cells.seen))

    def best(self, *starts: Mode) -> Mode:
        """The best mode with up to `MOST_STATES`, from these starts and its own."""
        flat = np.zeros(len(self.seen))
        steady = self.optimise(self.start(flat, 1))
        modes = [steady, *(self.optimise(s) for s in starts if len(s.psi) > 1)]
        for states in (2, MOST_STATES, 2):
            best = max(modes, key=height)
            if states > len(best.psi) + 1:
                break
            # The profiles begin with all the variation, and with what states leave.
            modes.append(self.optimise(self.start(steady.logs, states)))
            if self.sizes and best is not steady:
                modes.append(self.optimise(self.start(best.logs, states)))
        best = max(modes, key=height)
        if self.sizes and len(best.psi) > 1 and len(self.kinds) <= MOST_TO_SWAP:
            best = self._swapped(best)
        return best

    def _swapped(self, best: Mode) -> Mode:
        """Try each part of the last profile a state higher, and a state lower.

        Over a few periods, a phase may always have been in one state, and EM cannot
        then cross from the reading in which it was the other.
        """
        size, block = self.sizes[-1], self.blocks[-1]
        rise = np.ptp(np.log(best.psi)) / (len(best.psi) - 1)
        for centre in np.arange(6) / 6:
            distances = np.abs((np.arange(size) / size - centre + 0.5) % 1 - 0.5)
            bump = rise * np.clip(2 - 8 * distances, 0, 1)
            for change in (bump, -bump):
                start = self.start(best.logs.copy(), len(best.psi))
                start.logs[block] += change - change.mean()
                trial = self.optimise(start._replace(psi=best.psi * exp(change.mean())))
                best = max(best, trial, key=height)
        return best

    def start(self, logs: Array, states: int) -> Mode:
        """States of widely different intensities, which last some ten cells each."""
        psi = self.rate * np.geomspace(0.5, states**1.5, states)
        P = 0.1 / states + 0.9 * np.eye(states + 1, states)
        P[-1] = 1 / states
        loose = np.where(self.sharp, 3, np.repeat(self.sizes, self.sizes) ** 3 / 300)
        return Mode(logs, loose, psi, P)

    def optimise(self, mode: Mode) -> Mode:
        """EM, with one Newton step on the profiles and one update of the precisions."""
        logs, precisions, psi, P, _ = mode
        last = -np.inf
        places = self.sharp * np.log(np.repeat(self.sizes, self.sizes))
        for done in range(ROUNDS):
            value, seen, exposed, jumps, expected = self._expect(logs, psi, P)
            prior = self._prior(precisions)
            curvature = prior + self._information(expected)
            # Laplace's method, as if the states were known. That undersells a profile.
            volume = np.linalg.slogdet(prior)[1] - np.linalg.slogdet(curvature)[1]
            value += (volume - logs @ prior @ logs) / 2 - CHARGE * len(psi) ** 2
            # How far each difference is set by the data. A jump pays for its place.
            covariance, D = np.linalg.inv(curvature), self.differences
            free = precisions * np.sum(D @ (np.linalg.inv(prior) - covariance) * D, 1)
            value -= free @ places
            mode = Mode(logs, precisions, psi, P, value)
            if abs(value - last) < TOLERANCE:
                break
            last = value
            # The intensities take up the level, and the profiles only the shape.
            expected *= self.count / expected.sum()
            step = covariance @ (self.seen - self._by_step(expected) - prior @ logs)
            logs = logs + step / max(1.0, np.abs(step).max(initial=0.0))
            # MacKay's update. Jumps are dropped gradually, since each hides the next.
            free, squares = np.maximum(free, 1e-6), (D @ logs) ** 2 + 1e-16
            precisions = min(JUMP, 1 + done / 4) * free / squares
            for block in self.blocks:
                if not self.sharp[block.start]:
                    precisions[block] = free[block].sum() / squares[block].sum()
            precisions = precisions.clip(1e-2, 1e4 * self.count)
            psi, P = seen / exposed, jumps / jumps.sum(axis=1, keepdims=True)
        return mode

    def inflation(self, mode: Mode) -> float:
        """The most by which not knowing the profiles raises an intensity's variance.

        The curvature of the log posterior, with the states summed out, is found from
        differences of its gradient. An intensity is at the mean of the profiles.
        """
        size, states = len(mode.logs), len(mode.psi)
        centre = np.concatenate([mode.logs, np.log(mode.psi), np.log(mode.P).ravel()])
        prior = self._prior(mode.precisions)

        def gradient(point: Array) -> Array:
            logs, psi = point[:size], np.exp(point[size : size + states])
            P = np.exp(point[size + states :]).reshape(-1, states)
            P /= P.sum(axis=1, keepdims=True)
            _, seen, exposed, jumps, expected = self._expect(logs, psi, P)
            of_logs = self.seen - self._by_step(expected) - prior @ logs
            of_P = jumps - P * jumps.sum(axis=1, keepdims=True)
            return np.concatenate([of_logs, seen - psi * exposed, of_P.ravel()])

        nearby = centre + 1e-5 * np.eye(len(centre))
        curvature = (gradient(centre) - np.array([*map(gradient, nearby)])) / 1e-5
        # EM may stop short of the mode, where some directions hardly curve.
        values, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        curvature = axes * np.maximum(np.abs(values), 0.5) @ axes.T
        slopes = np.zeros((states, len(centre)))
        slopes[:, size : size + states] = np.eye(states)
        # The terms multiply, so a step counts by its share of their product's mean.
        factors = np.exp(mode.logs[self.columns].sum(axis=1))
        shares = factors * np.bincount(self.kinds, self.cells.exposed)
        slopes[:, :size] = self._by_step(shares / shares.sum())
        unknown = np.diag(slopes @ np.linalg.solve(curvature, slopes.T))
        known = np.diag(np.linalg.inv(curvature[size:, size:]))[:states]
        return max(1.0, float((unknown / known).max()))

    def lockstep(self, mode: Mode, term: Term) -> float:
        """The largest standard score by which the hidden intensity follows `term`.

        The chain should know nothing of the clock. Each visit to a step counts once,
        and a score is at most the root of their number, so no single burst makes one.
        """
        cells, watched = self.cells, self.cells.exposed > 0
        factors = np.exp(mode.logs[self.columns].sum(axis=1))[self.kinds]
        each = np.arange(len(factors))
        expected = _forward_backward(cells, each, factors, mode.psi, mode.P)[-1]
        begins = (cells.opens | (np.diff(term.steps, prepend=-1) != 0)).cumsum()
        firsts = np.unique(begins[watched], return_index=True)[1]
        events, exposed = (
            np.add.reduceat(values[watched], firsts)
            for values in (expected, cells.exposed * factors)
        )
        surplus, steps = events / exposed, term.steps[watched][firsts]
        surplus -= surplus.mean()
        # A step's own scatter is too small if it happens to have had no burst.
        floor = np.bincount(steps) * surplus.var() + (1e-6 * self.rate) ** 2
        squares = np.maximum(np.bincount(steps, surplus**2), floor)
        return float(np.max(np.abs(np.bincount(steps, surplus)) / np.sqrt(squares)))

    @property
    def watched(self) -> NDArray[np.bool_]:
        """Whether each step was ever watched."""
        return self._by_step(np.bincount(self.kinds, self.cells.exposed)) > 0

    def profiles(self, mode: Mode) -> list[Array]:
        """Each term's levels, whose mean is 1. So is each that was never watched."""
        levels, watched = np.exp(mode.logs), self.watched
        return [
            np.where(watched[b], levels[b] / levels[b][watched[b]].mean(), 1.0)
            for b in self.blocks
        ]

    def _expect(
        self, logs: Array, psi: Array, P: Array
    ) -> tuple[float, Array, Array, Array, Array]:
        """The log-likelihood, and what the states are expected to have done."""
        factors = np.exp(logs[self.columns].sum(axis=1))
        value, seen, exposed, jumps, expected = _forward_backward(
            self.cells, self.kinds, factors, psi, P
        )
        seen, exposed = seen + PSEUDO, exposed + PSEUDO / self.rate
        value += float(self.seen @ logs)
        return value, seen, exposed, jumps + PSEUDO, expected

    def _prior(self, precisions: Array) -> Array:
        return self.centring + self.differences.T * precisions @ self.differences

    def _by_step(self, of_kinds: NDArray[Any]) -> Array:
        weights = of_kinds.repeat(len(self.sizes))
        return np.bincount(self.columns.ravel(), weights, sum(self.sizes)).astype(float)

    def _information(self, expected: Array) -> Array:
        """Of the log levels, given the states: the events expected in each pair."""
        size = len(self.seen)
        pairs = self.columns[:, :, None] * size + self.columns[:, None, :]
        totals = np.bincount(pairs.ravel(), expected.repeat(pairs[0].size), size**2)
        return totals.reshape(size, size).astype(float)


@compiled
def _forward_backward(
    cells: Cells, kinds: Indices, factors: Array, psi: Array, P: Array
) -> tuple[float, Array, Array, Array, Array]:
    """Also the events and exposure by state, the jumps, and the events by kind."""
    count, states = len(kinds), len(psi)
    laws, fits = np.empty((count, states)), np.empty((count, states))
    log_psi, total = np.log(psi), 0.0
    for k in range(count):
        m, top, size = cells.exposed[k] * factors[kinds[k]], -np.inf, 0.0
        for j in range(states):
            fits[k, j] = cells.seen[k] * log_psi[j] - m * psi[j]
            top = max(top, fits[k, j])
        for j in range(states):
            fits[k, j], law = exp(fits[k, j] - top), 0.0
            for i in range(states):
                law += P[-1, j] / states if cells.opens[k] else laws[k - 1, i] * P[i, j]
            laws[k, j] = law * fits[k, j]
            size += laws[k, j]
        for j in range(states):
            laws[k, j], fits[k, j] = laws[k, j] / size, fits[k, j] / size
        total += top + log(size)

    seen, exposed, jumps = np.zeros(states), np.zeros(states), np.zeros(P.shape)
    expected, ahead, behind = np.zeros(len(factors)), np.ones(states), np.ones(states)
    for k in range(count - 1, -1, -1):
        m = cells.exposed[k] * factors[kinds[k]]
        for i in range(states):
            chance = laws[k, i] * ahead[i]
            seen[i] += chance * cells.seen[k]
            exposed[i] += chance * m
            expected[kinds[k]] += chance * m * psi[i]
            jumps[-1, i] += chance * cells.opens[k]
            behind[i] = 1.0 if cells.opens[k] else 0.0
            for j in range(0 if cells.opens[k] else states):
                onward = P[i, j] * fits[k, j] * ahead[j]
                behind[i] += onward
                jumps[i, j] += laws[k - 1, i] * onward
        ahead, behind = behind, ahead
    return total, seen, exposed, jumps, expected
