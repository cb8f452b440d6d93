"""One matrix's likelihood against the discount: exact, by quadrature and by Monte Carlo."""

import math
import warnings
from functools import partial

import numpy as np
from scipy import integrate

from aifa.approximations.automated import AIFA
from aifa.approximations.independent import IFA
from aifa.approximations.registry import build
from aifa.data.storage import Arrays
from aifa.experiments.estimation.prepare import draw_sums
from aifa.inference.hyperparameters import Columns, finite_log_likelihood, log_likelihood
from aifa.numerics.elementwise import log1mexp
from aifa.numerics.quadrature import log_sum
from aifa.numerics.seeds import generator
from aifa.processes.families import BetaProcess

DISCOUNTS = np.round(np.arange(0.05, 0.56, 0.02), 2)


def monte_carlo_columns(log_sizes: np.ndarray, observations: int, ones: np.ndarray) -> np.ndarray:
    """The log mean of θ^m (1−θ)^(N−m) over draws from the prior, for rising m."""
    rest = log1mexp(np.minimum(log_sizes, -1e-300))
    sums, draws = [], len(log_sizes)
    for count in ones:
        terms = count * log_sizes + (observations - count) * rest
        sums.append(log_sum(terms))
        # A small draw that is negligible for this m is more so for every larger one.
        held = log_sizes >= log_sizes[terms > terms.max() - 40].min()
        log_sizes, rest = log_sizes[held], rest[held]
    return np.array(sums) - math.log(draws)


def default_quadrature(prior: IFA, observations: int) -> float:
    """The chance that an atom is never used, by QUADPACK at its defaults, as the paper tried."""

    def integrand(size: float) -> float:
        return float(np.exp(prior.log_density(np.log(size)) + observations * np.log1p(-size)))

    with warnings.catch_warnings(action="ignore"):
        return float(integrate.quad(integrand, 0, 1)[0])


def measure(
    approximation: str,
    truth: dict[str, float],
    observations: int,
    atoms: int,
    batches: int,
    draws: int,
    seed: int,
) -> dict[str, Arrays]:
    columns = Columns.from_sums(observations, draw_sums(truth, observations, seed))
    processes = [BetaProcess(truth["mass"], truth["concentration"], float(d)) for d in DISCOUNTS]
    finite, ones = partial(build, approximation, atoms=atoms), np.append(0, columns.ones)
    methods = {"exact": None, "aifa": partial(AIFA, atoms=atoms), "quadrature": finite}
    curves = {k: [-log_likelihood(columns, p, f) for p in processes] for k, f in methods.items()}
    sampled = np.empty((batches, len(processes)))
    for index, prior in enumerate(map(finite, processes)):
        for batch in range(batches):
            log_sizes = prior.draw(generator(seed, batch, index), draws)
            logs = monte_carlo_columns(log_sizes, observations, ones)
            sampled[batch, index] = -finite_log_likelihood(columns, atoms, logs)
    label = {"approximation": approximation, "discount": DISCOUNTS, "truth": truth["discount"]}
    arrays = {**label, **curves, "monte_carlo": sampled, "headline": curves["quadrature"]}
    at_truth = finite(BetaProcess(**truth))
    arrays["unused"] = np.exp(at_truth.column_log_probabilities(observations, np.array([0]))[0])
    is_ifa = isinstance(at_truth, IFA)
    arrays["unused_by_default"] = default_quadrature(at_truth, observations) if is_ifa else np.nan
    return {"fits": {name: np.asarray(value) for name, value in arrays.items()}}
