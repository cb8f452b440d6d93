"""Claims F1–F3."""

from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from aifa.audit.verdicts import every, within
from aifa.data.storage import read_table
from aifa.experiments.evidence import claims_table, paired


def decide(
    summary: Path, predictive: Path, tuning: Path, margins: dict[str, float], **description: Any
) -> dict[str, pd.DataFrame]:
    scores, findings = read_table(predictive).query("start == 'ideal'"), {}
    for claim, rival in [("F1", "bfry"), ("F2", "genpar")]:
        shared = scores["concentration"].isin(
            scores.query("approximation == @rival")["concentration"]
        )
        cases = paired(scores[shared], ["concentration", "atoms"], "predictive", "aifa", rival)
        findings[claim] = every(
            {
                (f"α={c:g}", f"K={k}"): within((a - b) / abs(b), margins[claim])
                for (c, k), (a, b) in cases.items()
            }
        )
    wide = read_table(tuning).pivot(
        index=["atoms", "trial"], columns=["offset", "width_power"], values="predictive"
    )
    findings["F3"] = every(
        {
            ("a={:g} b=K^−{:g} against a={:g} b=K^−{:g}".format(*a, *b), f"K={atoms}"): within(
                (rows[a] - rows[b]) / abs(rows[b]), margins["F3"]
            )
            for atoms, rows in wide.groupby("atoms")
            for a, b in combinations(wide.columns, 2)
        }
    )
    return claims_table(findings=findings, **description)
