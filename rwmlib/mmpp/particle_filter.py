"""An unbiased estimate of the likelihood, from simulated paths of the hidden chain.

This is the bootstrap particle filter. The exact likelihood is far quicker, so it is
here to show pseudo-marginal sampling on a model whose answer is known.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from rwmlib._compile import compiled
from rwmlib._math import log
from rwmlib._types import Array, Indices
from rwmlib.mmpp.likelihood import require_events
from rwmlib.mmpp.parameters import checked, log_initial
from rwmlib.records.circumstances import FROM_FIRST_EVENT, IF_ANY_EVENT
from rwmlib.records.events import Events
from rwmlib.sampling.arguments import whole_number

MOST_SWITCHES = 1e9  # Over all the particles. So many take about a minute.


def log_estimate(
    events: Events,
    psi: ArrayLike,
    Q: ArrayLike,
    *,
    particles: int,
    stretches: int,
    rng: Generator,
) -> float:
    """The log of an estimate whose mean is the likelihood, from a stationary start.

    The window is cut into equal `stretches`, and the `particles` are resampled after
    each. A stretch should be no longer than a typical stay in a state.
    """
    require_events(events)
    selected = events.seen in (FROM_FIRST_EVENT, IF_ANY_EVENT)
    if not events.plain or events.tick or selected or events.inflation != 1:
        raise ValueError(
            "The particle filter takes only exact times in one window, with no "
            "exposure, seen or inflation. Use mmpp.log_likelihood for these events."
        )
    psi, Q = checked(psi, Q)
    if psi.min() <= 0:
        raise ValueError("The particle filter needs every intensity to be positive.")
    particles = whole_number("particles", particles, 1)
    stretches = whole_number("stretches", stretches, 1)
    if -Q.min() * events.duration * particles > MOST_SWITCHES:
        raise ValueError("The hidden chain switches too often to simulate: bound Q.")
    times, nu = events.gaps[:-1].cumsum(), np.exp(log_initial(Q, None))
    edges = np.linspace(0, events.duration, stretches + 1, dtype=np.float64)
    firsts = times.searchsorted(edges)
    firsts[-1] = len(times)  # An event may fall on the window's end.
    return run_filter(times, edges, firsts, psi, Q, nu, particles, rng)


@compiled
def run_filter(
    times: Array,
    edges: Array,
    firsts: Indices,
    psi: Array,
    Q: Array,
    nu: Array,
    particles: int,
    rng: Generator,
) -> float:
    """Stretch k begins at `edges[k]`, and its first event is `times[firsts[k]]`."""
    states = resample(np.arange(len(nu)), nu, particles, rng)
    total, log_weights = 0.0, np.empty(particles)
    for k in range(len(edges) - 1):
        events = times[firsts[k] : firsts[k + 1]]
        for i in range(particles):
            states[i], log_weights[i] = advance(
                states[i], edges[k], edges[k + 1], events, psi, Q, rng
            )
        top = log_weights.max()
        weights = np.exp(log_weights - top)
        total += top + log(weights.mean())
        states = resample(states, weights / weights.sum(), particles, rng)
    return total


@compiled
def advance(
    state: int,
    now: float,
    end: float,
    events: Array,
    psi: Array,
    Q: Array,
    rng: Generator,
) -> tuple[int, float]:
    """Simulate a path. Return its last state, and the log-likelihood given it."""
    log_weight, seen = 0.0, 0
    while True:
        until = min(now + rng.standard_exponential() / abs(Q[state, state]), end)
        before = seen
        while seen < len(events) and (events[seen] < until or until == end):
            seen += 1
        log_weight += (seen - before) * log(psi[state]) - psi[state] * (until - now)
        if until == end:
            return state, log_weight
        now, state = until, _next_state(state, Q, rng)


@compiled
def _next_state(state: int, Q: Array, rng: Generator) -> int:
    """Another state j, with a chance in proportion to Q[state, j]."""
    mark = -Q[state, state] * rng.random()
    for j in range(len(Q)):
        if Q[state, j] > 0:
            chosen, mark = j, mark - Q[state, j]
            if mark < 0:
                break
    return chosen


@compiled
def resample(states: Indices, shares: Array, count: int, rng: Generator) -> Indices:
    """Systematic resampling: state i has `count * shares[i]` copies, on average."""
    copies, offset = np.empty(count, np.intp), rng.random()
    i, reached = 0, shares[0]
    for n in range(count):
        while reached < (n + offset) / count and i < len(shares) - 1:
            i += 1
            reached += shares[i]
        copies[n] = states[i]
    return copies
