"""What the two split–merge moves share: proposals, terms of the posterior, and bookkeeping."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.inference.dispersion import series
from aifa.inference.dispersion.model import Array, Indices, Prior, State, Tokens
from aifa.numerics.cmp import moments

Single = NDArray[np.float32]

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# The chance that one trait count gives at least one token.
_SEEN = 1 - 1 / math.e


@njit(cache=True, error_model="numpy")
def mean_and_slope(log_rate: float, shape: float) -> tuple[float, float]:
    """The CMP mean, and its derivative in log λ, which is the variance."""
    below, above = moments(log_rate - 1e-5, shape)[1], moments(log_rate + 1e-5, shape)[1]
    return (below + above) / 2, max((above - below) / 2e-5, 1e-300)


@njit(cache=True, error_model="numpy")
def rate_for(mean: float, shape: float) -> float:
    """The log λ with this mean, by Newton's method inside a bracket."""
    low, high = math.log(mean / (1 + mean)) - 1e-9, max(shape, 1.0) * math.log(2 + mean) + 1
    at = low if mean < 1 else min(max(shape * math.log(mean), low), high)
    for _ in range(100):
        found, slope = mean_and_slope(at, shape)
        if abs(found / mean - 1) < 1e-9:
            break
        low, high = (at, high) if found < mean else (low, at)
        at -= math.log(found / mean) * found / slope
        at = at if low < at < high else (low + high) / 2
    return at


@njit(cache=True, error_model="numpy")
def guess_rate(mean: float, whole: float, documents: int, shape: float) -> tuple[float, float]:
    """A normal for the log λ that adds `mean` to reach `whole` tokens a document."""
    centre = rate_for(mean, shape)
    variance = mean_and_slope(centre, shape)[1]
    return centre, min(math.sqrt((2 * whole + variance) / documents) / variance, 2.0)


@njit(cache=True, error_model="numpy")
def log_normal(value: float, guess: tuple[float, float]) -> float:
    return -(((value - guess[0]) / guess[1]) ** 2) / 2 - math.log(guess[1]) - _LOG_ROOT_TWO_PI


@njit(cache=True, error_model="numpy")
def log_counts(log_rate: float, shape: float, most: int, prior: Prior) -> tuple[Array, float]:
    """log f(0 … most), and the log prior of the log rate."""
    terms, logs = np.empty(series.TERMS), np.zeros(most + 1)
    log_z = moments(log_rate, shape)[0]
    if log_rate > prior.log_upper or log_z > 1e8:
        return logs, -math.inf
    length = series.fill_terms(log_rate, series.inverse_powers(shape), most, terms)
    for u in range(most + 1):
        logs[u] = (
            math.log(series.table_series(terms, length, u))
            if length
            else series.log_series(log_rate, shape, u)
        )
    return logs - log_z, prior.exponent * log_rate - prior.concentration * log_z


@njit(cache=True, error_model="numpy")
def log_words(counts: Single, smoothing: float) -> float:
    """The Dirichlet–multinomial probability of one atom's tokens."""
    prior = smoothing * len(counts)
    total = math.lgamma(prior) - math.lgamma(prior + counts.sum())
    for count in counts:
        if count:
            total += math.lgamma(smoothing + count) - math.lgamma(smoothing)
    return total


@njit(cache=True)
def pick(rng: np.random.Generator, odds: Array) -> int:
    cumulative = np.cumsum(odds)
    return int(np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right"))


@njit(cache=True)
def move_token(
    state: State,
    tokens: Tokens,
    used: Indices,
    word_counts: Single,
    document: int,
    token: int,
    atom: int,
) -> None:
    for k, change in ((state.atoms_of[token], -1), (atom, 1)):
        used[document, k] += change
        word_counts[tokens.words[token], k] += change
    state.atoms_of[token] = atom


@njit(cache=True)
def merge_atoms(
    state: State, tokens: Tokens, used: Indices, word_counts: Single, kept: int, other: int
) -> None:
    for document in np.flatnonzero(used[:, other]):
        for token in range(tokens.offsets[document], tokens.offsets[document + 1]):
            if state.atoms_of[token] == other:
                move_token(state, tokens, used, word_counts, document, token, kept)


@njit(cache=True, error_model="numpy")
def draw_vacant_rate(rng: np.random.Generator, documents: int, prior: Prior) -> float:
    """A log λ for an atom without tokens, from a gamma close to its conditional."""
    log_gamma = math.log(rng.standard_gamma(prior.exponent + 1))
    log_gamma -= rng.standard_exponential() / prior.exponent
    return log_gamma - math.log(_SEEN * documents + prior.concentration)


@njit(cache=True, error_model="numpy")
def merged_terms(
    merged_rate: float, vacant_rate: float, shape: float, joint: Indices, prior: Prior
) -> float:
    """The merged state's log posterior, less the log density of proposing its two rates."""
    documents, whole = len(joint), joint.mean()
    merged, total = log_counts(merged_rate, shape, joint.max(), prior)
    vacant, vacant_prior = log_counts(vacant_rate, shape, 0, prior)
    total += merged[joint].sum() + vacant_prior + documents * vacant[0]
    scaled = vacant_rate + math.log(_SEEN * documents + prior.concentration)
    total -= prior.exponent * scaled - math.exp(scaled) - math.lgamma(prior.exponent)
    return total - log_normal(merged_rate, guess_rate(whole, whole, documents, shape))
