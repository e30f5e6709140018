"""A run in one table, and what is wrong with it in plain words."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rwmlib._types import Array
from rwmlib.diagnostics.convergence import (
    CLEAR_DISAGREEMENT,
    guarded_ess,
    rhat,
    standard_error,
)
from rwmlib.diagnostics.series import (
    FEWEST_DRAWS,
    TRUSTED_LENGTH,
    as_chains,
    standardised,
    stuck_chains,
)

if TYPE_CHECKING:
    import pandas as pd

ENOUGH_ESS = 400
AGREEMENT = 1.01
BATCHES = 20  # In each chain, for the quick check.
QUANTILES = {"2.5%": 0.025, "50%": 0.5, "97.5%": 0.975}


def summarise(draws: Array, names: Sequence[str]) -> "pd.DataFrame":
    """Return one row for each parameter of draws shaped (chain, draw, parameter)."""
    import pandas as pd

    return pd.DataFrame(summary_rows(draws), index=list(names))


def summary_rows(draws: Array) -> list[dict[str, float]]:
    """`summarise` as plain data, for callers that need not wait to import pandas."""
    rows = []
    for values in np.moveaxis(draws, 2, 0):
        chains = as_chains(values)
        scaled, unit = standardised(chains)
        disagreement = rhat(chains)
        quantiles = np.quantile(chains, list(QUANTILES.values()))
        rows.append(
            {
                "mean": _mean(chains),
                "sd": unit * scaled.std(ddof=1),
                **dict(zip(QUANTILES, quantiles, strict=True)),
                "mcse": standard_error(chains, disagreement),
                "ess_bulk": guarded_ess(chains, "bulk", disagreement),
                "ess_tail": guarded_ess(chains, "tail", disagreement),
                "r_hat": disagreement,
            }
        )
    return rows


def _mean(chains: Array) -> float:
    with np.errstate(over="ignore"):  # An improper target's draws can sum to inf.
        return float(chains.mean())


def rounded(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return a summary as text, to the digits that its Monte Carlo error supports."""
    text = table.astype(object)
    for name, row in table.iterrows():
        error = row["mcse"] if 0 < row["mcse"] < math.inf else abs(row["mean"]) / 100
        place = math.floor(math.log10(error)) if error else 0
        for column in ("mean", "sd", *QUANTILES, "mcse"):
            text.loc[name, column] = _to_place(row[column], place)
        for column in ("ess_bulk", "ess_tail"):
            text.loc[name, column] = f"{row[column]:,.0f}"
        text.loc[name, "r_hat"] = f"{row['r_hat']:.3f}"
    return text


def _to_place(value: float, place: int) -> str:
    if -6 <= place <= 4 or not value or math.isinf(value):
        return f"{value:z.{min(max(0, -place), 6)}f}"
    return f"{value:.{max(0, math.floor(math.log10(abs(value))) - place)}e}"


def find_problems(draws: Array, names: Sequence[str]) -> list[str]:
    """Return one message for each kind of trouble, naming the parameters it touches."""
    chain_count, length, _ = draws.shape
    if length < FEWEST_DRAWS:
        return [f"Too few draws to judge: each chain has {length}. Ask for thousands."]
    enough = max(ENOUGH_ESS, TRUSTED_LENGTH * chain_count)
    stuck, apart, short = [], [], []
    worst_rhat, short_rhat, worst_ess = 1.0, 1.0, math.inf
    for name, chains in zip(names, np.moveaxis(draws, 2, 0), strict=True):
        if len(stuck_chains(as_chains(chains))):
            stuck.append(name)
            continue
        if plainly_mixed(chains, enough):
            continue
        disagreement = rhat(chains)
        size = min(guarded_ess(chains, m, disagreement) for m in ("bulk", "tail"))
        if disagreement > CLEAR_DISAGREEMENT:
            apart.append(name)
            worst_rhat = max(worst_rhat, disagreement)
        elif disagreement > AGREEMENT or size < enough:
            short.append(name)
            worst_ess, short_rhat = min(worst_ess, size), max(short_rhat, disagreement)

    problems = []
    if stuck:
        problems.append(
            f"A chain is stuck: it hardly moves in {_listed(stuck)}. Its jumps may be "
            "too large, or it may sit on a spike of the density. Allow a longer "
            "warm-up, try another start, and look at the traces."
        )
    if apart:
        problems.append(
            f"The chains disagree about {_listed(apart)} (R-hat up to "
            f"{worst_rhat:.2f}), so do not use these draws. Look at the traces. Chains "
            "that drift are too short, or lack a proper prior; chains that sit apart "
            "have found different modes."
        )
    if short:
        failures = []
        if worst_ess < enough:
            failures.append(
                f"ESS falls to {int(worst_ess)}, and needs {enough} or more"
            )
        if short_rhat > AGREEMENT:
            shown = math.ceil(1000 * short_rhat) / 1000
            failures.append(f"R-hat reaches {shown}, and needs {AGREEMENT} or less")
        # ESS grows with the length, and R-hat − 1 falls with it.
        factor = max(enough / worst_ess, (short_rhat - 1) / (AGREEMENT - 1))
        problems.append(
            f"The run is too short for {_listed(short)}: {'; '.join(failures)}. Take "
            f"more draws, about {math.ceil(2 * factor)} times as many. If the ESS does "
            "not grow in step, the chains stick in a neck or a tail: reparameterise."
        )
    return problems


def plainly_mixed(chains: Array, enough: int) -> bool:
    """Whether batch means pass by so wide a margin that R-hat and ESS must too.

    It spares a good run the time that ranking its draws takes. For each of five
    quantiles, take the share of each batch that lies below it. The variance of those
    shares, over that of single draws, bounds R-hat² − 1, and is about the number of
    batches over the ESS.
    """
    length = chains.shape[1] // BATCHES
    if length < TRUSTED_LENGTH:
        return False
    batches = chains[:, : BATCHES * length].reshape(-1, length)
    limit = min(AGREEMENT**2 - 1, len(batches) / enough / 2) / 3
    for level in np.quantile(chains, [0.05, 0.25, 0.5, 0.75, 0.95]):
        below = batches <= level
        if not below.mean(axis=1).var() < limit * below.var():
            return False
    return True


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more
