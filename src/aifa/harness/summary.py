"""The step that gathers all verdicts."""

from pathlib import Path

import pandas as pd

from aifa.data.storage import read_table
from aifa.harness.evidence import claims_table


def merge_claims(
    decided: list[Path], statements: list[str], margins: dict[str, float]
) -> dict[str, pd.DataFrame]:
    """Every claim has a row. Those of experiments that the run lacks were not run."""
    table = pd.concat(claims_table(module, margins, {}, "", {})["claims"] for module in statements)
    found = {row["id"]: row for path in decided for row in read_table(path).to_dict("records")}
    merged = [found.get(row["id"], row) for row in table.to_dict("records")]
    # A claim's letter is its subject. Subjects come in the order of the experiments.
    subjects = [row["id"][0] for row in merged]
    merged.sort(key=lambda row: (subjects.index(row["id"][0]), row["id"]))
    return {"claims": pd.DataFrame(merged, columns=table.columns)}
