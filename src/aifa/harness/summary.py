"""The steps that sum up a run."""

from pathlib import Path
from typing import Any

import pandas as pd

from aifa.audit.manifest import build_manifest
from aifa.data.storage import read_table
from aifa.harness.evidence import claims_table
from aifa.harness.report.page import render_report
from aifa.harness.report.ranking import answer


def merge_claims(
    decided: list[Path], earlier: list[Path], rows: list[dict[str, str]]
) -> dict[str, pd.DataFrame]:
    """Every claim has a row, in the order of `rows`. Those of other experiments were not run."""
    table = claims_table(rows, {}, "")["claims"]
    found = {
        row["id"]: row for p in [*earlier, *decided] for row in read_table(p).to_dict("records")
    }
    merged = [found.get(row["id"], row) for row in table.to_dict("records")]
    return {"claims": pd.DataFrame(merged, columns=table.columns)}


def report(
    folder: Path,
    claims: Path,
    margins: Path,
    results: list[Path],
    earlier: list[Path],
    template: Path,
    departures: Path,
    sections: list[dict[str, Any]],
    name: str,
) -> dict[str, str]:
    shown = [claims, margins, *results, *earlier]
    return {
        "page": render_report(
            folder, name, shown, sections, answer(folder, shown), template, departures
        )
    }


def manifest(folder: Path, page: Path, config: dict[str, Any]) -> dict[str, Any]:
    return {"manifest": build_manifest(folder, page.name, config)}
