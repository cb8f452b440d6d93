"""Gibbs sampling for the beta–Bernoulli dictionary model.

θ ~ the finite prior,  x_nk ~ Bernoulli(θ_k),  w_nk ~ Normal(0, 1/γ_w),  d_k ~ Normal(0, I/P),
y_n ~ Normal(Σ_k x_nk w_nk d_k, I/γ_e),  γ_w, γ_e ~ Gamma(shape, rate).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from aifa.approximations.protocols import SupportsGibbsUpdate
from aifa.exceptions import FitError
from aifa.inference.dictionary.state import Array, Coder, Single, State, Statistics

# ‖Y − SD‖² is a difference of float32 sums; below this fraction of ‖Y‖² it is rounding error.
_RESIDUAL_RESOLUTION = 1e-6


class PrecisionPrior(NamedTuple):
    shape: float = 1e-6
    rate: float = 1e-6


VAGUE = PrecisionPrior()


def make_coder(patches: Single, atoms: int, device: str | None = None) -> Coder:
    """The Numba coder, or the PyTorch coder on the named device."""
    if device is None:
        from aifa.inference.dictionary.numba_coder import NumbaCoder

        return NumbaCoder(patches, atoms)
    from aifa.inference.dictionary.torch_coder import TorchCoder

    return TorchCoder(patches, atoms, device)


def cold_state(rng: np.random.Generator, atoms: int, pixels: int) -> State:
    """A start that knows nothing of the picture. Its sizes fall, so it suits ordered priors too."""
    dictionary = rng.standard_normal((atoms, pixels)) / np.sqrt(pixels)
    return State(dictionary, np.log(0.5 / np.arange(1, atoms + 1)), 1.0, 1.0)


def draw_dictionary(rng: np.random.Generator, state: State, statistics: Statistics) -> Array:
    """All atoms jointly: each pixel's column is normal with precision P·I + γ_e SᵀS."""
    atoms, pixels = state.dictionary.shape
    precision = pixels * np.eye(atoms) + state.noise_precision * statistics.code_code
    factor = np.linalg.cholesky(precision)
    whitened = solve_triangular(factor, state.noise_precision * statistics.code_patch, lower=True)
    return solve_triangular(factor.T, whitened + rng.standard_normal((atoms, pixels)))


def draw_noise_precision(
    rng: np.random.Generator, dictionary: Array, statistics: Statistics, prior: PrecisionPrior
) -> float:
    explained = np.vdot(dictionary, 2 * statistics.code_patch - statistics.code_code @ dictionary)
    residual = max(statistics.energy - float(explained), _RESIDUAL_RESOLUTION * statistics.energy)
    values = statistics.patches * dictionary.shape[1]
    return rng.gamma(prior.shape + values / 2) / (prior.rate + residual / 2)


def draw_weight_precision(
    rng: np.random.Generator, state: State, statistics: Statistics, prior: PrecisionPrior
) -> float:
    """Weights of unused atoms are integrated out: the next sweep redraws them with their x."""
    used = statistics.counts.sum()
    if used == 0:
        # The conditional is then the vague prior, whose draws underflow. Staying is a valid move.
        return state.weight_precision
    return rng.gamma(prior.shape + used / 2) / (prior.rate + np.trace(statistics.code_code) / 2)


def step(
    rng: np.random.Generator,
    state: State,
    coder: Coder,
    patches: int,
    size_prior: SupportsGibbsUpdate,
    precision_prior: PrecisionPrior = VAGUE,
) -> State:
    """One sweep over the codes of the first `patches` patches, then over everything else."""
    statistics = coder.sweep(state, patches, int(rng.integers(2**63)))
    if not np.isfinite(statistics.code_patch).all():
        raise FitError("the dictionary sampler drew non-finite codes")
    dictionary = draw_dictionary(rng, state, statistics)
    noise_precision = draw_noise_precision(rng, dictionary, statistics, precision_prior)
    weight_precision = draw_weight_precision(rng, state, statistics, precision_prior)
    log_sizes = size_prior.gibbs_update(rng, state.log_sizes, statistics.counts, patches)
    if not np.isfinite(log_sizes).all():
        raise FitError(f"{type(size_prior).__name__}.gibbs_update gave non-finite atom sizes")
    return State(dictionary, log_sizes, weight_precision, noise_precision)
