"""Whether chains have mixed, by the diagnostics of Vehtari et al. (2021), arXiv:1903.08008.

ArviZ has them too, but the priors must run with NumPy, SciPy and Numba alone.
"""

import math

import numpy as np
from scipy import special, stats

from aifa.numerics.quadrature import Array

MOST_R_HAT, LEAST_EFFECTIVE, MOST_DIVERGENT = 1.05, 100, 0.01


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(chains: Array) -> Array:
    ranks = stats.rankdata(chains).reshape(chains.shape)
    return special.ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))


def _variances(chains: Array) -> tuple[float, float]:
    """Within a chain, and over all of them."""
    within, length = float(chains.var(axis=1, ddof=1).mean()), chains.shape[1]
    return within, within * (length - 1) / length + float(chains.mean(axis=1).var(ddof=1))


def r_hat(chains: Array) -> float:
    """From chains × draws that are not all the same. It compares centres, and then spreads."""
    halves, ratios = _halves(chains), [0.0]
    for values in (halves, abs(halves - np.median(halves))):
        if np.ptp(values) > 0:
            if not np.ptp(values, axis=1).any():
                return math.inf
            within, overall = _variances(_normal_scores(values))
            ratios.append(overall / within)
    return math.sqrt(max(ratios))


def effective_draws(chains: Array) -> float:
    """The bulk effective sample size, with Geyer's initial monotone sequence."""
    scores = _normal_scores(_halves(chains))
    (within, overall), length = _variances(scores), scores.shape[1]
    if not overall:
        return 0.0
    spectra = abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    correlations = 1 - (within - np.fft.irfft(spectra.mean(axis=0))[:length] / length) / overall
    correlations[0] = 1
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return scores.size / max(float(time), 1 / math.log10(scores.size))


def doubt_of_parameters(parameters: dict[str, Array]) -> str | None:
    """Why these chains × draws cannot be trusted, if they cannot. Constants are passed over."""
    moving = {name: chains for name, chains in parameters.items() if np.ptp(chains) > 0}
    for name, chains in moving.items():
        if (found := r_hat(chains)) > MOST_R_HAT:
            parts = "chains" if len(chains) > 1 else "halves of the chain"
            return f"the {parts} disagree about the {name} (R-hat {found:.2f}, above {MOST_R_HAT})"
    for name, chains in moving.items():
        if (found := effective_draws(chains)) < LEAST_EFFECTIVE:
            return f"the {name} has {int(found)} effective draws, and needs {LEAST_EFFECTIVE}"
    return None


def doubt_of_counts(counts: Array) -> str | None:
    """The same for chains × draws × atoms, by what does not depend on the atoms' order."""
    in_use, squares = np.count_nonzero(counts, axis=2), (counts**2).sum(axis=2)
    if not np.ptp(squares, axis=1).all():
        return "the counts never change within a chain (if they are data, give them as `observed`)"
    # A posterior can hold to one number, but only a second chain tells that from being stuck.
    if len(counts) == 1 and not np.ptp(in_use):
        return f"the only chain never leaves {in_use[0, 0]} atoms in use"
    return doubt_of_parameters(
        {"number of atoms in use": in_use, "sum of the squared counts": squares}
    )
