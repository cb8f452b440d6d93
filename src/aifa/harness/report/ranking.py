"""The table that opens the report: the atoms that each approximation needs."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from aifa.data.storage import read_table

_NEEDS, _WORST = "tables/fidelity_atoms.csv", "tables/error_atoms.csv"
_PRIORS = {
    "beta-Bernoulli": "beta γ={mass:g} α={concentration:g} d={discount:g}",
    "Dirichlet": "Dirichlet α={concentration:g}",
    "Pitman-Yor": "Pitman–Yor α={concentration:g} d={discount:g}",
}


class Entry(NamedTuple):
    approximation: str
    best: bool  # whether it needs a known number of atoms, and no rival clearly needs fewer
    cells: list[str]


class Answer(NamedTuple):
    headings: list[str]
    priors: dict[str, list[Entry]]
    tolerance: float | None
    worst_tolerance: float | None


def _worst_case(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["model"].isin(_PRIORS)]
    priors = [_PRIORS[row["model"]].format(**row) for row in table.to_dict("records")]
    return table.assign(
        prior=priors, text=[f"{k:,.0f}" if k > 0 else "over 10⁹" for k in table["atoms"]]
    )


def _by_worst_case(rows: pd.DataFrame) -> list[Entry]:
    ordered = rows.sort_values("atoms", kind="stable").itertuples()
    return [Entry(r.approximation, r.atoms == rows["atoms"].min(), [r.text]) for r in ordered]


def _atoms(row: pd.Series, column: str) -> str:
    return f"{row[column]:,.0f}" if row[column] > 0 else f"over {row['largest_tried']:,.0f}"


def _with_interval(row: pd.Series) -> str:
    if pd.isna(row["rank"]):
        return "not measured"
    low, atoms, high = (_atoms(row, column) for column in ("atoms_low", "atoms", "atoms_high"))
    return atoms if low == high else f"{atoms} ({low} to {high})"


def _by_posterior(rows: pd.DataFrame, worst: dict[str, str] | None) -> list[Entry]:
    """The best must share the first rank at every N."""
    last = rows[rows["observations"] == rows["observations"].max()]
    entries = []
    for _, row in last.sort_values(["rank", "atoms"], kind="stable").iterrows():
        own = rows[rows["approximation"] == (name := row["approximation"])]
        cells = [*own.apply(_with_interval, axis=1), _atoms(row, "atoms_for_count")]
        cells += [] if worst is None else [worst.get(name, "")]
        entries.append(Entry(name, ((own["rank"] == 1) & (own["atoms"] > 0)).all(), cells))
    return entries


def ranking(folder: Path, shown: list[Path]) -> Answer | None:
    """From the `fidelity` and `error` results among `shown`, or None if there are neither."""
    worst = _worst_case(read_table(folder / _WORST)) if folder / _WORST in shown else None
    if worst is None or worst.empty:
        worst, limit, headings = None, None, []
    else:
        limit, headings = worst["tolerance"].iloc[0], ["in the worst case"]
    if folder / _NEEDS not in shown:
        if worst is None:
            return None
        priors = {prior: _by_worst_case(rows) for prior, rows in worst.groupby("prior", sort=False)}
        return Answer(headings, priors, None, limit)
    needs, priors = read_table(folder / _NEEDS), {}
    for prior, rows in needs.groupby("prior", sort=False):
        texts = None
        if worst is not None:
            texts = dict(worst.loc[worst["prior"] == prior, ["approximation", "text"]].to_numpy())
        priors[prior] = _by_posterior(rows, texts)
    sizes = [f"N = {size}" for size in needs["observations"].unique()]
    headings = [*sizes, f"for the count alone, {sizes[-1]}", *headings]
    return Answer(headings, priors, needs["tolerance"].iloc[0], limit)


def best_of(answer: Answer | None) -> dict[str, list[str]]:
    """For each prior, the approximations that no other clearly beats. One alone wins nothing."""
    priors = answer.priors if answer else {}
    return {
        prior: [e.approximation for e in entries if e.best]
        for prior, entries in priors.items()
        if len(entries) > 1
    }
