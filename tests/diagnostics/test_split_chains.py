"""ESS and R-hat are those of arviz-stats."""

import numpy as np
import pytest
from scipy.signal import lfilter

from rwmlib.diagnostics.convergence import guarded_ess, rhat
from rwmlib.diagnostics.series import stuck_chains

theirs = pytest.importorskip("arviz_stats.base").array_stats

KINDS = {
    "independent": lambda z: z,
    "slow": lambda z: lfilter([1], [1, -0.98], z),
    "antithetic": lambda z: lfilter([1], [1, 0.8], z),
    "drifting": lambda z: z.cumsum(axis=1),
    "apart": lambda z: z + 3 * np.arange(len(z))[:, None],
    "unequally spread": lambda z: z * (1 + np.arange(len(z))[:, None]),
    "tied": lambda z: np.round(2 * z),
    "two-valued": lambda z: np.sign(z),
    "heavy-tailed": lambda z: 1 / z,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [1, 2, 5])
def test_they_agree_with_arviz(kind, count):
    rng = np.random.default_rng(count)
    for length in [*range(4, 20), 101, 1000]:
        chains = KINDS[kind](rng.standard_normal((count, length)))
        if len(stuck_chains(chains)):
            continue
        with np.errstate(all="ignore"):
            expected = theirs.rhat(chains if count > 1 else np.vstack([chains, chains]))
        assert rhat(chains) == pytest.approx(float(expected), rel=1e-9, nan_ok=True)
        for method in "bulk", "tail", "mean":
            options = {"prob": (0.05, 0.95)} if method == "tail" else {}
            expected = float(theirs.ess(chains, method=method, **options))
            assert guarded_ess(chains, method, 1.0) == pytest.approx(expected, rel=1e-9)
