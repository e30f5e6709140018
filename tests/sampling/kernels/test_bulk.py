"""`LeapAndWalk.batches`, and the driver's use of it, against the readable `iterate`."""

import numpy as np
import pytest

import rwmlib
from rwmlib.mmpp import Counts, Posterior, data
from rwmlib.mmpp.samplers.cube_roots import CubeRoots
from rwmlib.sampling import LeapAndWalk, RandomWalk, StudentMixture, Target
from rwmlib.sampling.density import Vectorized
from rwmlib.sampling.kernels.bulk import BATCH

G = StudentMixture([3, 1], [[0.5, 0.0], [-2.0, 1.0]], [np.eye(2), 3 * np.eye(2)], 5)


class Readable(LeapAndWalk):
    """As a subclass, it is run one step at a time."""


def ragged(x):
    """A Gaussian with a wall on one side, and NaN on another."""
    values = np.where(x[..., 0] < -1.5, -np.inf, -(x * x).sum(axis=-1) / 2)
    return np.where(x[..., 1] > 1.5, np.nan, values)


def assert_same(first, second):
    for name in ("draws", "log_density", "accepted"):
        assert (getattr(first, name) == getattr(second, name)).all()
    for a, b in zip(first.chains, second.chains, strict=True):
        assert (a.generator_state, a.evaluations) == (b.generator_state, b.evaluations)
        assert a.undefined == b.undefined
        assert all(map(np.array_equal, a.state, b.state))


@pytest.mark.parametrize("density", [ragged, Vectorized(ragged)], ids=["one", "rows"])
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_batches_are_the_steps_of_iterate(share, density):
    kernel = LeapAndWalk(G, RandomWalk(1.2), share)
    one, bulk = (
        (target.start([1, 1]), target, np.random.default_rng(1), BATCH + 50)
        for target in (Target(density), Target(density))
    )
    _, states, records = zip(*kernel.iterate(*one), strict=True)
    blocks, accepted = zip(*kernel.batches(*bulk), strict=True)
    fields = zip(zip(*states, strict=True), zip(*blocks, strict=True), strict=True)
    for rows, parts in fields:
        assert (np.array(rows) == np.concatenate(parts)).all()
    assert np.concatenate(accepted).tolist() == [r.accepted for r in records]
    assert 0.2 < np.concatenate(accepted).mean() < 0.8
    assert one[1].evaluations == bulk[1].evaluations
    assert one[1].undefined == bulk[1].undefined > 0
    assert one[2].random() == bulk[2].random()


@pytest.mark.parametrize(("draws", "thin"), [(1_500, 1), (400, 7), (3, BATCH + 300)])
def test_the_driver_keeps_the_same_draws_either_way(draws, thin, monkeypatch):
    calls, batches = [], LeapAndWalk.batches
    monkeypatch.setattr(
        LeapAndWalk, "batches", lambda *given: calls.append(given[0]) or batches(*given)
    )
    options = {"seed": 1, "thin": thin, "vectorized": True, "warn": False}
    runs = [
        rwmlib.sample(
            ragged, [1, 1], draws, 5, 2, kernel=kind(G, RandomWalk()), **options
        )
        for kind in (LeapAndWalk, Readable)
    ]
    assert_same(*runs)
    assert set(map(type, calls)) == {LeapAndWalk}


@pytest.mark.parametrize("states", [1, 2, 3])
@pytest.mark.parametrize("binned", [False, True])
def test_it_does_for_a_posterior_too(states, binned):
    record = data.coal()
    if binned:
        record = Counts(*np.histogram(record.times, 20))
    start = np.append(np.arange(1.0, states + 1), np.full(states * (states - 1), 0.02))
    g = StudentMixture([1], np.cbrt(start), 0.004 * np.eye(states**2))
    options = {"seed": 1, "transform": CubeRoots(1.0), "warn": False}
    posterior, walk = Posterior(record, states), RandomWalk(0.05)
    bulk, single = (
        rwmlib.sample(posterior, start, 200, 0, 1, kernel=kind(g, walk), **options)
        for kind in (LeapAndWalk, Readable)
    )
    assert_same(bulk, single)
    assert bulk.accepted.mean() > 0.05


def test_many_follows_a_subclass_with_its_own_density():
    class Halved(Posterior):
        def __call__(self, parameters):
            return super().__call__(parameters) / 2

    points = [[1, 3, 0.1, 0.1], [1, 2, 0.2, 0.1]]
    whole = Posterior(data.coal()).many(points)
    assert (Halved(data.coal()).many(points) == whole / 2).all()
