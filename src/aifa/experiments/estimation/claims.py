"""Claims H1–H5."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from aifa.audit.verdicts import Finding, every, interval, judge, opposite, within
from aifa.data.storage import read_table
from aifa.experiments.estimation.plan import EXACT, STABLE
from aifa.harness.evidence import claims_table, paired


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


def decide(
    summary: Path,
    estimates: Path,
    curves: Path,
    minimisers: Path,
    margins: dict[str, float],
    **description: Any,
) -> dict[str, pd.DataFrame]:
    table, picked = read_table(estimates), read_table(minimisers)
    findings = {
        claim: every(_agreement(table, sweep, "aifa", margins[claim]))
        for claim, sweep in [("H1", "discount"), ("H2", "mass"), ("H3", "concentration")]
    }
    rivals = picked[picked["approximation"].isin(["bfry", "genpar"])].groupby("approximation")
    findings["H4"] = every({name: _too_noisy(rows, margins["H4"]) for name, rows in rivals})
    usable = every(
        _agreement(table, STABLE, "bfry", margins["H1"])
        | _agreement(table, "discount", "genpar", margins["H1"])
    )
    findings["H5"] = opposite(usable)._replace(where=usable.where.replace("reproduced", "agree"))
    return claims_table(findings=findings, **description)
