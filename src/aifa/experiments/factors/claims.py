"""Claims F1–F3."""

from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from aifa.data.storage import read_table
from aifa.harness.evidence import claims_table, paired
from aifa.harness.grid import CONTROL
from aifa.harness.verdicts import Finding, every, within

_RIVALS = {"F1": "bfry", "F2": "genpar"}


def _against(scores: pd.DataFrame, name: str, rival: str, margin: float) -> Finding:
    cases = paired(scores, ["concentration", "atoms"], "predictive", name, rival)
    return every(
        {
            (f"α={c:g}", f"K={k}"): within((a - b) / abs(b), margin)
            for (c, k), (a, b) in cases.items()
        }
    )


def _alike(wide: pd.DataFrame, pairs: list[tuple[str, str]], margin: float) -> Finding:
    return every(
        {
            (f"{a} against {b}", f"K={atoms}"): within((rows[a] - rows[b]) / abs(rows[b]), margin)
            for atoms, rows in wide.groupby("atoms")
            for a, b in pairs
        }
    )


def decide(
    summary: Path, predictive: Path, tuning: Path, margins: dict[str, float], **description: Any
) -> dict[str, pd.DataFrame]:
    scores, tuned = read_table(predictive).query("start == 'ideal'"), read_table(tuning)
    findings, controls = (
        {claim: _against(scores, name, rival, margins[claim]) for claim, rival in _RIVALS.items()}
        for name in ("aifa", CONTROL)
    )
    tuned["setting"] = [f"a={r.offset:g} b=K^−{r.width_power:g}" for r in tuned.itertuples()]
    wide = tuned.pivot(index=["atoms", "trial"], columns="setting", values="predictive")
    findings["F3"] = _alike(wide, list(combinations(wide.columns, 2)), margins["F3"])
    # The settings were tried on the first data set.
    first = scores[scores["concentration"].isin(scores["concentration"].head(1))]
    control = first[first["approximation"] == CONTROL].set_index(["atoms", "trial"])["predictive"]
    pairs = [(CONTROL, setting) for setting in wide.columns]
    controls["F3"] = _alike(wide.join(control.rename(CONTROL), how="inner"), pairs, margins["F3"])
    return claims_table(margins=margins, findings=findings, controls=controls, **description)
