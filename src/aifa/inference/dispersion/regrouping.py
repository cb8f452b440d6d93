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
    return series.mean_and_variance(
        log_rate, shape, series.inverse_powers(shape), np.empty(series.TERMS)
    )


@njit(cache=True, error_model="numpy")
def rate_for(mean: float, shape: float) -> tuple[float, float]:
    """The log λ with this mean, by Newton's method inside a bracket, and the variance there."""
    low, high = math.log(mean / (1 + mean)) - 1e-9, max(shape, 1.0) * math.log(2 + mean) + 1
    at = low if mean < 1 else min(max(shape * math.log(mean), low), high)
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    for _ in range(100):
        found, slope = series.mean_and_variance(at, shape, powers, terms)
        if abs(found / mean - 1) < 1e-9:
            break
        low, high = (at, high) if found < mean else (low, at)
        at -= math.log(found / mean) * found / slope
        at = at if low < at < high else (low + high) / 2
    return at, slope


@njit(cache=True, error_model="numpy")
def guess_rate(mean: float, whole: float, documents: int, shape: float) -> tuple[float, float]:
    """A normal for the log λ that adds `mean` to reach `whole` tokens a document."""
    centre, variance = rate_for(mean, shape)
    return centre, min(math.sqrt((2 * whole + variance) / documents) / variance, 2.0)


@njit(cache=True, error_model="numpy")
def log_normal(value: float, guess: tuple[float, float]) -> float:
    return -(((value - guess[0]) / guess[1]) ** 2) / 2 - math.log(guess[1]) - _LOG_ROOT_TWO_PI


@njit(cache=True, error_model="numpy")
def log_counts(log_rate: float, shape: float, most: int, prior: Prior) -> tuple[Array, float]:
    """log f(0 … most), and the log prior of the log rate."""
    terms, logs = np.empty(series.TERMS), np.zeros(most + 1)
    log_z = moments(log_rate, shape)[0]
    if (log_rate > prior.log_upper and not prior.on_means) or log_z > 1e8:
        return logs, -math.inf
    powers = series.inverse_powers(shape)
    length = series.fill_terms(log_rate, powers, most, terms)
    for u in range(most + 1):
        logs[u] = (
            math.log(series.table_series(terms, length, u))
            if length
            else series.log_series(log_rate, shape, u)
        )
    if prior.on_means:
        return logs - log_z, series.log_mean_prior(log_rate, shape, powers, prior, terms)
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
def atom_totals(word_counts: Single) -> Array:
    """Each atom's tokens. Numba's own sum along an axis is slow."""
    totals = np.zeros(word_counts.shape[1])
    for word in range(len(word_counts)):
        for k in range(len(totals)):
            totals[k] += word_counts[word, k]
    return totals


@njit(cache=True)
def pick(rng: np.random.Generator, odds: Array) -> int:
    cumulative = np.cumsum(odds)
    return int(np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right"))


@njit(cache=True, _nrt=False)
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


@njit(cache=True, _nrt=False)
def merge_atoms(
    state: State, tokens: Tokens, used: Indices, word_counts: Single, kept: int, other: int
) -> None:
    for document in range(len(used)):
        token = tokens.offsets[document]
        while used[document, other]:
            if state.atoms_of[token] == other:
                move_token(state, tokens, used, word_counts, document, token, kept)
            token += 1


@njit(cache=True, error_model="numpy")
def draw_vacant_rate(rng: np.random.Generator, documents: int, prior: Prior) -> float:
    """A log λ for an atom without tokens, from a gamma close to its conditional."""
    log_gamma = math.log(rng.standard_gamma(prior.exponent + 1))
    log_gamma -= rng.standard_exponential() / prior.exponent
    return log_gamma - math.log(_SEEN * documents + prior.concentration)


@njit(cache=True)
def histogram_of(used: Indices, first: int, second: int) -> Indices:
    """How many documents have u tokens at two atoms together, or at one if they are the same."""
    sums, most = np.empty(len(used), np.uint32), 0
    for document in range(len(used)):
        sums[document] = used[document, np.uint64(first)]
        sums[document] += used[document, np.uint64(second)] * (first != second)
        most = max(most, sums[document])
    histogram = np.zeros(most + 1, np.int64)
    for u in sums:
        if u:
            histogram[u] += 1
    histogram[0] = len(used) - histogram.sum()
    return histogram


@njit(cache=True, error_model="numpy")
def mean_of(histogram: Indices) -> float:
    return series.total_of(histogram) / histogram.sum()


@njit(cache=True, error_model="numpy")
def draw_fitted_rate(rng: np.random.Generator, histogram: Indices, shape: float) -> float:
    centre, spread = guess_rate(mean_of(histogram), mean_of(histogram), histogram.sum(), shape)
    return centre + spread * rng.standard_normal()


@njit(cache=True, error_model="numpy")
def fitted_terms(log_rate: float, shape: float, histogram: Indices, prior: Prior) -> float:
    """An atom's terms of the log posterior, less the log density of `draw_fitted_rate`."""
    powers, terms, mean = series.inverse_powers(shape), np.empty(series.TERMS), mean_of(histogram)
    total = series.log_atom(log_rate, shape, powers, histogram, prior, terms)
    return total - log_normal(log_rate, guess_rate(mean, mean, histogram.sum(), shape))


@njit(cache=True, error_model="numpy")
def merged_terms(
    merged_rate: float, vacant_rate: float, shape: float, joint: Indices, prior: Prior
) -> float:
    """The merged state's log posterior, less the log density of proposing its two rates.

    `joint[u]` documents have u tokens at the merged atom.
    """
    documents = joint.sum()
    vacant, total = log_counts(vacant_rate, shape, 0, prior)
    total += documents * vacant[0] + fitted_terms(merged_rate, shape, joint, prior)
    scaled = vacant_rate + math.log(_SEEN * documents + prior.concentration)
    return total - prior.exponent * scaled + math.exp(scaled) + math.lgamma(prior.exponent)
