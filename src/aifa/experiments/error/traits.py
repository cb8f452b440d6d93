"""The number of traits under the extended gamma process, which is Poisson, and under its AIFA."""

import numpy as np
import pandas as pd
from scipy import stats

from aifa.approximations.automated import AIFA
from aifa.error.traits import expected_traits
from aifa.processes.families import XgammaProcess
from aifa.processes.likelihoods import CMP


def tabulate(
    shapes: list[float], documents: int, atoms: list[int], **parameters: float
) -> dict[str, pd.DataFrame]:
    rows = []
    for shape in shapes:
        process, likelihood = XgammaProcess(shape=shape, **parameters), CMP(shape)
        target = stats.poisson(expected_traits(process, likelihood, documents))
        counts = np.arange(target.isf(1e-12))
        for size in sorted(atoms):
            found = stats.binom(size, AIFA(process, size)._chance_seen(likelihood, documents))
            rows.append(
                {"shape": shape, "atoms": size, "traits": found.mean(), "traits_sd": found.std()}
                | {"target": target.mean(), "target_sd": target.std()}
                | {"distance": (target.pmf(counts) - found.pmf(counts)).clip(0).sum()}
            )
    return {"traits": pd.DataFrame(rows)}
