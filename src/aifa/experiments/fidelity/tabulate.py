"""The fidelity tables."""

from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from aifa.experiments.fidelity.cases import EXACT, SECOND
from aifa.experiments.fidelity.compare import Run, compare
from aifa.harness.packed_tables import unpack
from aifa.harness.trials import read_trials

GRID_POINT = ["model", "data", "prior", "approximation", "atoms"]
_LEAST_FREQUENCY = 1e-3


def tabulate(fits: list[Path], worst: Path, checks: Path, chains: int) -> dict[str, pd.DataFrame]:
    groups = groupby(
        read_trials(fits, chains), lambda chain: tuple(chain[key] for key in GRID_POINT)
    )
    drawn = {point: list(group) for point, group in groups}
    numbers = 1 + max(chain["in_use"].max() for group in drawn.values() for chain in group)
    runs = {point: Run.of(group, numbers) for point, group in drawn.items()}
    cases = list(dict.fromkeys(point[:3] for point in runs))
    rows, counts, spreads = [], [], []
    for point, run in sorted(runs.items(), key=lambda item: cases.index(item[0][:3])):
        label = dict(zip(GRID_POINT, point, strict=True)) | {"atoms": point[-1] or np.nan}
        rows.append(label | compare(run, *(runs[*point[:3], name, 0] for name in (EXACT, SECOND))))
        spreads.append(run.ess_between)
        frequencies = run.frequencies.mean(axis=0)
        counts += [
            label | {"count": n, "share": frequencies[n]}
            for n in np.flatnonzero(frequencies >= _LEAST_FREQUENCY)
        ]
    limits = pd.DataFrame(unpack([worst], "worst"), columns=[*GRID_POINT, "worst_case"])
    summary = pd.DataFrame(rows).merge(limits.astype({"atoms": float}), "left", GRID_POINT)
    reweighted = pd.DataFrame(
        unpack([checks], "checks"), columns=[*GRID_POINT, "reweighted", "allocation_distance"]
    )
    summary = summary.merge(reweighted.astype({"atoms": float}), "left", GRID_POINT)
    summary["ess_between"] = spreads
    return {"summary": summary, "counts": pd.DataFrame(counts)}
