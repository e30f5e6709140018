"""Maps that turn a round distribution into one that leans, bends or tapers."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from rwmlib import _math as math
from rwmlib._compile import compiled
from rwmlib._lanes import Lanes, greatest, least, load, room, store
from rwmlib._types import Array, Indices
from rwmlib.sampling.encoding import storable

LEADS = 3  # The most coordinates that may bend and scale the others.
PAIRS = np.tril_indices(LEADS)  # Their products, in the order of `bends`.
LIMIT = 10.0  # How many sds a bend or a taper goes on for.
Fields = tuple[Any, ...]  # Of a TriangularMap. Numba reads a plain tuple far sooner.


@storable
class TriangularMap(NamedTuple):
    """Maps from standard coordinates z to a position x, one coordinate at a time.

    Every field has a first axis, with an entry for each map. For one map, let
    u = (x[order] − centre) / unit, and let v be its first `leads` entries, the
    *leading* coordinates, clipped to ±10. Then

        uᵢ = (shifts + slopes u + bends (vⱼvₖ))ᵢ + exp(log_scales + tapers v)ᵢ zᵢ.

    Row i of each matrix uses only coordinates before i. So the map is easy to invert,
    and its Jacobian is the product of the scales. With no leads it is linear.
    """

    order: Indices
    leads: Indices
    centre: Array
    unit: Array
    shifts: Array
    slopes: Array
    bends: Array
    log_scales: Array
    tapers: Array

    def taken(self, chosen: Any) -> "TriangularMap":
        """The maps with these indices."""
        return TriangularMap._make(field[chosen] for field in self)

    def leading(self, k: int) -> list[int]:
        """The coordinates that bend and scale the others under map k, in order."""
        return self.order[k, : self.leads[k]].tolist()

    def linear_part(self) -> tuple[Array, Array]:
        """The centres and axes with which x = centre + axes z, but for any curves."""
        identity, undo = np.eye(self.order.shape[1]), self.order.argsort(axis=1)
        to_x = self.unit[:, :, None] * np.linalg.inv(identity - self.slopes)
        centres = self.centre + (to_x @ self.shifts[:, :, None])[:, :, 0]
        axes = to_x * np.exp(self.log_scales)[:, None]
        each = np.arange(len(undo))[:, None]
        return centres[each, undo], axes[each, undo]

    def whiteners(self) -> Array:
        """Matrices that give z from (1, x), but for any curves."""
        rows = (np.eye(self.order.shape[1]) - self.slopes) / self.unit[:, None]
        constants = -self.shifts[:, :, None] - rows @ self.centre[:, :, None]
        rows = np.take_along_axis(rows, self.order.argsort(axis=1)[:, None], axis=2)
        return np.dstack([constants, rows]) * np.exp(-self.log_scales)[:, :, None]


def stacked(maps: Iterable[TriangularMap]) -> TriangularMap:
    """All the maps, as one."""
    fields = zip(*maps, strict=True)
    return TriangularMap._make(np.ascontiguousarray(np.concatenate(f)) for f in fields)


def linear_maps(centres: Array, axes: Array) -> TriangularMap:
    """The maps that give the same distributions as x = centres[k] + axes[k] z."""
    (count, size), unit = centres.shape, np.linalg.norm(axes, axis=2)
    # This is the Cholesky factor of the correlations, without having to square them.
    upper = np.linalg.qr((axes / unit[:, :, None]).swapaxes(1, 2), mode="r")
    roots, diagonal = np.array(upper).swapaxes(1, 2), np.arange(size)
    scales = roots[:, diagonal, diagonal]
    scales = np.copysign(np.maximum(abs(scales), 1e-15), scales)
    roots[:, diagonal, diagonal] = scales
    return TriangularMap(
        order=np.tile(diagonal, (count, 1)),
        leads=np.zeros(count, np.int64),
        centre=centres,
        unit=unit,
        shifts=np.zeros((count, size)),
        slopes=-np.tril(np.linalg.inv(roots / scales[:, None]), -1),
        bends=np.zeros((count, size, len(PAIRS[0]))),
        log_scales=np.log(abs(scales)),
        tapers=np.zeros((count, size, LEADS)),
    )


@compiled
def placed(
    fields: Fields, scales: Array, chosen: Indices, z: Array
) -> tuple[Array, Array]:
    """x from each row of z, by the map `chosen`; and the log of its tapers' product."""
    maps, (count, size) = TriangularMap(*fields), z.shape
    x, log_tapers, u = np.empty((count, size)), np.zeros(count), np.empty(size)
    for row in range(count):
        k = chosen[row]
        for i in range(size):
            at, taper, pair = k * size + i, 0.0, 0
            mean = maps.shifts.flat[at]
            for j in range(i):
                mean += maps.slopes.flat[at * size + j] * u.flat[j]
            for j in range(min(i, maps.leads[k])):
                v = min(max(u[j], -LIMIT), LIMIT)
                taper += maps.tapers[k, i, j] * v
                for other in range(j + 1):
                    w = min(max(u[other], -LIMIT), LIMIT)
                    mean, pair = mean + maps.bends[k, i, pair] * v * w, pair + 1
            scale = scales.flat[at]
            if taper:
                scale *= math.exp(taper)
                log_tapers[row] += taper
            u[i] = mean + scale * z[row, i]
            x[row, maps.order.flat[at]] = (
                maps.centre.flat[at] + maps.unit.flat[at] * u[i]
            )
    return x, log_tapers


@compiled
def standardised(
    fields: Fields, scales: Array, whiteners: Array, chosen: Indices, x: Array
) -> tuple[Array, Array]:
    """Undo `placed`. The log of the tapers' product comes too."""
    maps, (count, size) = TriangularMap(*fields), x.shape
    z, log_tapers = np.empty((count, size)), np.empty(count)
    work = room(2 * size + 1, np.float64)
    for row in range(count):
        for i in range(size):
            store(work, i, x[row, i])
        store(work, 0, standardise(maps, scales, whiteners, chosen[row], 1, work)[2])
        log_tapers[row] = -np.log(work[0, 0])
        for i in range(size):
            z[row, i] = work[size + i, 0]
    return z, log_tapers


@compiled(forceinline=True)
def standardise(
    maps: TriangularMap, scales: Array, whiteners: Array, k: int, rows: int, work: Array
) -> tuple[Lanes, Lanes, Lanes]:
    """z by map k, for up to sixteen points. `work` has lanes for x, z and one more.

    Return |z|² in the leading coordinates, |z|² in the rest, and 1 over the product of
    the tapers.
    """
    size, leads = maps.order.shape[1], maps.leads[k]
    along = across = zero = 0 * load(work, 0)
    narrowing, columns = 1 + zero, 0
    for i in range(size):
        first = (k * size + i) * (size + 1)
        columns = max(columns, maps.order.flat[k * size + i] + 1)  # The rest are zeros.
        z = whiteners.flat[first] + zero
        for j in range(columns):
            z += whiteners.flat[first + 1 + j] * load(work, j)
        store(work, size + i, z)
        across += z * z
    if not leads:
        return along, across, narrowing
    across = zero
    for i in range(size):
        z, taper, pair = load(work, size + i), zero, 0
        for j in range(min(i, leads)):
            v = _leading(maps, k, j, work)
            taper -= maps.tapers[k, i, j] * v
            for other in range(j + 1):
                bend = maps.bends[k, i, pair] / scales[k, i]
                z, pair = z - bend * v * _leading(maps, k, other, work), pair + 1
        store(work, 2 * size, taper)
        for s in range(rows):
            work[2 * size, s] = math.exp(work[2 * size, s])
        z, narrowing = z * load(work, 2 * size), narrowing * load(work, 2 * size)
        store(work, size + i, z)
        if i < leads:
            along += z * z
        else:
            across += z * z
    return along, across, narrowing


@compiled(forceinline=True)
def _leading(maps: TriangularMap, k: int, j: int, x: Array) -> Lanes:
    u = (load(x, maps.order[k, j]) - maps.centre[k, j]) * (1 / maps.unit[k, j])
    limit = LIMIT + 0 * u
    return greatest(least(u, limit), 0 - limit)
