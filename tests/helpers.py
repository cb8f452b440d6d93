import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from aifa.data.bag import BagWriter
from aifa.data.checkpoints import Checkpoint

ROOT = Path(__file__).parents[1]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refuses(self, *fragments):
        errors = [line for line in self.err.splitlines() if not line.startswith("note:")]
        assert (self.status, self.out, len(errors)) == (2, "", 1), self
        assert all(fragment in errors[0] for fragment in fragments), errors[0]


def reference(name):
    return list(pd.read_csv(ROOT / "tests/reference" / f"{name}.csv").itertuples(index=False))


def z_scores(independent, chain, batches=40):
    """Geweke's comparison of column means. The chain's error comes from batch means."""
    independent, chain = np.asarray(independent, float), np.asarray(chain, float)
    means = chain.reshape(batches, -1, chain.shape[1]).mean(axis=1)
    variance = independent.var(axis=0) / len(independent) + means.var(axis=0, ddof=1) / batches
    return (chain.mean(axis=0) - independent.mean(axis=0)) / np.sqrt(variance)


def assert_mean(draws, expected, deviations=4):
    draws = np.asarray(draws, float)
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert np.all(abs(draws.mean(axis=0) - expected) <= deviations * error + 1e-12)


def bag_of(counts, path):
    rows, words = np.nonzero(counts)
    with BagWriter(path) as writer:
        writer.add(np.count_nonzero(counts, axis=1), words, counts[rows, words])
        return writer.finish(counts.shape[1])


class Killed(Exception):
    pass


class DyingCheckpoint(Checkpoint):
    """Saves at every chance, and stops the fit after a number of saves."""

    def __init__(self, path, saves):
        super().__init__(path, "key", 0)
        self.left = saves if isinstance(saves, list) else [saves]

    def part(self, name):
        return DyingCheckpoint(super().part(name)._path, self.left)

    def save_if_due(self, state):
        super().save_if_due(state)
        self.left[0] -= 1
        if not self.left[0]:
            raise Killed


def assert_resumes(fit, path, saves):
    """`fit(checkpoint)` gives the same arrays after a kill, and does less work the second time."""
    whole = DyingCheckpoint(path.with_name("whole.npz"), 10**6)
    expected = fit(whole)
    try:
        fit(DyingCheckpoint(path, saves))
    except Killed:
        rest = DyingCheckpoint(path, 10**6)
        resumed = fit(rest)
    assert rest.left[0] - whole.left[0] == saves
    assert expected.keys() == resumed.keys()
    for name in expected:
        np.testing.assert_array_equal(resumed[name], expected[name], name)
