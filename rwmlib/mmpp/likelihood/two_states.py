"""The two-state likelihood: a closed form, arranged for vector instructions.

With -slow and -(slow + spread) the eigenvalues of Q - Ψ, and P the projection on
the first one's eigenvector,

    exp((Q - Ψ)t) = exp(-slow t) (e I + (1 - e) P),   where e = exp(-spread t).

The factors exp(-slow t) multiply to exp(-slow T), which leaves one exponential for
each event. No entry of P is negative, so nothing cancels.
"""

import numpy as np
from numpy.typing import NDArray

from rwmlib._compile import compiled
from rwmlib._math import comb, hypot, log, nan, perm, sqrt
from rwmlib._types import Array, Indices

Matrix = tuple[float, float, float, float]  # A 2 × 2 matrix, row by row.

LANES = 16  # Stretches of events whose products advance side by side.
# Stretch s keeps its matrix at s, B + s, C + s and D + s. With fixed offsets into
# one array, the compiler can see that the stretches never touch each other.
B, C, D, E = LANES, 2 * LANES, 3 * LANES, 4 * LANES
SMALL = 1e-40  # See `_is_safe`.

# 2^r is p(r)/p(-r) to about 1e-15 for |r| ≤ 1/2, where p has these coefficients.
_PADE = tuple(log(2) ** k * comb(5, k) / perm(10, k) for k in range(6))
_ROUNDER = 1.5 * 2.0**52  # Adding this leaves the nearest integer in the last bits.

# "contract" allows fused multiply-adds and nothing else: no reordering.
_inlined = compiled(fastmath={"contract"}, forceinline=True)


def interleave(gaps: Array) -> Array:
    """Reorder the gaps so that the k-th gaps of all the stretches lie together.

    After them come the few gaps that do not fill a row, and last of all the first
    gap, which alone follows no event.
    """
    filled = (len(gaps) - 1) // LANES * LANES
    reordered = np.roll(gaps, -1)
    stretches = gaps[1 : filled + 1].reshape(LANES, -1)
    reordered[:filled].reshape(-1, LANES)[:] = stretches.T
    return reordered


@compiled
def _spectrum(
    psi1: float, psi2: float, q12: float, q21: float
) -> tuple[float, float, Matrix]:
    """`slow`, `spread` and P, by formulas that avoid subtracting near-equal terms."""
    tilt = (psi2 - psi1) + (q21 - q12)
    coupling = 2 * sqrt(q12) * sqrt(q21)
    spread = hypot(tilt, coupling)
    fast = (psi1 + psi2 + q12 + q21 + spread) / 2
    slow = psi1 * ((psi2 + q21) / fast) + psi2 * (q12 / fast)  # Determinant / fast.
    p12, p21 = q12 / spread, q21 / spread
    major = (1 + abs(tilt) / spread) / 2
    minor = p12 * p21 / major
    p11, p22 = (major, minor) if tilt > 0 else (minor, major)
    return slow, spread, (p11, p12, p21, p22)


@_inlined
def _decay(rate: float, time: float) -> tuple[float, float]:
    """e = exp(-rate time) and 1 - e. Unlike a call to `exp`, this can be vectorised."""
    power = max(-rate / log(2) * time, -500.0)
    rounded = power + _ROUNDER
    rest = power - (rounded - _ROUNDER)  # e = 2^whole 2^rest, with |rest| ≤ 1/2.
    whole = np.float64(rounded).view(np.int64)
    scale = np.int64((whole + 1023) << 52).view(np.float64)  # 2^whole, from its bits.
    square = rest * rest
    even = _PADE[0] + square * (_PADE[2] + square * _PADE[4])
    odd = _PADE[1] + square * (_PADE[3] + square * _PADE[5])
    excess = rest * odd / (even - rest * odd) * (scale + scale)  # e - scale
    return scale + excess, (1 - scale) - excess


@_inlined
def _step(
    gap: float, spread: float, P: Matrix, weight1: float, weight2: float
) -> Matrix:
    """diag(weights) (e I + (1 - e) P): an event, and then a wait."""
    kept, mixed = _decay(spread, gap)
    return (
        mixed * (P[0] * weight1) + kept * weight1,
        mixed * (P[1] * weight1),
        mixed * (P[2] * weight2),
        mixed * (P[3] * weight2) + kept * weight2,
    )


@_inlined
def _times(left: float, right: float, matrix: Matrix) -> tuple[float, float]:
    """The row vector (left, right) times a matrix."""
    return left * matrix[0] + right * matrix[2], left * matrix[1] + right * matrix[3]


@_inlined
def _rescaling(size: float) -> tuple[float, np.int64]:
    """The factor 2⁻ᵏ that brings a positive number into [1, 2), and k."""
    power = (np.float64(size).view(np.int64) >> 52) - 1023
    return np.int64((1023 - power) << 52).view(np.float64), power


@compiled(fastmath={"contract"})
def _stretch_products(
    gaps: Array, spread: float, P: Matrix, weight1: float, weight2: float, period: int
) -> tuple[Array, np.int64]:
    """The product of the steps in each stretch, and the power of 2 taken out of all."""
    products = np.empty(4 * LANES)
    for s in range(LANES):
        products[s] = products[D + s] = 1.0
        products[B + s] = products[C + s] = 0.0
    rows, powers = (len(gaps) - 1) // LANES, np.int64(0)
    for first in range(0, rows, period):
        for row in range(first, min(first + period, rows)):
            for s in range(LANES):
                gap = gaps[np.uint64(row * LANES + s)]
                step = _step(gap, spread, P, weight1, weight2)
                a, b = _times(products[s], products[B + s], step)
                c, d = _times(products[C + s], products[D + s], step)
                products[s], products[B + s] = a, b
                products[C + s], products[D + s] = c, d
        for s in range(LANES):
            size = products[s] + products[B + s] + products[C + s] + products[D + s]
            factor, power = _rescaling(size)
            powers += power
            for entry in (0, B, C, D):
                products[entry + s] *= factor
    return products, powers


@_inlined
def _is_safe(P: Matrix, busy_weight: float, total_rate: float) -> bool:
    """Whether underflow is certain to do no harm.

    Waiting draws the ratio of the two states' weights towards a ratio of entries of
    P, and events only favour the busier state. So, from either end of the data, that
    state's weight never falls below about SMALL times the other's. Paths through it
    then outweigh, by many orders of magnitude, anything that underflows.
    """
    moderate = min(P) > SMALL and sum(P) < 1 / SMALL
    return moderate and busy_weight > SMALL and 1e-200 < total_rate < 1e200


@compiled(fastmath={"contract"})
def log_likelihood(
    psi1: float,
    psi2: float,
    q12: float,
    q21: float,
    first: float,
    second: float,
    gaps: Array,
    duration: float,
) -> float:
    """The log-likelihood, or NaN if this method cannot vouch for it.

    `first` and `second` are proportional to the initial probabilities, and `gaps`
    comes from `interleave`.
    """
    slow, spread, P = _spectrum(psi1, psi2, q12, q21)
    first, second = first / (first + second), second / (first + second)
    first, second = _times(first, second, _step(gaps[-1], spread, P, 1.0, 1.0))
    busiest, stay, start = (psi2, P[3], second) if psi2 > psi1 else (psi1, P[0], first)
    if not (busiest > 1e-200 and _is_safe(P, start, busiest + q12 + q21)):
        return nan
    weight1, weight2 = psi1 / busiest, psi2 / busiest
    # A step multiplies the busier state's weight by at least `stay`.
    period = int(log(1e-100) / log(min(stay, 0.9)))
    products, powers = _stretch_products(gaps, spread, P, weight1, weight2, period)

    events = len(gaps) - 1
    for k in range(LANES + events % LANES):  # The stretches, then the events left over.
        if k < LANES:
            step = (products[k], products[B + k], products[C + k], products[D + k])
        else:
            gap = gaps[events - events % LANES + k - LANES]
            step = _step(gap, spread, P, weight1, weight2)
        first, second = _times(first, second, step)
        if not SMALL < first + second < 1 / SMALL:
            factor, power = _rescaling(first + second)
            first, second, powers = first * factor, second * factor, powers + power
    taken_out = powers * log(2) + events * log(busiest) - slow * duration
    return log(first + second) + taken_out


@compiled(fastmath={"contract"})
def transitions(psi: Array, Q: Array, gaps: Array) -> tuple[Array, Array, bool]:
    """Scaled exp((Q - Ψ)t) for each gap, the log scales, and whether to trust them."""
    slow, spread, P = _spectrum(psi[0], psi[1], Q[0, 1], Q[1, 0])
    entries, log_scales = np.empty(4 * len(gaps)), np.empty(len(gaps))
    for k in range(len(gaps)):
        a, b, c, d = _step(gaps[k], spread, P, 1.0, 1.0)
        entries[4 * k], entries[4 * k + 1] = a, b
        entries[4 * k + 2], entries[4 * k + 3] = c, d
        log_scales[k] = -slow * gaps[k]
    safe = _is_safe(P, 1.0, psi[0] + psi[1] + Q[0, 1] + Q[1, 0])
    return entries.reshape(len(gaps), 2, 2), log_scales, safe


@_inlined
def exp_minus(x: float) -> float:
    """exp(-x) for x ≥ 0, but never below 2⁻⁵⁰⁰, in a form that can be vectorised."""
    return _decay(1.0, x)[0]


def interleave_steps(
    lengths: Array, after_event: NDArray[np.bool_], level_of: Indices
) -> tuple[Array, NDArray[np.bool_], Indices]:
    """Deal steps into stretches as `interleave` does, padded with steps of no length.

    Also lists where a stretch's exposure changes, as rows of (place, new level).
    """
    padding = (0, -len(lengths) % LANES)
    lengths = np.pad(lengths, padding).reshape(LANES, -1).T
    after_event = np.pad(after_event, padding).reshape(LANES, -1).T
    level_of = np.pad(level_of, padding).reshape(LANES, -1).T
    places = np.flatnonzero(np.diff(level_of, axis=0, prepend=-1))
    changes = np.column_stack([places, level_of.ravel()[places]])
    return lengths.ravel(), after_event.ravel(), np.vstack([changes, [lengths.size, 0]])


@compiled(fastmath={"contract"})
def log_likelihood_of_steps(
    psi: Array,
    Q: Array,
    levels: Array,
    durations: Array,
    events: int,
    lengths: Array,
    after_event: NDArray[np.bool_],
    changes: Indices,
) -> float:
    """`log_likelihood` under a changing exposure, from a stationary start.

    The time spent at each of the `levels` is in `durations`, and the last three
    arguments come from `interleave_steps`. The factors m at the events are left out.
    """
    q12, q21, busiest = Q[0, 1], Q[1, 0], max(psi[0], psi[1])
    first, second = q21 / (q12 + q21), q12 / (q12 + q21)
    spectra, total, change = np.empty((len(levels), 5)), events * log(busiest), 0.9
    for k, level in enumerate(levels):
        slow, spread, P = _spectrum(level * psi[0], level * psi[1], q12, q21)
        rate = level * busiest + q12 + q21
        if not (busiest > 1e-200 and _is_safe(P, min(first, second), rate)):
            return nan
        spectra[k, 0], total = spread, total - slow * durations[k]
        for entry in range(4):
            spectra[k, 1 + entry] = P[entry]
        # No step shrinks or grows the weights by more than this factor.
        change = min(change, P[0], P[3], 1 / sum(P))
    period, weight1, weight2 = (
        int(-230 / log(change)),
        psi[0] / busiest,
        psi[1] / busiest,
    )

    lanes = np.zeros(9 * LANES)  # Each stretch's product, then its `spread` and P.
    for s in range(LANES):
        lanes[s] = lanes[D + s] = 1.0
    rows, powers, done = len(lengths) // LANES, np.int64(0), 0
    for top in range(0, rows, period):
        for row in range(top, min(top + period, rows)):
            while changes[done, 0] < (row + 1) * LANES:
                s, k = changes[done, 0] - row * LANES, changes[done, 1]
                for entry in range(5):
                    lanes[np.uint64(E + entry * LANES + s)] = spectra[
                        np.uint64(k), entry
                    ]
                done += 1
            for s in range(LANES):
                place, at = np.uint64(row * LANES + s), E + LANES + s
                P = lanes[at], lanes[at + B], lanes[at + C], lanes[at + D]
                left, right = (weight1, weight2) if after_event[place] else (1.0, 1.0)
                step = _step(lengths[place], lanes[E + s], P, left, right)
                lanes[s], lanes[B + s] = _times(lanes[s], lanes[B + s], step)
                lanes[C + s], lanes[D + s] = _times(lanes[C + s], lanes[D + s], step)
        for s in range(LANES):
            size = lanes[s] + lanes[B + s] + lanes[C + s] + lanes[D + s]
            factor, power = _rescaling(size)
            powers += power
            for entry in (0, B, C, D):
                lanes[entry + s] *= factor
    for s in range(LANES):
        step = (lanes[s], lanes[B + s], lanes[C + s], lanes[D + s])
        first, second = _times(first, second, step)
        factor, power = _rescaling(first + second)
        first, second, powers = first * factor, second * factor, powers + power
    return log(first + second) + powers * log(2) + total
