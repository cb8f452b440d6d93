"""Helpers that the experiments' tables and claims share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from aifa.audit.verdicts import NOT_RUN, Finding

COLUMNS = "id claim paper measured low high rule verdict scale evidence where".split()  # noqa: SIM905


def claims_table(
    rows: Sequence[Mapping[str, str]], findings: Mapping[str, Finding], scale: str
) -> dict[str, pd.DataFrame]:
    """A claim without a finding was not run."""
    decided = [findings.get(row["id"], Finding(NOT_RUN))._asdict() for row in rows]
    table = pd.DataFrame([{**row, **found} for row, found in zip(rows, decided, strict=True)])
    table["scale"] = [scale if verdict != NOT_RUN else "" for verdict in table["verdict"]]
    return {"claims": table[COLUMNS]}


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
    """For each case, two approximations' values by trial. Empty if one of them was not run."""
    if not {first, second} <= set(table["approximation"]):
        return {}
    wide = table.pivot(index=[*by, "trial"], columns="approximation", values=value)
    return {case: (rows[first], rows[second]) for case, rows in wide.groupby(by, sort=False)}


def largest_drift(trace: pd.Series) -> float:
    """The furthest that a trace moves from its first value, as a share of that value."""
    return float((trace / trace.iloc[0] - 1).abs().max())


def at_atoms(case: tuple) -> tuple:
    """A case whose last part is a K, as a reader would name it."""
    return (*case[:-1], f"K={case[-1]}")
