"""Claims C1–C3."""

from pathlib import Path
from typing import Any, Protocol

import pandas as pd
from scipy.special import betaincinv

from aifa.data.storage import read_table
from aifa.experiments.dispersion.tabulate import POISSON, SHORT
from aifa.harness.evidence import claims_table
from aifa.harness.verdicts import INCONCLUSIVE, Finding, every, exactly, judge


class _Panel(Protocol):
    truth: float
    below_one: float
    below_truth: float
    ess: float
    r_hat: float


def _panels(table: pd.DataFrame) -> dict[tuple[str, str], _Panel]:
    return {(f"τ={row.truth:g}", f"K={row.atoms}"): row for row in table.itertuples()}


def _mass(probability: float, panel: _Panel, usable: float, **limits: float) -> Finding:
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
    controls: Path,
    margins: dict[str, float],
    **description: Any,
) -> dict[str, pd.DataFrame]:
    panels, wrong = _panels(read_table(posterior)), read_table(controls)
    poisson, short = (_panels(wrong[wrong["control"] == kind]) for kind in (POISSON, SHORT))
    usable = margins["C3_usable"]
    sides = {
        name: _mass(p.below_one if p.truth < 1 else 1 - p.below_one, p, usable, least=margins["C1"])
        for name, p in panels.items()
        if p.truth != 1
    }
    covered = {
        name: _mass(p.below_truth, p, usable, least=0.025, most=0.975) for name, p in panels.items()
    }
    # The control meets the rule if it is called either over- or underdispersed.
    called = {
        name: _mass(max(p.below_one, 1 - p.below_one), p, usable, least=margins["C1"])
        for name, p in poisson.items()
    }
    mixed, cut_short = (
        {name: exactly(p.r_hat, most=margins["C3"]) for name, p in runs.items()}
        for runs in (panels, short)
    )
    findings = {"C1": every(sides), "C2": every(covered), "C3": every(mixed)}
    counts = (
        f"{r.covered} of {r.data_sets} at τ={r.truth:g}" for r in read_table(coverage).itertuples()
    )
    note = f"On fresh data sets the intervals hold τ in {', '.join(counts)}."
    findings["C2"] = findings["C2"]._replace(note=note)
    controlled = {"C1": every(called), "C3": every(cut_short)}
    return claims_table(margins=margins, findings=findings, controls=controlled, **description)
