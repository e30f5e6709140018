"""The compiled loops of a `Mixture`, which take sixteen points at a time.

A term of the mixture is a whole or half power of a ratio, so only the sum needs a
logarithm. No point affects another's rounding.
"""

import numpy as np

from rwmlib import _math as math
from rwmlib._compile import compiled
from rwmlib._lanes import LANES, Lanes, greatest, least, load, room, square_root, store
from rwmlib._types import Array, Indices
from rwmlib.sampling.proposals.maps import Fields, TriangularMap, standardise

# The rows of a mixture's `parts`. Each has an entry for each component and part.
SHARE, DEGREES, LENGTH, WIDTH, PEAK = range(5)


@compiled
def to_uniform(gaussians: Array) -> Array:
    """Turn standard Gaussians into uniforms, through Φ."""
    uniforms = np.empty(len(gaussians))
    for i in range(len(gaussians)):
        uniforms[i] = math.erfc(-gaussians[i] / math.sqrt(2)) / 2
    return uniforms


@compiled
def standard_draws(
    parts: Array, limits: Array, leads: Indices, size: int, noise: Array
) -> tuple[Indices, Array]:
    """A component and z from each row: d Gaussians, some for χ², and one to choose."""
    components, z = np.empty(len(noise), np.int64), np.empty((len(noise), size))
    for row in range(len(noise)):
        chosen, uniform = 0, math.erfc(-noise[row, -1] / math.sqrt(2)) / 2
        for i in range(len(limits)):
            chosen += int(uniform > limits.flat[i])
        k, part, chi_square = chosen // parts.shape[2], chosen % parts.shape[2], 0.0
        for i in range(size, size + int(parts[DEGREES, k, part])):
            chi_square += noise[row, i] ** 2
        stretch = math.sqrt(parts[DEGREES, k, part] / chi_square)
        for i in range(size):
            length = parts[LENGTH if i < leads[k] else WIDTH, k, part]
            z[row, i] = noise[row, i] * stretch * length
        components[row] = k
    return components, z


@compiled
def measure(
    fields: Fields,
    scales: Array,
    whiteners: Array,
    parts: Array,
    points: Array,
    kept: int,
) -> tuple[Array, Array, Array]:
    """Return the sum of the terms at each point, and its least |z|² in any component.

    For the first `kept` components, each one's term and |z|² come too, as rows.
    """
    maps, (count, size) = TriangularMap(*fields), points.shape
    blocks = (count + LANES - 1) // LANES
    totals, nearest = np.empty(blocks * LANES), np.empty(blocks * LANES)
    details = np.empty((2, kept, blocks * LANES))
    work = room(2 * size + 1, np.float64)
    for block in range(blocks):
        rows = min(LANES, count - block * LANES)
        for s in range(LANES):
            for i in range(size):
                work[i, s] = points[block * LANES + min(s, rows - 1), i]
        store(totals, block, 0.0)
        total = zero = load(totals, block)
        closest = zero + np.inf
        for k in range(len(scales)):
            along, across, narrowing = standardise(
                maps, scales, whiteners, k, rows, work
            )
            term = zero
            for p in range(parts.shape[2]):
                degrees = parts[DEGREES, k, p]
                square = along * parts[LENGTH, k, p] ** -2
                square += across * parts[WIDTH, k, p] ** -2
                base = degrees / (degrees + square)
                term += parts[PEAK, k, p] * _half_power(base, int(degrees) + size)
            term = greatest(term * narrowing, zero)  # A NaN counts as nothing.
            total, closest = total + term, least(along + across, closest)
            if kept:
                store(details, k * blocks + block, term)
                store(details, (kept + k) * blocks + block, along + across)
        store(totals, block, least(total, zero + 1e300) + 1e-300)
        store(nearest, block, closest)
    return totals, nearest, details


@compiled(forceinline=True)
def _half_power(base: Lanes, twice: int) -> Lanes:
    result, power = square_root(base) if twice % 2 else 1 + 0 * base, twice // 2
    while power:
        if power % 2:
            result *= base
        base, power = base * base, power // 2
    return result


@compiled
def chosen(terms: Array, marks: Array) -> Indices:
    """For each column, the component at which the sum of terms passes a mark."""
    components = np.zeros(len(marks), np.int64)
    for n in range(len(marks)):
        left = marks[n] - terms[0, n]
        while left >= 0 and components[n] < len(terms) - 1:
            components[n] += 1
            left -= terms[components[n], n]
    return components
