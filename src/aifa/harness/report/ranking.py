"""The table that opens the report: the atoms and the time that each approximation needs."""

from pathlib import Path

import pandas as pd

from aifa.data.storage import read_table

_KEY = ["prior", "approximation"]
_NEEDS, _COSTS, _WORST = "tables/fidelity_needs.csv", "speed/fidelity.csv", "tables/error_atoms.csv"


def _posterior(needs: pd.DataFrame, costs: pd.DataFrame) -> pd.DataFrame:
    """The time is that of the slowest data set. The infinite model comes last, for comparison."""
    exact = pd.DataFrame({"prior": needs["prior"].unique(), "approximation": "exact", "atoms": 0})
    slowest = costs.fillna({"atoms": 0}).groupby([*_KEY, "atoms"])["effective_per_second"].min()
    table = pd.concat([needs, exact]).merge(slowest.reset_index(), "left", [*_KEY, "atoms"])

    def atoms(row: pd.Series) -> str:
        if row["atoms"] >= 0:
            return f"{row['atoms']:,.0f}" if row["atoms"] else "no limit"
        return f"over {row['too_few']:,.0f}" if row["too_few"] > 0 else "not mixed"

    table["seconds"] = 1000 / table["effective_per_second"]
    table["posterior_atoms"] = table.apply(atoms, axis=1)
    return table.assign(rank=table["atoms"].replace(0, float("inf")).fillna(1e18))


def _worst_case(table: pd.DataFrame) -> pd.DataFrame:
    table = table[table["model"].isin(["beta-Bernoulli", "Dirichlet"])]
    priors = [
        f"Dirichlet α={r.concentration:g}"
        if r.model == "Dirichlet"
        else f"beta γ={r.mass:g} α={r.concentration:g} d={r.discount:g}"
        for r in table.itertuples()
    ]
    atoms = [f"{k:,.0f}" if k > 0 else "over 10⁹" for k in table["atoms"]]
    return table.assign(prior=priors, worst_atoms=atoms, rank=table["atoms"].fillna(1e18))


def ranking(folder: Path, shown: list[Path]) -> dict[str, object] | None:
    """From the `fidelity` and `error` results among `shown`, or None if there are neither."""
    found = {
        name: read_table(folder / name)
        for name in (_NEEDS, _COSTS, _WORST)
        if folder / name in shown
    }
    parts: dict[str, object] = {"tolerance": None, "worst_tolerance": None}
    table = None
    if _WORST in found:
        table = _worst_case(found[_WORST])
        parts["worst_tolerance"] = table["tolerance"].iloc[0]
    if _NEEDS in found:
        posterior = _posterior(found[_NEEDS], found[_COSTS])
        table = (
            posterior
            if table is None
            else posterior.merge(table[[*_KEY, "worst_atoms"]], "left", _KEY)
        )
        parts["tolerance"] = found[_NEEDS]["tolerance"].iloc[0]
    if table is None:
        return None
    priors = table.groupby("prior", sort=False)
    ranked = {
        prior: rows.sort_values("rank", kind="stable").to_dict("records") for prior, rows in priors
    }
    return parts | {"priors": ranked}


def best_of(answer: dict | None) -> dict[str, list[str]]:
    """For each prior, the approximations that need the fewest atoms."""
    return {
        prior: [row["approximation"] for row in rows if row["rank"] == rows[0]["rank"] < 1e18]
        for prior, rows in (answer["priors"] if answer else {}).items()
    }
