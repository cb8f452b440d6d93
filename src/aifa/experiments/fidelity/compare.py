"""One run of several chains, and its distances from another."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aifa.data.storage import Arrays
from aifa.experiments.fidelity.mixing import cautious_effective, effective_between
from aifa.inference.diagnostics import summarise

MOST_R_HAT, LEAST_ESS = 1.05, 200
NOT_MIXED, WITHIN_NOISE, DIFFERS = "not mixed", "within noise", "differs"


def diagnose(draws: NDArray) -> tuple[float, float]:
    """R-hat and the effective draws, of chains × draws."""
    # A wrong prior can keep every atom in use. Chains that agree on one number have mixed.
    if not np.ptp(draws):
        return 1.0, draws.size
    r_hat, within = summarise(draws)[-2:]
    return r_hat, cautious_effective(within, draws)


class Run(NamedTuple):
    """The first axis is the chain."""

    frequencies: NDArray  # of the draws with 0, 1, 2, … clusters or features
    pairs: NDArray
    densities: NDArray
    r_hat: float
    ess: float
    ess_between: float

    @classmethod
    def of(cls, chains: list[Arrays], numbers: int) -> "Run":
        in_use, pairs, densities = (
            np.array([chain[key] for chain in chains]) for key in ("in_use", "pairs", "densities")
        )
        frequencies = (
            np.array([np.bincount(row, minlength=numbers) for row in in_use]) / in_use.shape[1]
        )
        return cls(frequencies, pairs, densities, *diagnose(in_use), effective_between(in_use))

    @property
    def mixed(self) -> bool:
        return self.r_hat <= MOST_R_HAT and self.ess >= LEAST_ESS

    @property
    def predictive(self) -> float:
        return float(np.log(self.densities.mean(axis=0)).mean())


def errors(run: Run, exact: Run) -> dict[str, float]:
    return {
        "distance": abs(run.frequencies.mean(axis=0) - exact.frequencies.mean(axis=0)).sum() / 2,
        "pairs_error": abs(run.pairs.mean(axis=0) - exact.pairs.mean(axis=0)).mean(),
        "predictive_gap": run.predictive - exact.predictive,
    }


def expected_noise(run: Run, exact: Run) -> float:
    """The distance that two runs of one posterior would show, from the spread of their chains.

    A slow sampler's is above the exact runs' floor, and must not be taken for bias.
    """
    variances = sum(
        one.frequencies.var(axis=0, ddof=1) / len(one.frequencies) for one in (run, exact)
    )
    return float(np.sqrt(variances).sum() / math.sqrt(2 * math.pi))


def compare(run: Run, exact: Run, second: Run) -> dict[str, float | str]:
    found, floors = errors(run, exact), errors(second, exact)
    noise = max(expected_noise(run, exact), floors["distance"])
    frequencies, counts = run.frequencies.mean(axis=0), np.arange(run.frequencies.shape[1])
    outcome = DIFFERS if found["distance"] > 2 * noise else WITHIN_NOISE
    return {
        "distance": found["distance"],
        "outcome": outcome if run.mixed and exact.mixed else NOT_MIXED,
        "noise": noise,
        "distance_floor": floors["distance"],
        "pairs_error": found["pairs_error"],
        "pairs_floor": floors["pairs_error"],
        "predictive": run.predictive,
        "predictive_gap": found["predictive_gap"],
        "predictive_floor": abs(floors["predictive_gap"]),
        "mean_count": frequencies @ counts,
        "count_sd": math.sqrt(frequencies @ (counts - frequencies @ counts) ** 2),
        "r_hat": run.r_hat,
        "ess": run.ess,
    }
