"""A Metropolis–Hastings move that splits one atom's tokens over two, or merges two atoms'.

Single tokens move one trait's share between duplicate atoms only by a slow random walk. A split
draws the two rates, and then each document's division of its u tokens in proportion to
f_i(a) f_j(u − a). That division cancels from the acceptance ratio, which leaves

    Π_n (f_i ∗ f_j)(u_n) / f(u_n)

times the ratios of the word terms, the priors of the rates, and the proposals.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.models.dispersion import series
from aifa.models.dispersion.model import Array, Indices, Prior, State, Tokens
from aifa.numerics.cmp import moments

Single = NDArray[np.float32]

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# The chance that one trait count gives at least one token.
_SEEN = 1 - 1 / math.e


@njit(cache=True, error_model="numpy")
def _mean_and_slope(log_rate: float, shape: float) -> tuple[float, float]:
    """The CMP mean, and its derivative in log λ, which is the variance."""
    below, above = moments(log_rate - 1e-5, shape)[1], moments(log_rate + 1e-5, shape)[1]
    return (below + above) / 2, max((above - below) / 2e-5, 1e-300)


@njit(cache=True, error_model="numpy")
def _rate_for(mean: float, shape: float) -> float:
    """The log λ with this mean, by Newton's method inside a bracket."""
    low, high = math.log(mean / (1 + mean)) - 1e-9, max(shape, 1.0) * math.log(2 + mean) + 1
    at = low if mean < 1 else min(max(shape * math.log(mean), low), high)
    for _ in range(100):
        found, slope = _mean_and_slope(at, shape)
        if abs(found / mean - 1) < 1e-9:
            break
        low, high = (at, high) if found < mean else (low, at)
        at -= math.log(found / mean) * found / slope
        at = at if low < at < high else (low + high) / 2
    return at


@njit(cache=True, error_model="numpy")
def _guess(mean: float, whole: float, documents: int, shape: float) -> tuple[float, float]:
    """A normal for the log λ that adds `mean` to reach `whole` tokens a document."""
    centre = _rate_for(mean, shape)
    variance = _mean_and_slope(centre, shape)[1]
    return centre, min(math.sqrt((2 * whole + variance) / documents) / variance, 2.0)


@njit(cache=True, error_model="numpy")
def _log_normal(value: float, guess: tuple[float, float]) -> float:
    return -(((value - guess[0]) / guess[1]) ** 2) / 2 - math.log(guess[1]) - _LOG_ROOT_TWO_PI


@njit(cache=True, error_model="numpy")
def _log_counts(log_rate: float, shape: float, most: int, prior: Prior) -> tuple[Array, float]:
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
def _log_words(counts: Single, smoothing: float) -> float:
    """The Dirichlet–multinomial probability of one atom's tokens."""
    prior = smoothing * len(counts)
    total = math.lgamma(prior) - math.lgamma(prior + counts.sum())
    for count in counts:
        if count:
            total += math.lgamma(smoothing + count) - math.lgamma(smoothing)
    return total


@njit(cache=True, error_model="numpy")
def _partners(counts: Single, word_counts: Single, atom: int) -> Array:
    """Odds of being merged into an atom with these counts: alike words, and 0 for an empty atom."""
    products, squares = np.zeros(word_counts.shape[1]), np.zeros(word_counts.shape[1])
    for word, count in enumerate(counts):
        for k in range(len(products)):
            products[k] += count * word_counts[word, k]
            squares[k] += word_counts[word, k] ** 2
    odds = np.where(
        squares > 0, (products**2 / (squares * squares[atom] + 1e-300)) ** 2 + 1e-4, 0.0
    )
    odds[atom] = 0
    return odds


@njit(cache=True)
def _pick(rng: np.random.Generator, odds: Array) -> int:
    cumulative = np.cumsum(odds)
    return int(np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right"))


@njit(cache=True, error_model="numpy")
def _log_split_over_merged(
    rates: tuple[float, float, float, float], shape: float, joint: Indices, prior: Prior
) -> tuple[float, Array, Array]:
    """All terms but the words' and the choice of atoms. `rates` are: kept, new, merged, empty."""
    most, documents, whole = joint.max(), len(joint), joint.mean()
    first, first_prior = _log_counts(rates[0], shape, most, prior)
    second, second_prior = _log_counts(rates[1], shape, most, prior)
    merged, merged_prior = _log_counts(rates[2], shape, most, prior)
    empty, empty_prior = _log_counts(rates[3], shape, 0, prior)
    mean, slope = _mean_and_slope(rates[0], shape)
    if not mean < whole:
        return math.nan, first, second
    ratio = first_prior + second_prior - merged_prior - empty_prior - documents * empty[0]
    for u, count in enumerate(np.bincount(joint)):
        if count:
            ways = first[: u + 1] + second[: u + 1][::-1]
            ratio += count * (ways.max() + math.log(np.exp(ways - ways.max()).sum()) - merged[u])
    scaled = rates[3] + math.log(_SEEN * documents + prior.concentration)
    ratio += prior.exponent * scaled - math.exp(scaled) - math.lgamma(prior.exponent)
    ratio += _log_normal(rates[2], _guess(whole, whole, documents, shape))
    ratio -= math.log(slope / whole) + _log_normal(
        rates[1], _guess(whole - mean, whole, documents, shape)
    )
    return ratio, first, second


@njit(cache=True)
def _move(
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
def _merge(
    state: State, tokens: Tokens, used: Indices, word_counts: Single, kept: int, other: int
) -> None:
    for document in np.flatnonzero(used[:, other]):
        for token in range(tokens.offsets[document], tokens.offsets[document + 1]):
            if state.atoms_of[token] == other:
                _move(state, tokens, used, word_counts, document, token, kept)


@njit(cache=True, error_model="numpy")
def _word_and_choice_terms(
    word_counts: Single, kept: int, other: int, empties: int, smoothing: float
) -> float:
    """In the split state. `empties` is the number of empty atoms in the merged one."""
    first, second = word_counts[:, kept].copy(), word_counts[:, other].copy()
    odds = _partners(first, word_counts, kept)
    words = (
        _log_words(first, smoothing)
        + _log_words(second, smoothing)
        - _log_words(first + second, smoothing)
    )
    return words + math.log(odds[other] / odds.sum() * empties)


@njit(cache=True, error_model="numpy")
def split_or_merge(
    rng: np.random.Generator,
    state: State,
    tokens: Tokens,
    prior: Prior,
    used: Indices,
    word_counts: Single,
) -> bool:
    """One proposal. Returns whether it was accepted."""
    shape, documents, kept = state.shape[0], len(used), rng.integers(0, prior.atoms)
    own, joint = word_counts[:, kept].copy(), used[:, kept].copy()
    odds = _partners(own, word_counts, kept)[: prior.atoms]
    if not joint.any():
        return False
    empty = odds == 0
    empty[kept] = False
    threshold, rates = -rng.standard_exponential(), state.log_rates
    if rng.random() < 0.5:
        if not odds.any():
            return False
        other = _pick(rng, odds)
        joint += used[:, other]
        centre, spread = _guess(joint.mean(), joint.mean(), documents, shape)
        vacant = (
            math.log(rng.standard_gamma(prior.exponent + 1))
            - rng.standard_exponential() / prior.exponent
        )
        vacant -= math.log(_SEEN * documents + prior.concentration)
        proposed = rates[kept], rates[other], centre + spread * rng.standard_normal(), vacant
        ratio = _word_and_choice_terms(
            word_counts, kept, other, empty.sum() + 1, prior.word_concentration
        )
        if not -ratio - _log_split_over_merged(proposed, shape, joint, prior)[0] > threshold:
            return False
        _merge(state, tokens, used, word_counts, kept, other)
        rates[kept], rates[other] = proposed[2], proposed[3]
        return True

    if not empty.any():
        return False
    other, whole = _pick(rng, empty.astype(np.float64)), joint.mean()
    mean = whole * rng.random()
    centre, spread = _guess(whole - mean, whole, documents, shape)
    proposed = (
        _rate_for(mean, shape),
        centre + spread * rng.standard_normal(),
        rates[kept],
        rates[other],
    )
    ratio, first, second = _log_split_over_merged(proposed, shape, joint, prior)
    if not ratio > -math.inf:
        return False
    for document in np.flatnonzero(joint):
        left = joint[document]
        ways = first[: left + 1][::-1] + second[: left + 1]
        moving = _pick(rng, np.exp(ways - ways.max()))
        for token in range(tokens.offsets[document], tokens.offsets[document + 1]):
            if moving and state.atoms_of[token] == kept:
                if rng.random() * left < moving:
                    _move(state, tokens, used, word_counts, document, token, other)
                    moving -= 1
                left -= 1
    if used[:, kept].any() and used[:, other].any():
        ratio += _word_and_choice_terms(
            word_counts, kept, other, empty.sum(), prior.word_concentration
        )
        if ratio > threshold:
            rates[kept], rates[other] = proposed[0], proposed[1]
            return True
    _merge(state, tokens, used, word_counts, kept, other)
    return False
