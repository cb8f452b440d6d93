"""What every language's sites are tested on."""

import os
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import special

from aifa.approximations import AIFA, FSD, TSB, Exchangeable
from aifa.languages.formulas.arrays import NUMPY
from aifa.processes import BetaProcess, DirichletProcess, PitmanYorProcess

ATOMS = 12
# Each takes a positive parameter and a discount, of any array library.
PRIORS = {
    "exchangeable weights": lambda a, d: Exchangeable(PitmanYorProcess(a, d), ATOMS),
    "exchangeable sizes": lambda a, d: Exchangeable(BetaProcess(2 * a, a, d), ATOMS),
    "weights with dust": lambda a, d: Exchangeable(PitmanYorProcess(a, d), ATOMS - 1, dust=True),
    "sizes with dust": lambda a, d: Exchangeable(BetaProcess(2 * a, a, d), ATOMS - 1, dust=True),
    "FSD": lambda a, d: FSD(DirichletProcess(a), ATOMS),
    "TSB": lambda a, d: TSB(PitmanYorProcess(a, d), ATOMS),
    "AIFA": lambda a, d: AIFA(BetaProcess(2 * a, a), ATOMS),
}
SETTINGS = [(1.5, 0.3), (0.02, 0.01), (40.0, 0.8)]
OUT_OF_RANGE = [(-0.5, 0.3), (1.5, 1.2), (1.5, -0.2)]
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
        return formula.log_density(NUMPY, scores) + DIRECTION @ formula.log_sizes(NUMPY, scores)

    point = np.concatenate([setting, values])
    steps = 1e-6 * np.eye(len(point))
    return target(point), np.array([target(point + s) - target(point - s) for s in steps]) / 2e-6


def assert_matches(found, make, setting, single=False):
    value, gradient = expected(make, setting, values_for(make))
    assert float(found[0]) == pytest.approx(value, rel=1e-4 if single else 1e-7)
    tolerance = 2e-3 if single else 1e-4
    assert np.hstack(found[1]) == pytest.approx(gradient, rel=tolerance, abs=5 * tolerance)


def out_of_range(name):
    """FSD and AIFA take no discount."""
    return OUT_OF_RANGE[: 1 if name in ("FSD", "AIFA") else None]


# Observed counts of 25 atoms. The fewer clusters they fill, the smaller α is.
TAIL_COUNTS = [np.pad(row, (0, 25 - len(row))) for row in ([1e3], [6e2, 4e2], [5e2, 3e2, 150, 50])]
TAIL_GRID = np.exp(np.linspace(-14, 3, 3000))


def assert_tails(draws, diverging, log_likelihoods):
    """Draws of α ~ Gamma(1, 1) against quadrature on `TAIL_GRID`, at the 2%, 10% and 90% points."""
    from numpyro.diagnostics import effective_sample_size

    masses = special.softmax(log_likelihoods - TAIL_GRID + np.log(TAIL_GRID))
    assert np.mean(diverging) < 0.005
    for level in (0.02, 0.1, 0.9):
        below = np.ravel(draws) < np.interp(level, masses.cumsum() - masses / 2, TAIL_GRID)
        effective = min(effective_sample_size(below[None].astype(float)), len(below))
        print(f"{level}: {below.mean():.3f} of {effective:.0f}; {np.sum(diverging)} diverged")
        assert effective > len(below) / 15
        assert abs(below.mean() - level) < 3.5 * np.sqrt(level * (1 - level) / effective)


def log_partition_likelihoods(counts, discount=0.0):
    """The process's own, up to a constant."""
    opened = np.log(TAIL_GRID[:, None] + discount * np.arange(np.count_nonzero(counts))).sum(1)
    return opened + special.gammaln(TAIL_GRID) - special.gammaln(TAIL_GRID + counts.sum())


def log_dirichlet_likelihoods(counts, shares):
    shapes = TAIL_GRID[:, None] * shares
    rising = special.gammaln(shapes + counts) - special.gammaln(shapes)
    return rising.sum(1) + special.gammaln(TAIL_GRID) - special.gammaln(TAIL_GRID + counts.sum())


def log_stick_likelihoods(counts):
    later = counts[:0:-1].cumsum()[::-1]
    each = special.betaln(1 + counts[:-1], TAIL_GRID[:, None] + later) + np.log(TAIL_GRID[:, None])
    return each.sum(1)


# Each takes α, and gives a prior for the 25 atoms. Beside it is its likelihood of the counts.
TAIL_PRIORS = {
    "exchangeable": (lambda a: Exchangeable(DirichletProcess(a), 25), log_partition_likelihoods),
    "discounted": (
        lambda a: Exchangeable(PitmanYorProcess(a, 0.1), 25),
        lambda counts: log_partition_likelihoods(counts, 0.1),
    ),
    "FSD": (
        lambda a: FSD(DirichletProcess(a), 25),
        lambda counts: log_dirichlet_likelihoods(counts, 1 / 25),
    ),
    "TSB": (lambda a: TSB(DirichletProcess(a), 25), log_stick_likelihoods),
}
