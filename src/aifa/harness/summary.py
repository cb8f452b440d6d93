"""The steps that gather all verdicts and write the manifest."""

from pathlib import Path

import pandas as pd

from aifa.audit.manifest import Manifest, build_manifest
from aifa.audit.provenance import Settings
from aifa.data.storage import read_table
from aifa.harness.evidence import claims_table


def merge_claims(decided: list[Path], rows: list[dict[str, str]]) -> dict[str, pd.DataFrame]:
    """Every claim has a row, in the order of `rows`. Those of other experiments were not run."""
    table = claims_table(rows, {}, "")["claims"]
    found = {row["id"]: row for path in decided for row in read_table(path).to_dict("records")}
    merged = [found.get(row["id"], row) for row in table.to_dict("records")]
    return {"claims": pd.DataFrame(merged, columns=table.columns)}


def manifest(folder: Path, page: Path, config: Settings, code_digest: str) -> dict[str, Manifest]:
    return {"manifest": build_manifest(folder, config, code_digest)}
