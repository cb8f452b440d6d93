import numpy as np

from aifa.approximations.registry import build
from aifa.data.storage import read_arrays
from aifa.harness.trials import run_trials
from aifa.processes.families import BetaProcess


def prepare(source):
    return {"data": {"points": np.loadtxt(source)}}


def fit(data, approximation, atoms, trials, seeds, checkpoint):
    prior = build(approximation, BetaProcess(read_arrays(data)["points"].mean()), np.max(atoms))

    def fit_one(trial, seed, own):
        return {"headline": np.exp(prior.draw(np.random.default_rng(seed))).sum()}

    return {
        "fits": run_trials(fit_one, {"approximation": approximation}, trials, seeds, checkpoint)
    }
