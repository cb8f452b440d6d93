"""The engines' table, which repeats exactly, and their times, which do not."""

import json
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from aifa.data.storage import read_table
from aifa.experiments.fidelity.compare import MOST_R_HAT, Run, diagnose, errors, expected_noise
from aifa.experiments.fidelity.engines.model import COLLAPSED, NUTS, SVI
from aifa.harness.trials import read_trials

POINT = ["prior", "engine", "approximation", "atoms"]


def own_figures(chains: list[dict]) -> dict[str, object]:
    """Those that need no exact run."""
    counts, values = (np.array([c[key] for c in chains]) for key in ("in_use", "concentration"))
    return {key: chains[0][key] or np.nan for key in POINT} | {
        "mean_count": counts.mean(),
        "count_error": counts.mean(axis=1).std(ddof=1) / np.sqrt(len(chains)),
        "concentration": values.mean(),
        "concentration_sd": values.std(axis=1).mean(),
        "work": sum(chain["work"] for chain in chains),
        "unit": "gradients" if chains[0]["engine"] in (NUTS, SVI) else "sweeps",
    }


def _row(chains: list[dict], exact: list[dict]) -> dict[str, object]:
    numbers = 1 + max(chain["in_use"].max() for chain in chains + exact)
    run, reference = (
        Run.of([c | {"pairs": np.zeros(1)} for c in one], numbers) for one in (chains, exact)
    )
    row, found = own_figures(chains), errors(run, reference)
    if row["engine"] == SVI:
        # A user makes one fit, and a mixture of several would flatter it.
        gaps = abs(run.frequencies - reference.frequencies.mean(axis=0)).sum(axis=1) / 2
        gain = np.log(run.densities).mean() - reference.predictive
        return row | {"distance": gaps.mean(), "predictive_gap": gain}
    r_hat, ess = diagnose(np.array([chain["concentration"] for chain in chains]))
    work, worst = sum(chain["work"] for chain in chains), max(r_hat, run.r_hat)
    return row | {
        "distance": found["distance"],
        "noise": expected_noise(run, reference),
        "predictive_gap": found["predictive_gap"],
        "ess": run.ess,
        "ess_concentration": ess,
        "effective_per_1000": 1000 * min(ess, run.ess) / work,
        "r_hat": worst,
        "divergences": sum(chain["divergences"] for chain in chains),
        "outcome": "mixed" if worst <= MOST_R_HAT else "not mixed",
    }


def tabulate(fits: list[Path], chains: int) -> dict[str, pd.DataFrame]:
    groups = groupby(read_trials(fits, chains), lambda chain: [chain[key] for key in POINT])
    runs = [list(group) for _, group in groups]
    exact = {run[0]["prior"]: run for run in runs if run[0]["engine"] == COLLAPSED}
    return {"engines": pd.DataFrame(_row(run, exact[run[0]["prior"]]) for run in runs)}


def seconds(engines: Path, timings: list[Path], chains: int) -> dict[str, pd.DataFrame]:
    """CPU time, without compiling or warm-up. SVI's is that of all its fits."""
    times = pd.DataFrame(
        job | {"atoms": job["atoms"] or np.nan, "seconds": spent}
        for job in (json.loads(path.read_text(encoding="utf-8")) for path in timings)
        for chain, spent in job["seconds"].items()
        if int(chain) <= chains
    )
    totals = times.groupby(POINT, dropna=False)["seconds"].sum().reset_index()
    table = read_table(engines).merge(totals, on=POINT)
    table["effective_per_second"] = (
        table[["ess", "ess_concentration"]].min(axis=1) / table["seconds"]
    )
    return {"table": table[[*POINT, "distance", "outcome", "seconds", "effective_per_second"]]}
