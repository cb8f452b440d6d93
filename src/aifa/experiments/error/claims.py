"""Claims E1–E6 and H6."""

from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from aifa.data.storage import read_table
from aifa.experiments.error.fit import PAPER_ATOMS, PAPER_OBSERVATIONS
from aifa.harness.evidence import claims_table
from aifa.harness.verdicts import CONTRADICTED, Finding, every, exactly, judge

_AUTOMATED = ("aifa", "fsd")
_BOUNDED = [*_AUTOMATED, "bondesson", "tsb"]
_DISTANCE = "total_variation", "standard_error"
_LIMITS = {"E1": "Laplace transform", "E2": "EPPF"}


class _Row(Protocol):
    model: str
    mass: float
    concentration: float


def name_of(row: _Row) -> str:
    values = {"γ": row.mass, "α": row.concentration}
    return " ".join([row.model, *(f"{k}={v:g}" for k, v in values.items() if not np.isnan(v))])


def _converges(table: pd.DataFrame, quantity: str, column: str, margin: float) -> Finding:
    """An error can fall at every step and still level off above 0, so its last slope counts too."""
    findings = {}
    for name, rows in table[table["quantity"] == quantity].groupby("process", sort=False):
        atoms, errors = np.log10(rows["atoms"].to_numpy()), np.log10(rows[column].to_numpy())
        first = max(0, np.searchsorted(atoms, atoms[-1] - 1 + 1e-9) - 1)
        slope = exactly(np.polyfit(atoms[first:], errors[first:], 1)[0], most=-margin)
        falls = (np.diff(errors) < 0).all()
        findings[name if falls else f"{name}, whose error rises"] = (
            slope if falls else slope._replace(verdict=CONTRADICTED)
        )
    return every(findings)


def _against_bound(
    table: pd.DataFrame, bound: str, measured: tuple[str, str] = _DISTANCE, **limit: float
) -> Finding:
    """`measured` names the columns of a distance and of its standard error."""
    findings = {}
    for row in table.dropna(subset=[bound, *measured]).itertuples():
        distance, error = (getattr(row, name) for name in measured)
        ends = distance + 1.96 * error * np.array([0, -1, 1])
        case = name_of(row), row.approximation, f"N={row.observations}", f"K={row.atoms}"
        findings[case] = judge(*(ends / getattr(row, bound)), **limit)
    return every(findings)


def _slopes(table: pd.DataFrame, margin: float) -> Finding:
    """With fewer atoms than traits the distance is near 1, whatever its rate of decay."""
    rows = table.query("varying == 'atoms' and discount == 0 and atoms > traits")
    rows = rows[rows["total_variation"] > 0]
    findings = {}
    for name, curve in rows.groupby([name_of(row) for row in rows.itertuples()] or "model"):
        if len(curve) > 1:
            centred = np.log(curve["atoms"]) - np.log(curve["atoms"]).mean()
            weights = centred / (centred**2).sum()
            slope = weights @ np.log(curve["total_variation"])
            # The points share their draws, so their errors are added as if fully dependent.
            half = 1.96 * abs(weights) @ (curve["standard_error"] / curve["total_variation"])
            findings[name] = judge(slope, slope - half, slope + half, -1 - margin, -1 + margin)
    return every(findings)


def decide(
    atoms: Path,
    distance: Path,
    features: Path,
    convergence: Path,
    margins: dict[str, float],
    **description: Any,
) -> dict[str, pd.DataFrame]:
    needed, distances, counts = (
        table[table["approximation"].isin(_AUTOMATED)]
        for table in map(read_table, (atoms, distance, features))
    )
    # A bound of 1 or more holds for any distance.
    bounded = read_table(distance).query("approximation in @_BOUNDED and upper_bound < 1")
    counts = counts.query(
        f"mass == 3 and concentration == 1 and discount <= 0.5 and atoms == {PAPER_ATOMS} "
        f"and observations == {PAPER_OBSERVATIONS}"
    )
    limits, margin = read_table(convergence), margins["H6"]
    converging, controls = (
        {claim: _converges(limits, name, column, margins[claim]) for claim, name in _LIMITS.items()}
        for column in ("error", "control")
    )
    compared = needed.dropna(subset=["atoms", "truncation_atoms"]).itertuples()
    findings = {
        "H6": every(
            {
                f"d={r.discount:g}": exactly(r.share - 1, -margin, margin)
                for r in counts.sort_values("discount").itertuples()
            }
        ),
        **converging,
        "E3": _against_bound(bounded, "upper_bound", most=1),
        "E4": _against_bound(distances, "lower_bound", least=1),
        "E5": _slopes(distances, margins["E5"]),
        "E6": every(
            {name_of(r): exactly(r.truncation_atoms / r.atoms, most=1 - 1e-9) for r in compared}
        ),
    }
    truncated = read_table(distance).query("approximation == 'bondesson'")
    controls |= {
        "E3": _against_bound(bounded, "upper_bound", ("half_mass", "half_mass_error"), most=1),
        "E4": _against_bound(truncated, "aifa_lower_bound", least=1),
        "E5": _slopes(truncated, margins["E5"]),
    }
    return claims_table(margins=margins, findings=findings, controls=controls, **description)
