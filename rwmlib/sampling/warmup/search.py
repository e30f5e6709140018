"""Find a target's modes, and go on looking for as long as new ones keep appearing."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import cycle

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.sampling.state import State
from rwmlib.sampling.target import Target
from rwmlib.sampling.warmup.axes import Unbounded
from rwmlib.sampling.warmup.modes import (
    Mode,
    laplace,
    optimise,
    outlined,
    walked_outline,
)
from rwmlib.sampling.warmup.scatter import Scatter, Way, by_surprise

# The sizes were set on the benchmarks `modes`, `layouts` and `hard_targets`.
ATTEMPTS, EVALUATIONS = 32, 2_000  # The fewer serves. The second is for each parameter.
ANOTHER = 400  # Evaluations for each further mode, times the dimension squared.
RUGGED, MOST_EVALUATIONS = 15_000, 400_000  # The first is for each peak found.
MOST_MODES = 16
WEIGHTY, WORTH_KEEPING = 5.0, 12.0  # In log mass, below the heaviest mode.
# Were the peaks endless, the chance at any moment that none of the five highest came in
# the last three quarters of the search would be 1 in 4⁵.
HIGHEST, PATIENCE = 5, 4
LOT, LARGEST_LOT = 40, 1_000  # The first is for each parameter and find.


class Search:
    """The modes found so far, in a target that forgives points far from any mass.

    Attributes
    ----------
    modes
        Those that may hold some mass, heaviest first.
    peaks
        The highest few, however light.
    finds, found_at
        How many have joined either list, and the evaluations made by the last.
    trail
        An outline at each step of each optimisation. They trace any ridges.
    unfinished
        Whether the search had to stop while it was still finding them.
    """

    def __init__(self, target: Target, rng: Generator) -> None:
        self.target, self.rng = target, rng
        self.modes: list[Mode] = []
        self.peaks: list[Mode] = []
        self.trail: list[Mode] = []
        self.finds, self.found_at, self.unfinished = 0, 0, False

    @property
    def weighty(self) -> int:
        """How many of the modes seem to hold more than a sliver of the mass."""
        least = self.modes[0].log_mass - WEIGHTY
        return sum(mode.log_mass > least for mode in self.modes)

    @property
    def full_of_copies(self) -> bool:
        """Whether all the room is taken by modes of one height, as by a symmetry."""
        heights = [mode.top.log_density for mode in self.modes]
        return self.weighty == MOST_MODES and max(heights) - min(heights) < 0.1

    def begin(self, pilot: Mode) -> None:
        """Take a pilot walk's outline as the first mode, unless it had not arrived."""
        found, converged = optimise(pilot.top, pilot.axes, self.target, self.trail)
        mode = laplace(found.top, found.axes, self.target) if converged else None
        # The top of a funnel is far up its neck, and says little of where its mass is.
        if mode is None or not mode.holds(pilot.top):
            rise = found.top.log_density - pilot.top.log_density
            far = converged and rise > 5 + len(pilot.axes)
            self.modes = [pilot if far else pilot._replace(top=found.top)]
            if far:
                self._consider(found, converged, pilot.axes)
        else:
            self.modes = self.peaks = [mode]

    def explore(self, starts: Sequence[State], allowance: float) -> None:
        """Optimise from the likeliest places, and then from scattered points."""
        scatter = Scatter(starts[0], self.target, self.rng)
        allowance = min(allowance, MOST_EVALUATIONS)
        for state, axes in self._leads(starts, scatter):
            if self.target.evaluations > allowance:
                break
            self.optimise_from(state, axes)

        size = scatter.size
        for turn, way in enumerate(cycle(scatter.ways)):
            spent, rugged = self.target.evaluations, self.finds > HIGHEST
            begun = 2 * turn >= ATTEMPTS or spent >= EVALUATIONS * size
            # Wide peaks are found first, so each is a reason to expect a narrow one.
            owed = ANOTHER * size**2 * (self.weighty - 1)
            owed = max(owed, RUGGED * self.finds if rugged else 0)
            thorough = spent >= min(owed, MOST_EVALUATIONS)
            quiet = spent >= PATIENCE * self.found_at
            if (begun and thorough and quiet) or self.full_of_copies:
                return
            if spent > allowance:
                self.unfinished = rugged and (not thorough or spent < 2 * self.found_at)
                return
            self._from_scattered(scatter, way, allowance - spent)

    def _leads(
        self, starts: Sequence[State], scatter: Scatter
    ) -> Iterator[tuple[State, Array]]:
        """The likeliest places, each with a guess at its axes."""
        yield from ((state, np.eye(scatter.size)) for state in starts[1:])
        best = self.modes[0]
        landmarks = [0 * best.centre, starts[0].position]
        yield from ((state, best.axes) for state in scatter.bumps(best, landmarks))
        done: set[int] = set()  # A relabelled mode can be relabelled in turn.
        while left := [m for m in self.modes[: self.weighty] if id(m) not in done]:
            done.add(id(left[0]))
            lengths = np.diag(np.linalg.norm(left[0].axes, axis=1))
            yield from ((state, lengths) for state in scatter.relabelled(left[0]))
            if len(done) == MOST_MODES:
                return

    def optimise_from(self, state: State, axes: Array) -> None:
        """Add the mode that `state` leads up to, if it is new and may matter."""
        if state.log_density > -math.inf and not self._known(state):
            found = optimise(state, axes, self.target, self.trail, self._known)
            self._consider(*found, axes)

    def _from_scattered(self, scatter: Scatter, way: Way, left: float) -> None:
        """Optimise from the most surprising point in each of two lots.

        A narrow basin is far cheaper to hit than to optimise into. But the winner of
        a large lot may always be on one long tail, so some lots are small.
        """
        rng, known = self.rng, [*self.modes, *self.peaks]
        most = min(LOT * scatter.size * max(self.finds, 1), LARGEST_LOT, 1 + left / 2)
        count = int(most ** rng.random())
        mode, other = (known[k] for k in rng.integers(len(known), size=2))
        offsets, axes = way(mode, other, count)
        # Of two opposite points, one is on the side of any other mode.
        second = way(mode, other, count)[0] if way == scatter.redrawn else -offsets
        for lot in (offsets, second):
            for shrinkage in (1, 0.5, 0.25, 0.1):  # Until one is possible.
                states = self.target.many(mode.centre + shrinkage * lot)
                if states.log_density.max() > -math.inf:
                    break
            # Or a wide mode's slopes would always beat the foot of a narrow one.
            expected = outlined(known, states.position)
            top = max(each.top.log_density for each in known)
            rows = by_surprise(top - states.log_density, top - expected, scatter.size)
            self.optimise_from(states.at(rows[0]), axes)

    def _consider(self, found: Mode, converged: bool, axes: Array) -> None:
        top, height = found.top, found.top.log_density
        # A low mode can hold mass by being wide, but not without limit.
        highest = self.modes[0].top.log_density if self.modes else -math.inf
        may_weigh = height > highest - WORTH_KEEPING - 3 * len(axes)
        full = len(self.peaks) == HIGHEST
        may_rank = converged and not (
            full and height < self.peaks[-1].top.log_density + 0.1
        )
        if not (may_weigh or may_rank) or self._known(top) or self._joined(top):
            return
        mode = laplace(top, found.axes, self.target) if converged else None
        if mode and (may_rank or mode.log_mass > self.modes[0].log_mass - WEIGHTY):
            self.finds, self.found_at = self.finds + 1, self.target.evaluations
            ranked = sorted([*self.peaks, mode], key=lambda peak: -peak.top.log_density)
            self.peaks = ranked[:HIGHEST]
        if may_weigh and mode is None:
            with suppress(Unbounded):
                mode = walked_outline(top, axes, self.target, self.rng)
        if may_weigh and mode:
            ranked = sorted([*self.modes, mode], key=lambda mode: -mode.log_mass)
            least = ranked[0].log_mass - WORTH_KEEPING
            # The neck of a funnel is as high as one likes, and holds nothing.
            self.modes = [each for each in ranked if each.log_mass > least][:MOST_MODES]

    def _known(self, state: State) -> bool:
        return any(mode.holds(state) for mode in [*self.modes, *self.peaks])

    def _joined(self, top: State) -> bool:
        """Whether a line with no valley leads from `top` up to a known mode."""
        for mode in self.modes:
            if top.log_density < mode.top.log_density + 1:
                line = np.linspace(top.position, mode.top.position, 9)[1:-1]
                ends = top.log_density, mode.top.log_density
                if self.target.heights(line).min() > min(ends) - 0.5:
                    return True
        return False
