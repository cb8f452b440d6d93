"""Claims H1–H5."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from aifa.data.storage import read_table
from aifa.experiments.estimation.cases import EXACT, FEW, GRID, OFFSET, SMALL_OFFSET, STABLE
from aifa.harness.evidence import claims_table, paired
from aifa.harness.verdicts import (
    NOT_RUN,
    Finding,
    every,
    in_words,
    interval,
    judge,
    opposite,
    within,
)

_SWEEPS = {"H1": "discount", "H2": "mass", "H3": "concentration"}
_RIVALS = ["bfry", "genpar"]


def _agreement(estimates: pd.DataFrame, sweep: str, name: str, margin: float) -> dict[str, Finding]:
    cases = paired(estimates[estimates["sweep"] == sweep], ["truth"], "estimate", name, EXACT)
    return {
        f"{name}, true {sweep.split()[0]} {truth:g}": within(
            ours / exact - 1 if sweep == "mass" else ours - exact, margin
        )
        for (truth,), (ours, exact) in cases.items()
    }


def _too_noisy(rows: pd.DataFrame, margin: float) -> Finding:
    """Either the deviation or the bias suffices, so the stronger of the two decides."""
    errors, freedom = rows["monte_carlo"] - rows["quadrature"], len(rows) - 1
    spread = errors.std() * np.sqrt(freedom / np.array([freedom, *chdtri(freedom, [0.025, 0.975])]))
    bias = interval(errors * np.sign(errors.mean()))
    measured, low, high = np.maximum(spread, bias)
    return judge(measured, low, high, least=margin)


def _grid_search(table: pd.DataFrame, sweep: str) -> str:
    """The paper judges it by its medians, against the truth."""
    rows = table[(table["sweep"] == sweep) & (table["approximation"] == GRID)]
    medians = rows.groupby("truth")["estimate"].median()
    found = ", ".join(f"{median:.2g} for {truth:g}" for truth, median in medians.items())
    return (
        found
        and f"The paper's grid search, which is centred on the truth, has the medians {found}."
    )


def _recovers(table: pd.DataFrame, sweep: str, margin: float) -> Finding:
    """By maximum likelihood, with the AIFA's other variants beside it."""
    notes, offset = [_grid_search(table, sweep)], every(_agreement(table, sweep, OFFSET, margin))
    if offset.verdict != NOT_RUN:
        notes.append(f"With the offset at {SMALL_OFFSET} it is {in_words(offset)}.")
    return every(_agreement(table, sweep, "aifa", margin))._replace(
        note=" ".join(filter(None, notes))
    )


def _default_quadrature(table: pd.DataFrame) -> str:
    rows = table[table["approximation"].isin(_RIVALS)]
    failed = (abs(rows["default"] / rows["ours"] - 1) > 0.01) | rows["default"].isna()
    values = (
        f"{row.default:.3g} where it is {row.ours:.4g} for {row.approximation}"
        for row in rows.itertuples()
    )
    outcome = "does fail, as the paper says" if failed.any() else "works at this K"
    note = f"Default quadrature {outcome}: its chance of an unused atom is {', and '.join(values)}."
    return note if len(rows) else ""


def decide(
    summary: Path,
    estimates: Path,
    curves: Path,
    minimisers: Path,
    quadrature: Path,
    margins: dict[str, float],
    **description: Any,
) -> dict[str, pd.DataFrame]:
    table, picked = read_table(estimates), read_table(minimisers)
    findings = {claim: _recovers(table, sweep, margins[claim]) for claim, sweep in _SWEEPS.items()}
    controls = {
        claim: every(_agreement(table, sweep, FEW, margins[claim]))
        for claim, sweep in _SWEEPS.items()
    }
    for found, names in [(findings, _RIVALS), (controls, ["aifa"])]:
        batches = picked[picked["approximation"].isin(names)].groupby("approximation")
        found["H4"] = every({name: _too_noisy(rows, margins["H4"]) for name, rows in batches})
    usable = every(
        _agreement(table, STABLE, "bfry", margins["H1"])
        | _agreement(table, "discount", "genpar", margins["H1"])
    )
    findings["H5"] = opposite(usable)._replace(
        where=usable.where.replace("reproduced", "agree"),
        note=_default_quadrature(read_table(quadrature)),
    )
    return claims_table(margins=margins, findings=findings, controls=controls, **description)
