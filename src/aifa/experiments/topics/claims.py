"""Claims T1–T4."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aifa.data.storage import read_table
from aifa.experiments.topics.statements import PAIR
from aifa.harness.evidence import at_atoms, claims_table, paired, warm_drifts
from aifa.harness.grid import CONTROL
from aifa.harness.verdicts import Finding, above, below, every, within


def _compare(
    grid: pd.DataFrame, runs: pd.DataFrame, pair: tuple[str, ...], margins: dict[str, float]
) -> dict[str, Finding]:
    both, drifts = paired(grid, ["atoms"], "score", *pair), warm_drifts(runs, "score", pair)
    slopes = {}
    for name, rows in grid[grid["approximation"].isin(pair)].groupby("approximation"):
        curves = rows.pivot(index="atoms", columns="trial", values="score")
        if len(curves) > 1:
            slopes[name] = above(np.polyfit(np.log(curves.index), curves, 1)[0])
    return {
        "T1": every(
            {at_atoms(case): within(a - b, margins["T1"]) for case, (a, b) in both.items()}
        ),
        "T2": every(slopes),
        "T3": every({name: below(drift, margins["T3"]) for name, drift in drifts.items()}),
    }


def decide(
    summary: Path,
    scores: Path,
    traces: Path,
    words: Path,
    corpus: Path,
    margins: dict[str, float],
    **description: Any,
) -> dict[str, pd.DataFrame]:
    grid, runs, gaps = read_table(scores), read_table(traces), {}
    for name, rows in runs[runs["approximation"].isin(PAIR)].groupby("approximation"):
        final = rows.groupby(["start", "trial"])["score"].last()
        for warm in sorted(set(rows["start"]) & {f"from {other}" for other in PAIR}):
            gaps[name] = within((final["random"] - final[warm]) / abs(final[warm]), margins["T4"])
    findings = _compare(grid, runs, PAIR, margins) | {"T4": every(gaps)}
    controlled = CONTROL in set(grid["approximation"])
    controls = _compare(grid, runs, (CONTROL, PAIR[1]), margins) if controlled else {}
    return claims_table(margins=margins, findings=findings, controls=controls, **description)
