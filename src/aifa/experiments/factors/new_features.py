"""The features that each prior expects to be new in the test points, given the true assignments.

The paper's K are all below the number of features, where every prior is full. Here K is above it.
"""

import pandas as pd

from aifa.approximations.registry import build
from aifa.experiments.factors.prepare import prepare
from aifa.harness.provenance import Settings
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

KEYS = ("concentration", "approximation", "atoms")


def _rows(data_set: Settings, points: list[tuple[str, int]]) -> list[dict[str, object]]:
    process, before = BetaProcess(*data_set["process"]), data_set["training_points"]
    after, seen = before + data_set["test_points"], len(prepare(**data_set)["data"]["features"])
    exact = IBP(process).expected_features(after) - IBP(process).expected_features(before)
    rows = []
    for name, atoms in points:
        used = build(name, process, atoms).expected_features
        # Atoms are independent, so only the K − k unused ones can show a new feature.
        chance = (used(after) - used(before)) / (atoms - used(before))
        row = dict(zip(KEYS, (process.concentration, name, atoms), strict=True))
        rows.append(row | {"seen": seen, "new": max(atoms - seen, 0) * chance, "exact": exact})
    return rows


def tabulate(cases: list[tuple[Settings, list[tuple[str, int]]]]) -> dict[str, pd.DataFrame]:
    """It draws the data again, so that the audit can repeat it without a run's data files."""
    return {"new_features": pd.DataFrame([row for case in cases for row in _rows(*case)])}
