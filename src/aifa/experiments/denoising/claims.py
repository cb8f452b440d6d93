"""Claims D1–D7."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from aifa.data.storage import read_table
from aifa.experiments.denoising.statements import CLAIMED_ATOMS, PAIR
from aifa.harness.evidence import at_atoms, claims_table, paired, warm_drifts
from aifa.harness.grid import CONTROL, control_grid
from aifa.harness.verdicts import Finding, above, below, every, within

# The PSNRs that the paper prints for K = 60.
PAPER = {"house": (33.81, 34.03), "plane": (34.62, 34.76), "truck": (30.06, 30.24)}


def _rises_then_levels(scores: pd.DataFrame) -> Finding:
    grid, findings = control_grid(set(scores["atoms"])), {}
    for case, rows in scores.groupby(["image", "approximation"], sort=False):
        curve = rows.pivot(index="trial", columns="atoms", values="psnr")
        if len(grid) == 3:
            # With an even grid the first half is the shorter, which only makes the claim harder.
            first, second = (curve[high] - curve[low] for low, high in pairwise(grid))
            findings[*case, "first half"] = above(first)
            findings[*case, "first − second half"] = above(first - second)
    return every(findings)


def _equal(scores: pd.DataFrame, pair: tuple[str, ...], margin: float) -> Finding:
    both = paired(scores, ["image", "atoms"], "psnr", *pair)
    return every({at_atoms(case): within(a - b, margin) for case, (a, b) in both.items()})


def _stays_put(traces: pd.DataFrame, pair: tuple[str, ...], margin: float) -> Finding:
    return every(
        {
            (image, name): below(drifts, margin)
            for image, rows in traces.groupby("image", sort=False)
            for name, drifts in warm_drifts(rows, "psnr", pair).items()
        }
    )


def _cold_ends_lower(traces: pd.DataFrame, pair: tuple[str, ...]) -> Finding:
    gaps = {}
    for (image, name), rows in traces.groupby(["image", "approximation"], sort=False):
        final = rows.groupby(["start", "trial"])["psnr"].last()
        for start in sorted(set(rows["start"]) & {f"from {other}" for other in pair}):
            gaps[image, name] = above(final[start] - final["cold"])
    return every(gaps)


def _findings(
    tables: list[pd.DataFrame], pair: tuple[str, ...], margins: dict[str, float], as_in_paper: bool
) -> dict[str, Finding]:
    scores, pairs, runs = (table[table["approximation"].isin(pair)] for table in tables)
    grid_points = scores.groupby(["image", "approximation", "atoms"], sort=False)
    closeness = pairs[pairs["against"].isin(pair)].groupby(["image", "atoms"], sort=False)
    return {
        "D1": _equal(scores, pair, margins["D1"]),
        "D2": every(
            {at_atoms(c): above(rows["psnr"] - rows["input_psnr"]) for c, rows in grid_points}
        ),
        "D3": _rises_then_levels(scores),
        "D4": every({at_atoms(c): above(r["psnr"] - r["best_to_original"]) for c, r in closeness}),
        "D5": _stays_put(runs, pair, margins["D5"]),
        "D6": _cold_ends_lower(runs, pair),
        "D7": every(
            {
                (image, name): above(rows["psnr"] - PAPER[image][pair.index(name)], -margins["D7"])
                for (image, name, atoms), rows in grid_points
                if as_in_paper and image in PAPER and atoms in CLAIMED_ATOMS
            }
        ),
    }


def decide(
    summary: Path,
    psnr: Path,
    between: Path,
    traces: Path,
    crops: Path,
    margins: dict[str, float],
    as_in_paper: bool,
    **description: Any,
) -> dict[str, pd.DataFrame]:
    tables = [read_table(path) for path in (psnr, between, traces)]
    findings, controls = _findings(tables, PAIR, margins, as_in_paper), {}
    if CONTROL in set(tables[0]["approximation"]):
        controls = _findings(tables, (CONTROL, PAIR[1]), margins, as_in_paper)
    return claims_table(margins=margins, findings=findings, controls=controls, **description)
