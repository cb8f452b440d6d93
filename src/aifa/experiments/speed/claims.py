"""Claim E7."""

from pathlib import Path
from typing import Any

import pandas as pd

from aifa.data.storage import read_table
from aifa.experiments.speed.library import UPDATE_RATIO
from aifa.harness.evidence import claims_table
from aifa.harness.verdicts import judge


def decide(library: Path, margins: dict[str, float], **description: Any) -> dict[str, pd.DataFrame]:
    values = read_table(library).set_index("measure")["value"]
    ratio, low, high = (values[UPDATE_RATIO + end] for end in ("", ", 95% low", ", 95% high"))
    return claims_table(
        margins=margins, findings={"E7": judge(ratio, low, high, least=1)}, **description
    )
