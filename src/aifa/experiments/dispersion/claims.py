"""Claims C1–C3."""

from pathlib import Path
from typing import Any, Protocol

import pandas as pd
from scipy.special import betaincinv

from aifa.audit.verdicts import INCONCLUSIVE, Finding, every, exactly, judge
from aifa.data.storage import read_table
from aifa.harness.evidence import claims_table


class _Diagnosed(Protocol):
    ess: float
    r_hat: float


def _mass(probability: float, panel: _Diagnosed, usable: float, **limits: float) -> Finding:
    """A posterior probability, with Jeffreys's interval at the effective number of draws."""
    ends = betaincinv(
        probability * panel.ess + 0.5, (1 - probability) * panel.ess + 0.5, [0.025, 0.975]
    )
    finding = judge(probability, min(ends[0], probability), max(ends[1], probability), **limits)
    return finding if panel.r_hat <= usable else finding._replace(verdict=INCONCLUSIVE)


def decide(
    posterior: Path,
    topics: Path,
    coverage: Path,
    intervals: Path,
    margins: dict[str, float],
    **description: Any,
) -> dict[str, pd.DataFrame]:
    panels = {(f"τ={p.truth:g}", f"K={p.atoms}"): p for p in read_table(posterior).itertuples()}
    usable = margins["C3_usable"]
    sides = {
        name: _mass(p.below_one if p.truth < 1 else 1 - p.below_one, p, usable, least=margins["C1"])
        for name, p in panels.items()
        if p.truth != 1
    }
    covered = {
        name: _mass(p.below_truth, p, usable, least=0.025, most=0.975) for name, p in panels.items()
    }
    mixed = {name: exactly(p.r_hat, most=margins["C3"]) for name, p in panels.items()}
    findings = {"C1": every(sides), "C2": every(covered), "C3": every(mixed)}
    counts = (
        f"{r.covered} of {r.data_sets} at τ={r.truth:g}" for r in read_table(coverage).itertuples()
    )
    beside = (
        f"{findings['C2'].where}; on fresh data sets the intervals hold τ in {', '.join(counts)}"
    )
    findings["C2"] = findings["C2"]._replace(where=beside)
    return claims_table(findings=findings, **description)
