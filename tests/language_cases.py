"""What every language's sites are tested on."""

import os
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import stats

from aifa.approximations import AIFA, FSD, TSB, Exchangeable
from aifa.languages.formulas.arrays import NUMPY
from aifa.processes import BetaProcess, DirichletProcess, PitmanYorProcess

ATOMS = 12
# Each takes a positive parameter and a discount, of any array library.
PRIORS = {
    "exchangeable weights": lambda a, d: Exchangeable(PitmanYorProcess(a, d), ATOMS),
    "exchangeable sizes": lambda a, d: Exchangeable(BetaProcess(2 * a, a, d), ATOMS),
    "FSD": lambda a, d: FSD(DirichletProcess(a), ATOMS),
    "TSB": lambda a, d: TSB(PitmanYorProcess(a, d), ATOMS),
    "AIFA": lambda a, d: AIFA(BetaProcess(2 * a, a), ATOMS),
}
LAWS = {"Normal": stats.norm, "Gumbel": stats.gumbel_r}
SETTINGS = [(1.5, 0.3), (0.02, 0.01), (40.0, 0.8)]
DIRECTION = np.cos(np.arange(ATOMS))
# CI sets this, and then nothing is skipped.
EVERYTHING = bool(os.environ.get("AIFA_TEST_LANGUAGES"))


def needs(module):
    return pytest.mark.skipif(not (EVERYTHING or find_spec(module)), reason=f"no {module}")


def values_for(make):
    return np.linspace(3, -2, make(1.0, 0.5)._formula().length)


def expected(make, setting, values):
    """The sites' log density plus a sum of the log sizes, and its gradient by differences."""

    def target(point):
        formula, scores = make(*point[:2].tolist())._formula(), point[2:]
        if hasattr(formula, "log_density"):
            density = formula.log_density(NUMPY, scores, *formula.shapes(NUMPY))
        else:
            density = LAWS[formula.law].logpdf(scores).sum()
        return density + DIRECTION @ formula.log_sizes(NUMPY, scores)

    point = np.concatenate([setting, values])
    steps = 1e-6 * np.eye(len(point))
    return target(point), np.array([target(point + s) - target(point - s) for s in steps]) / 2e-6


def assert_matches(found, make, setting, single=False):
    value, gradient = expected(make, setting, values_for(make))
    assert float(found[0]) == pytest.approx(value, rel=1e-4 if single else 1e-7)
    tolerance = 2e-3 if single else 1e-4
    assert np.hstack(found[1]) == pytest.approx(gradient, rel=tolerance, abs=5 * tolerance)
