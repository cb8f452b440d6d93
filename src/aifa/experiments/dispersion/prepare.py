"""Counts drawn from a large AIFA of the Xgamma–CMP process."""

import numpy as np

from aifa.approximations.automated import AIFA
from aifa.data.storage import ArrayLikes
from aifa.numerics.densities import draw_log_gamma
from aifa.processes.families import XgammaProcess
from aifa.processes.likelihoods import CMP


def prepare(
    shape: float,
    process: dict[str, float],
    true_atoms: int,
    documents: int,
    words: int,
    word_concentration: float,
    seed: int,
) -> dict[str, ArrayLikes]:
    rng = np.random.default_rng(seed)
    log_rates = AIFA(XgammaProcess(shape=shape, **process), true_atoms).draw(rng)
    logs = draw_log_gamma(rng, word_concentration, (true_atoms, words))
    topics = np.exp(logs - logs.max(axis=1, keepdims=True))
    topics /= topics.sum(axis=1, keepdims=True)
    traits = CMP(shape).draw(rng, np.broadcast_to(log_rates, (documents, true_atoms)))
    truth = {"shape": shape, "topics": topics, "uses": traits.sum(axis=0)}
    return {"data": {"counts": rng.poisson(traits @ topics), **truth}}
