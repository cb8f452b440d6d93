"""The manual's tables of measurements, from the tables of the published run."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

RUN = Path(__file__).parents[2] / "results/reference"
_PROCESSES = {
    "Dirichlet": ("Dirichlet", 0),
    "Pitman–Yor, d = 0.5": ("Pitman-Yor", 0.5),
    "beta, d = 0": ("beta-Bernoulli", 0),
    "beta, d = 0.25": ("beta-Bernoulli", 0.25),
    "beta, d = 0.5": ("beta-Bernoulli", 0.5),
}
_KINDS = {
    "`Exchangeable` with dust": ["exchangeable-dust"],
    "without dust": ["exchangeable"],
    "best rival with dust": ["largest-dust", "sticks-dust"],
    "best truncation": ["tsb", "bondesson", "inverse-levy", "largest-rest", "stick-breaking"],
    "best independent atoms": ["fsd", "aifa", "matched", "bfry", "genpar", "py-multinomial"],
    "the paper's AIFA": ["aifa", "fsd"],
}


def markdown(rows: Iterable[Iterable[str]]) -> str:
    head, *body = ([*row] for row in rows)
    lines = (f"| {' | '.join(row)} |" for row in body)
    return "\n".join([f"| {' | '.join(head)} |", "|" + "---|" * len(head), *lines])


def _count(atoms: float) -> str:
    if atoms >= 1e6:
        return f"{atoms / 1e6:,.0f} million"
    return f"{atoms:,.0f}" if atoms > 0 else "over 10⁹"


def _worst_case() -> dict[str, pd.Series]:
    table = pd.read_csv(RUN / "tables/error_atoms.csv").fillna({"mass": 1})
    table = table.query("mass == 1 and concentration == 1").set_index("approximation")
    return {
        name: table.loc[(table["model"] == model) & (table["discount"] == discount), "atoms"]
        for name, (model, discount) in _PROCESSES.items()
    }


def headline_atoms() -> str:
    rows = [["process", *_KINDS]]
    for name, atoms in _worst_case().items():
        kinds = (atoms[atoms.index.isin(kind)] for kind in _KINDS.values())
        rows.append([name, *(_count(kind.min()) if len(kind) else "" for kind in kinds)])
    return markdown(row for row in rows if "0.25" not in row[0])


def worst_case_atoms() -> str:
    columns = _worst_case()
    names = dict.fromkeys(name for kind in _KINDS.values() for name in kind)
    rows = (
        [f"`{name}`", *(_count(atoms[name]) if name in atoms else "" for atoms in columns.values())]
        for name in names
        if any(name in atoms for atoms in columns.values())
    )
    return markdown([["approximation", *columns], *rows])


def posterior_atoms() -> str:
    table = pd.read_csv(RUN / "tables/fidelity_atoms.csv")
    table = table[table["observations"] == table["observations"].max()]
    cells = {}
    for row in table.itertuples():
        text = _count(row.atoms) if row.atoms > 0 else f"over {row.largest_tried:,.0f}"
        text = f"**{text}**" if row.rank == 1 else text
        ends = f" ({_count(row.atoms_low)}–{_count(row.atoms_high)})" * (row.atoms_high > 0)
        cells[row.approximation, row.prior] = text + ends
    priors, names = table["prior"].unique(), dict.fromkeys(n for k in _KINDS.values() for n in k)
    rows = ([f"`{name}`", *(cells.get((name, prior), "") for prior in priors)] for name in names)
    return markdown([["approximation", *priors], *rows])


def engines() -> str:
    keys = ["prior", "engine", "approximation", "atoms"]
    times = pd.read_csv(RUN / "speed/fidelity_engines.csv")[[*keys, "effective_per_second"]]
    table = pd.read_csv(RUN / "tables/fidelity_engines.csv").merge(times)
    table = table[(table["atoms"].fillna(30) == 30) & (table["engine"] != "svi")]
    names = {"collapsed": "collapsed Gibbs", "gibbs": "blocked Gibbs", "nuts": "NUTS"}
    rows = [["process", "sampler", "prior", "distance (noise)", "mean of α", "draws a second"]]
    for row in table.itertuples():
        distance = f"{row.distance:.2f} ({row.noise:.2f})" * (row.engine != "collapsed")
        pace = f"{float(f'{row.effective_per_second:.2g}'):,g}" + ", not mixed" * (
            row.outcome != "mixed"
        )
        found = [distance, f"{row.concentration:.2f}", pace]
        rows.append([row.prior, names[row.engine], f"`{row.approximation}`", *found])
    return markdown(rows)


def nuts() -> str:
    values = pd.read_csv(RUN / "speed/nuts.csv").set_index("measure")["value"]
    pattern = r"(\w+, N=\d+, d=[\d.]+), (.+): gain on the sticks for the clusters"
    found = values.index.str.extract(pattern).dropna().to_numpy()
    cases, samplers = dict.fromkeys(found[:, 0]), dict.fromkeys(found[:, 1])

    def gains(case: str, sampler: str) -> str:
        names = (
            f"{case}, {sampler}: gain on the sticks for the {x}"
            for x in ("concentration", "clusters")
        )
        return ", ".join(f"{float(f'{values[n]:.2g}'):g}" for n in names if n in values)

    rows = (
        [name if "Gibbs" in name else f"NUTS, {name}", *(gains(case, name) for case in cases)]
        for name in samplers
        if name != "Beta sticks"
    )
    return markdown([["sampler and prior", *cases], *sorted(rows)])


def core_hours() -> str:
    costs = json.loads((RUN / "manifest.json").read_text(encoding="utf-8"))["timings"]["steps"]
    hours: Counter[str] = Counter()
    for name, cost in costs.items():
        if name.startswith("fits/") and not name.startswith("fits/speed/"):
            hours[name.split("/")[1]] += cost["cpu_seconds"] / 3600
    return markdown([[*hours, "all"], [f"{h:.1f}" for h in [*hours.values(), hours.total()]]])


TABLES = headline_atoms, worst_case_atoms, posterior_atoms, engines, nuts, core_hours
