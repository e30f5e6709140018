"""One mode: optimise to reach it, and outline it with a Gaussian."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rwmlib._types import Array
from rwmlib.sampling.state import State
from rwmlib.sampling.target import Target
from rwmlib.sampling.warmup.axes import curvature, follow_curvature, measure_lengths

MOST_ITERATIONS = 60


class Mode(NamedTuple):
    """A Gaussian outline, x = centre + axes z, and the highest state known in it."""

    centre: Array
    axes: Array
    top: State

    @property
    def log_mass(self) -> float:
        volume = np.linalg.slogdet(math.sqrt(2 * math.pi) * self.axes)[1]
        return self.top.log_density + float(volume)

    def squares(self, points: Array) -> Array:
        """The squared distance of each point from the centre, in sds."""
        z = np.linalg.solve(self.axes, (points - self.centre).T)
        return np.asarray((z**2).sum(axis=0))

    def holds(self, state: State) -> bool:
        """Whether `state` is in the body of this mode, and no higher than it."""
        if state.log_density > self.top.log_density + 1:
            return False
        return bool(self.squares(state.position) < len(self.axes) + 1)


def outlined(modes: Sequence[Mode], points: Array) -> Array:
    """The log density at each point, by whichever mode's outline is highest there."""
    heights = [mode.top.log_density - mode.squares(points) / 2 for mode in modes]
    return np.asarray(np.max(heights, axis=0))


def laplace(top: State, axes: Array, target: Target) -> Mode | None:
    """Laplace's approximation, by differences: first short ones, then of one sd.

    There is none unless `top` is a maximum, and the two agree on its curvature.
    """
    if (short := curvature(axes / 20, top, target)) is None:
        return None
    slope, root = short
    step, axes = slope @ root, axes / 20 @ root  # Newton's step, in sds.
    if step @ step > 0.25 or (long := curvature(axes, top, target)) is None:
        return None
    slope, root = long
    if abs(np.log(np.linalg.eigvalsh(root))).max() > math.log(1.5):
        return None
    return Mode(top.position + axes @ root @ root @ slope, axes @ root, top)


def walked_outline(top: State, axes: Array, target: Target, rng: Generator) -> Mode:
    """Outline a mode that has no Laplace approximation, by walking along each axis."""
    factors, state = measure_lengths(axes, top, target, rng, 20)
    top = max(top, state, key=lambda state: state.log_density)
    axes = axes * np.maximum(factors, 1e-12)
    for _ in range(2):
        axes = follow_curvature(axes, top, target)
    return Mode(top.position, axes, top)


def optimise(
    state: State,
    axes: Array,
    target: Target,
    trail: list[Mode],
    arrived: Callable[[State], bool] = lambda _: False,
) -> tuple[Mode, bool]:
    """Go uphill by BFGS, from a guess that the columns of `axes` are one sd long.

    Return BFGS's own outline, and whether it converged. It also stops if it has
    `arrived` somewhere known, or runs out of iterations. The outline at each step
    is added to `trail`.
    """
    size, converged = len(axes), True
    root, longest, small_gains = np.eye(size), 4.0, 0  # In units of the axes.
    slope = _slope(state, axes, root, target)
    for _ in range(MOST_ITERATIONS):
        step = root @ (slope @ root)
        step *= longest / max(float(np.linalg.norm(step)), longest)
        if not 0 < step @ slope < math.inf:
            break
        for _ in range(12):
            higher = target(state.position + axes @ step)
            if higher.log_density >= state.log_density + 0.01 * step @ slope:
                break
            step /= 3
        else:  # Against an edge of the support, it may be far from any mode.
            converged = higher.log_density > -math.inf
            break
        gain, state = higher.log_density - state.log_density, higher
        small_gains = small_gains + 1 if gain < 0.003 else 0
        trail.append(Mode(state.position, axes @ root, state))
        if small_gains == 3 or arrived(state):
            break
        longest = max(3 * float(np.linalg.norm(step)), longest / 2)
        before, slope = slope, _slope(state, axes, root, target)
        change = before - slope
        if step @ change > 1e-8 * np.linalg.norm(step) * np.linalg.norm(change):
            # The BFGS update, made to a square root of the covariance.
            z = before @ root
            turn = z / math.sqrt(z @ z * (step @ change)) - change @ root / (
                step @ change
            )
            root = root + np.outer(step, turn)
        else:  # The slope did not fall, so be bolder.
            root = root * 1.7
    else:
        converged = False
    return Mode(state.position, axes @ root, state), converged


def _slope(state: State, axes: Array, root: Array, target: Target) -> Array:
    """Forward differences along the axes; zero where an edge of the support is near."""
    # Wide enough to see past the rounding of single precision, or of a solver.
    widths = 1e-3 * np.linalg.norm(root, axis=1).clip(1e-6, 1)
    rises = target.many(state.position + (widths * axes).T).log_density
    rises -= state.log_density
    return np.where(np.isfinite(rises), rises / widths, 0.0)
