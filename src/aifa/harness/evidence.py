"""Helpers that the experiments' tables and claims share."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import permutations
from typing import Any

import pandas as pd

from aifa.harness.claim import claim_rows
from aifa.harness.verdicts import NOT_RUN, Finding, at_scale, control_outcome

_OF_CONTROL = ("measured", "low", "high", "where")
COLUMNS = [
    *("id", "claim", "paper", "measured", "low", "high", "rule", "verdict", "control", "scale"),
    *("evidence", "where", "least", "most", *(f"control_{key}" for key in _OF_CONTROL)),
    *("unit", "note"),
]


def claims_table(
    statements: str,
    margins: Mapping[str, float],
    findings: Mapping[str, Finding],
    scale: str,
    other_scales: Mapping[str, str],
    controls: Mapping[str, Finding] | None = None,
) -> dict[str, pd.DataFrame]:
    """A claim without a finding was not run. A control tests the rule at this run's own scale."""

    def decided(row: Mapping[str, str]) -> dict[str, Any]:
        found = at_scale(findings.get(row["id"], Finding(NOT_RUN)), other_scales.get(row["id"], ""))
        ran = found.verdict != NOT_RUN
        control = (controls if ran and controls else {}).get(row["id"], Finding(NOT_RUN))
        shown = {f"control_{key}": getattr(control, key) for key in _OF_CONTROL}
        outcome = {"control": control_outcome(control), "scale": scale if ran else ""}
        note = " ".join(filter(None, [found.note, row["note"]]))
        return {**row, **found._asdict(), **outcome, **shown, "note": note}

    rows = claim_rows(statements, margins)
    return {"claims": pd.DataFrame(map(decided, rows), columns=COLUMNS)}


def summarise(table: pd.DataFrame, by: list[str], value: str) -> pd.DataFrame:
    """Mean and standard deviation across trials."""
    named = {"trials": "size", value: "mean", f"{value}_sd": "std"}
    return table.groupby(by, sort=False)[value].agg(**named).reset_index()


def trace_table(runs: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """A row for each point of each run."""
    return pd.concat(pd.DataFrame(run).drop(columns="headline") for run in runs)


def paired(
    table: pd.DataFrame, by: list[str], value: str, first: str, second: str
) -> dict[Any, tuple[pd.Series, pd.Series]]:
    """For each case in which both ran, two approximations' values by trial."""
    if not {first, second} <= set(table["approximation"]):
        return {}
    wide = table.pivot(index=[*by, "trial"], columns="approximation", values=value)
    return {
        case: (rows[first], rows[second])
        for case, rows in wide.groupby(by, sort=False)
        if rows[[first, second]].notna().any().all()
    }


def warm_drifts(traces: pd.DataFrame, value: str, pair: Sequence[str]) -> dict[str, pd.Series]:
    """By trial, how far each of two approximations moves from the other's final state."""
    drifts = {}
    for name, other in permutations(pair):
        warm = traces[(traces["approximation"] == name) & (traces["start"] == f"from {other}")]
        if len(warm):
            drifts[f"{name} from {other}"] = warm.groupby("trial")[value].apply(largest_drift)
    return drifts


def largest_drift(trace: pd.Series) -> float:
    """The furthest that a trace moves from its first value, as a share of that value."""
    return float((trace / trace.iloc[0] - 1).abs().max())


def at_atoms(case: tuple) -> tuple:
    """A case whose last part is a K, as a reader would name it."""
    return (*case[:-1], f"K={case[-1]}")
