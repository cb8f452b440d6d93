"""The dispersion tables."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from aifa.data.storage import Arrays, read_arrays
from aifa.harness.trials import read_trials
from aifa.inference.diagnostics import summarise

MATCHED = 20
# The controls of C1 and C3. A short chain is the first iterations of a long one, whose start is
# drawn from a tenfold range of τ.
POISSON, SHORT, _SHORT_ITERATIONS = "data with τ = 1", "short chains", 50


def read_panels(fits: list[Path]) -> dict[tuple[float, int], list[Arrays]]:
    panels: dict[tuple[float, int], list[Arrays]] = {}
    for chain in map(read_arrays, fits):
        panels.setdefault((float(chain["truth"]), int(chain["atoms"])), []).append(chain)
    return panels


def kept_draws(chains: list[Arrays]) -> np.ndarray:
    return np.array([chain["shapes"][chain["warmup"] :] for chain in chains])


def match_topics(truth: Arrays, chain: Arrays) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The most used true topics, their uses, and the closest distinct atoms' word frequencies."""
    order = np.argsort(-truth["uses"], kind="stable")[
        : min(MATCHED, np.count_nonzero(truth["uses"]))
    ]
    found = chain["topic_counts"] / np.maximum(chain["topic_counts"].sum(axis=1, keepdims=True), 1)
    rows, columns = linear_sum_assignment(abs(truth["topics"][order, None] - found).sum(axis=2))
    return truth["topics"][order[rows]], truth["uses"][order[rows]], found[columns]


def intervals_table(repeats: list[Path], data_sets: int) -> pd.DataFrame:
    """A data set has one chain, so R-hat compares its halves."""

    def halves(draws: np.ndarray) -> np.ndarray:
        return draws[len(draws) % 2 :].reshape(2, -1)

    intervals = pd.DataFrame(
        {"truth": fit["truth"], "atoms": fit["atoms"], "data_set": fit["trial"]}
        | summarise(halves(fit["shapes"]))._asdict()
        for fit in read_trials(repeats, data_sets)
    )
    return intervals.assign(covers=intervals.eval("tau_low <= truth <= tau_high").astype(int))


def coverage_table(intervals: pd.DataFrame) -> pd.DataFrame:
    columns = {"data_sets": ("covers", "size"), "covered": ("covers", "sum")}
    columns |= {"mean_median": ("tau_median", "mean"), "median_sd": ("tau_median", "std")}
    columns |= {"least_ess": ("ess", "min")}
    return intervals.groupby(["truth", "atoms"]).agg(**columns).reset_index()


def of_panels(data: list[Path], fits: list[Path]) -> dict[str, pd.DataFrame]:
    truths = {float(arrays["shape"]): arrays for arrays in map(read_arrays, data)}
    posterior, topics = [], []
    for (truth, atoms), chains in read_panels(fits).items():
        draws = kept_draws(chains)
        used = np.mean([chain["topic_counts"].any(axis=1).sum() for chain in chains])
        posterior.append(
            {"truth": truth, "atoms": atoms, **summarise(draws)._asdict()}
            | {"below_one": (draws < 1).mean(), "below_truth": (draws < truth).mean()}
            | {"atoms_used": used, "true_traits": np.count_nonzero(truths[truth]["uses"])}
        )
        matches = zip(*match_topics(truths[truth], chains[0]), strict=True)
        topics += [
            (truth, atoms, rank, uses, 1 - np.minimum(true, found).sum())
            for rank, (true, uses, found) in enumerate(matches, 1)
        ]
    columns = ["truth", "atoms", "rank", "uses", "total_variation"]
    return {"posterior": pd.DataFrame(posterior), "topics": pd.DataFrame(topics, columns=columns)}


def controls_table(poisson: list[Path], fits: list[Path]) -> pd.DataFrame:
    draws = {
        (POISSON, *panel): kept_draws(chains) for panel, chains in read_panels(poisson).items()
    }
    for panel, chains in read_panels(fits).items():
        draws[SHORT, *panel] = np.array([chain["shapes"][:_SHORT_ITERATIONS] for chain in chains])
    return pd.DataFrame(
        dict(zip(("control", "truth", "atoms"), case, strict=True))
        | summarise(shapes)._asdict()
        | {"below_one": (shapes < 1).mean()}
        for case, shapes in draws.items()
    )


def tabulate(
    data: list[Path], fits: list[Path], repeats: list[Path], poisson: list[Path], data_sets: int
) -> dict[str, pd.DataFrame]:
    intervals = intervals_table(repeats, data_sets)
    return of_panels(data, fits) | {
        "coverage": coverage_table(intervals),
        "intervals": intervals,
        "controls": controls_table(poisson, fits),
    }
