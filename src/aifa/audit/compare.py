"""Two runs side by side: what differs in how they were made, and in what they found."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from aifa.audit.table_specs import TRIAL, Table, describe_row, row_names
from aifa.data.storage import read_table
from aifa.harness.config import dotted
from aifa.harness.manifest import read_manifest
from aifa.harness.verdicts import CONTRADICTED, NOT_RUN, REPRODUCED

# The chance that a table of two runs of one thing is said to differ.
_FALSE_ALARMS = 0.01
_ROUNDING = 1e-6


def _changed(first: Mapping[str, object], second: Mapping[str, object]) -> dict[str, list[object]]:
    first, second = dotted(first), dotted(second)
    pairs = {key: [first.get(key), second.get(key)] for key in first | second}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


def _verdicts(folders: list[Path], same_seed: bool) -> list[dict[str, Any]]:
    """Less evidence is no disagreement, unless the runs were to have the same."""
    first, second = (read_table(folder / "claims.csv").set_index("id") for folder in folders)
    changed = []
    for claim in first.index.intersection(second.index):
        pair = [table.loc[claim, "verdict"] for table in (first, second)]
        if pair[0] != pair[1] and NOT_RUN not in pair:
            alike = same_seed and first.loc[claim, "scale"] == second.loc[claim, "scale"]
            disagree = alike or set(pair) == {REPRODUCED, CONTRADICTED}
            changed.append({"id": claim, "verdicts": pair, "disagree": bool(disagree)})
    return changed


def _is_beyond(gap: pd.Series, error: pd.Series, freedom: pd.Series | float) -> pd.Series:
    """With Bonferroni's correction for the cells."""
    return abs(gap) > error * stdtrit(freedom, 1 - _FALSE_ALARMS / (4 * len(gap)))


def _cells(tables: list[pd.DataFrame], table: Table) -> pd.DataFrame:
    """The cells that both have: each one's value, and whether they differ beyond their noise."""
    spec = table.fits
    assert spec
    keys, value = [key for key in table.keys if key != TRIAL], spec.value
    tables = [
        t.assign(**pd.DataFrame(row_names(t, keys), t.index, keys)).dropna(subset=value)
        for t in tables
    ]
    a, b = (t.groupby(keys)[value].agg(["mean", "var", "size"]) for t in tables)
    a, b = a.align(b, "inner", axis=0)
    gap = b["mean"] - a["mean"]
    rounding = abs(gap) <= 1e-9 + _ROUNDING * abs(a["mean"])
    if gap.empty:
        return pd.DataFrame({"differs": []})
    if TRIAL in table.keys:
        first, second = a["var"] / a["size"], b["var"] / b["size"]
        variance = first + second
        freedom = variance**2 / (first**2 / (a["size"] - 1) + second**2 / (b["size"] - 1))
        beyond = _is_beyond(gap, np.sqrt(variance), freedom.fillna(1))
        # Trials that share their seeds can show a steady shift that few trials would hide.
        paired = tables[0].merge(tables[1], on=[*keys, TRIAL])
        shifts = paired.assign(shift=paired[f"{value}_y"] - paired[f"{value}_x"]).groupby(keys)[
            "shift"
        ]
        steady = _is_beyond(shifts.mean(), shifts.sem(), shifts.size() - 1).reindex(
            gap.index, fill_value=False
        )
        beyond |= steady & (gap**2 > a["var"] + b["var"])
        beyond |= variance.isna() & (abs(gap) > spec.tolerance * abs(a["mean"]))
    elif spec.error:
        errors = [t.assign(error=spec.error(t)).groupby(keys)["error"].max() for t in tables]
        beyond = _is_beyond(gap, np.hypot(*(error[gap.index] for error in errors)), 1e6)
    else:
        beyond = abs(gap) > spec.tolerance * abs(a["mean"])
    return pd.DataFrame({"first": a["mean"], "second": b["mean"], "differs": beyond & ~rounding})


def _table(folders: list[Path], name: str, table: Table, settings: set[str]) -> dict[str, Any]:
    spec, experiment = table.fits, Path(name).stem.partition("_")[0]
    assert spec
    tables = [read_table(folder / name) for folder in folders]
    first, second = (Counter(row_names(rows, table.keys)) for rows in tables)
    needed = [f"{experiment}.{key}" for key in spec.settings] + ["seed"] * (not spec.own_data)
    unequal = [key for key in needed if key in settings]
    cells = pd.DataFrame() if unequal else _cells(tables, table)
    differing = [
        {"cell": dict(zip(cells.index.names, np.atleast_1d(key).tolist(), strict=True))}
        | {"column": spec.value, "values": [row["first"], row["second"]]}
        for key, row in cells.iterrows()
        if row["differs"]
    ]
    return {
        "table": name,
        "shared_cells": len(cells),
        "differing": differing,
        "other_settings": unequal,
        "only_in_first": [describe_row(table.keys, row) for row in (first - second).elements()],
        "only_in_second": [describe_row(table.keys, row) for row in (second - first).elements()],
        # With the same settings, two runs must have the same rows.
        "same_grid": not any(key == "seed" or key.startswith(f"{experiment}.") for key in settings),
    }


def _disagrees(table: dict[str, Any]) -> bool:
    unshared = table["only_in_first"] or table["only_in_second"]
    return bool(table["differing"] or (unshared and table["same_grid"]))


def compare(first: Path, second: Path, specs: Mapping[str, Table]) -> dict[str, Any]:
    folders = [first, second]
    manifests = [read_manifest(folder) for folder in folders]
    found: dict[str, Any] = {
        "settings": _changed(*(manifest["config"] for manifest in manifests)),
        "code": _changed(*(manifest["code"] for manifest in manifests)),
        "packages": _changed(*(manifest["packages"] for manifest in manifests)),
    }
    found["verdicts"] = _verdicts(folders, "seed" not in found["settings"])
    # A key that one run's release lacked is no other setting.
    unequal = {
        key
        for key, pair in found["settings"].items()
        if None not in pair or key.endswith("vocabulary")
    }
    holders = {n: [(folder / n).is_file() for folder in folders] for n in specs if specs[n].fits}
    found["tables"] = [_table(folders, n, specs[n], unequal) for n in holders if all(holders[n])]
    found["tables_of_one_run"] = [name for name, held in holders.items() if sum(held) == 1]
    found["disagreements"] = [claim["id"] for claim in found["verdicts"] if claim["disagree"]]
    found["disagreements"] += [table["table"] for table in found["tables"] if _disagrees(table)]
    return {"agree": not found["disagreements"], **found}
