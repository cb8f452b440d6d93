"""Claims T1–T4."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aifa.audit.verdicts import above, below, every, within
from aifa.data.storage import read_table
from aifa.experiments.evidence import at_atoms, claims_table, largest_drift, paired

PAIR = ("fsd", "tsb")


def decide(
    summary: Path,
    scores: Path,
    traces: Path,
    words: Path,
    corpus: Path,
    margins: dict[str, float],
    start: str,
    **description: Any,
) -> dict[str, pd.DataFrame]:
    grid, runs = (
        table[table["approximation"].isin(PAIR)] for table in map(read_table, (scores, traces))
    )
    slopes, drifts, gaps = {}, {}, {}
    for name, rows in grid.groupby("approximation"):
        curves = rows.pivot(index="atoms", columns="trial", values="score")
        if len(curves) > 1:
            slopes[name] = above(np.polyfit(np.log(curves.index), curves, 1)[0])
    for name, rows in runs.groupby("approximation"):
        final = rows.groupby(["start", "trial"])["score"].last()
        for warm in sorted(set(rows["start"]) & {f"from {other}" for other in PAIR}):
            trace = rows[rows["start"] == warm].groupby("trial")["score"]
            drifts[f"{name} {warm}"] = below(trace.apply(largest_drift), margins["T3"])
            gaps[name] = within((final[start] - final[warm]) / abs(final[warm]), margins["T4"])
    both = paired(grid, ["atoms"], "score", *PAIR)
    equal = {at_atoms(case): within(a - b, margins["T1"]) for case, (a, b) in both.items()}
    findings = {"T1": every(equal), "T2": every(slopes), "T3": every(drifts), "T4": every(gaps)}
    return claims_table(findings=findings, **description)
