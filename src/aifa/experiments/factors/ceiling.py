"""The true parameters' predictive log-likelihood, with enough draws to lose most of its bias."""

import math

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from aifa.data.storage import Arrays
from aifa.experiments.factors.prepare import FEATURE_SPREAD, NOISE
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP

_ROUNDS = 300


def predictive_ceiling(rng: np.random.Generator, data: Arrays, draws: int) -> float:
    """From 300 times `draws` of the IBP's next row. All test points share them."""
    process, uses, test = BetaProcess(*data["process"]), data["assignments"], data["test"]
    sizes = (uses.sum(axis=0) - process.discount) / (len(uses) + process.concentration)
    new_rate, logs = IBP(process).new_feature_rates(len(uses) + 1)[-1], []
    for _ in range(_ROUNDS):
        known = (rng.random((draws, len(sizes))) < sizes) @ data["features"]
        centres = rng.normal(known, FEATURE_SPREAD * np.sqrt(rng.poisson(new_rate, (draws, 1))))
        logs.append(logsumexp(cdist(test, centres, "sqeuclidean") / (-2 * NOISE**2), axis=1))
    scale = math.log(_ROUNDS * draws) + test.shape[1] * math.log(NOISE * math.sqrt(2 * math.pi))
    return float(logsumexp(logs, axis=0).mean() - scale)
