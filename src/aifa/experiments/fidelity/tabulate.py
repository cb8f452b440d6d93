"""The fidelity tables."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aifa.audit.table_specs import Refitted, TableSpec
from aifa.experiments.fidelity.cases import EXACT, SECOND
from aifa.experiments.fidelity.compare import NOT_MIXED, Run, compare
from aifa.harness.packed_tables import unpack
from aifa.harness.trials import read_trials

CELL = ["model", "data", "prior", "approximation", "atoms"]
_LEAST_SHARE = 1e-3


def _needs(summary: pd.DataFrame, tolerance: float) -> Iterator[dict[str, Any]]:
    """A K whose chains have not mixed on some data set counts neither for nor against."""
    finite = summary.dropna(subset="atoms")
    for (prior, name), rows in finite.groupby(["prior", "approximation"], sort=False):
        unmixed = set(rows.loc[rows["outcome"] == NOT_MIXED, "atoms"])
        scored = rows[rows["outcome"] != NOT_MIXED].groupby("atoms")["distance"].max()
        last_miss = max(scored.index[scored > tolerance], default=0)
        atoms = min(set(scored.index[scored.index > last_miss]) - unmixed, default=np.nan)
        asked = rows["worst_case_atoms"].max()
        yield {
            "prior": prior,
            "approximation": name,
            "tolerance": tolerance,
            "atoms": atoms,
            "too_few": last_miss or np.nan,
            "not_mixed": len(unmixed),
            "worst_case_atoms": asked,
            "overasks": asked / atoms,
        }


def tabulate(
    fits: list[Path], worst: Path, chains: int, tolerance: float
) -> dict[str, pd.DataFrame]:
    cells = groupby(read_trials(fits, chains), lambda chain: tuple(chain[key] for key in CELL))
    drawn = {cell: list(group) for cell, group in cells}
    numbers = 1 + max(chain["in_use"].max() for group in drawn.values() for chain in group)
    runs = {cell: Run.of(group, numbers) for cell, group in drawn.items()}
    cases = list(dict.fromkeys(cell[:3] for cell in runs))
    rows, counts = [], []
    for cell, run in sorted(runs.items(), key=lambda item: cases.index(item[0][:3])):
        label = dict(zip(CELL, cell, strict=True)) | {"atoms": cell[-1] or np.nan}
        rows.append(label | compare(run, *(runs[*cell[:3], name, 0] for name in (EXACT, SECOND))))
        shares = run.shares.mean(axis=0)
        counts += [
            label | {"count": n, "share": shares[n]} for n in np.flatnonzero(shares >= _LEAST_SHARE)
        ]
    limits = pd.DataFrame(
        unpack([worst], "worst"), columns=[*CELL, "worst_case", "worst_case_atoms"]
    )
    summary = pd.DataFrame(rows).merge(limits.astype({"atoms": float}), "left", CELL)
    return {
        "needs": pd.DataFrame(_needs(summary, tolerance)),
        "summary": summary.drop(columns="worst_case_atoms"),
        "counts": pd.DataFrame(counts),
    }


def _mean_count(cell: Refitted) -> pd.DataFrame:
    chains = list(read_trials(cell.fits, cell.settings["chains"]))
    label = {key: chains[0][key] or np.nan for key in CELL}
    return pd.DataFrame([label | {"mean_count": np.mean([chain["in_use"] for chain in chains])}])


TABLE_SPECS = {
    "summary": TableSpec(
        tuple(CELL),
        "mean_count",
        "fits",
        _mean_count,
        ("observations",),
        cell=lambda path: path.parent,
        tolerance=0.1,
        error=lambda table: table["count_sd"] / np.sqrt(table["ess"]),
    )
}
