"""A split–merge move for atoms that duplicate each other's words.

Single tokens move one trait's count between duplicate atoms only by a slow random walk. A split
draws the two rates, and then each document's division of its u tokens in proportion to
f_i(a) f_j(u − a). That division cancels from the acceptance ratio, which leaves

    Π_n (f_i ∗ f_j)(u_n) / f(u_n)

times the ratios of the word terms, the priors of the rates, and the proposals.
"""

import math

import numpy as np
from numba import njit

from aifa.inference.dispersion.model import Array, Indices, Prior, State, Tokens
from aifa.inference.dispersion.regrouping import (
    Single,
    draw_fitted_rate,
    draw_vacant_rate,
    guess_rate,
    histogram_of,
    log_counts,
    log_normal,
    log_words,
    mean_and_slope,
    mean_of,
    merge_atoms,
    merged_terms,
    move_token,
    pick,
    rate_for,
)


@njit(cache=True, error_model="numpy")
def _partners(counts: Single, word_counts: Single, atom: int) -> Array:
    """Odds of being merged into an atom with these counts: alike words, and 0 for an empty atom."""
    products, squares = np.zeros(word_counts.shape[1]), np.zeros(word_counts.shape[1])
    for word, count in enumerate(counts):
        for k in range(len(products)):
            squares[k] += word_counts[word, k] * word_counts[word, k]
        if count:
            for k in range(len(products)):
                products[k] += count * word_counts[word, k]
    odds = np.where(
        squares > 0, (products**2 / (squares * squares[atom] + 1e-300)) ** 2 + 1e-4, 0.0
    )
    odds[atom] = 0
    return odds


@njit(cache=True, error_model="numpy", _nrt=False)
def _divisions(first: Array, second: Array, tokens: int, ways: Array) -> tuple[float, float]:
    """The odds that 0, 1, … of the tokens move. Returns their log scale, and their sum."""
    top, total = -math.inf, 0.0
    for moving in range(tokens + 1):
        top = max(top, first[tokens - moving] + second[moving])
    for moving in range(tokens + 1):
        ways[moving] = math.exp(first[tokens - moving] + second[moving] - top)
        total += ways[moving]
    return top, total


@njit(cache=True, error_model="numpy")
def _log_split_over_merged(
    rates: tuple[float, float, float, float], shape: float, joint: Indices, prior: Prior
) -> tuple[float, Array, Array]:
    """All terms but the words' and the choice of atoms. `rates` are: kept, new, merged, empty."""
    most, documents, whole = len(joint) - 1, joint.sum(), mean_of(joint)
    first, first_prior = log_counts(rates[0], shape, most, prior)
    second, second_prior = log_counts(rates[1], shape, most, prior)
    mean, slope = mean_and_slope(rates[0], shape)
    if not mean < whole:
        return math.nan, first, second
    ratio = first_prior + second_prior - merged_terms(rates[2], rates[3], shape, joint, prior)
    ways = np.empty(len(joint))
    for u, count in enumerate(joint):
        if count:
            top, total = _divisions(first, second, u, ways)
            ratio += count * (top + math.log(total))
    ratio -= log_normal(rates[1], guess_rate(whole - mean, whole, documents, shape))
    return ratio - math.log(slope / whole), first, second


@njit(cache=True, error_model="numpy")
def _word_and_choice_terms(
    word_counts: Single, kept: int, other: int, empties: int, smoothing: float
) -> float:
    """In the split state. `empties` is the number of empty atoms in the merged one."""
    first, second = word_counts[:, kept].copy(), word_counts[:, other].copy()
    odds = _partners(first, word_counts, kept)
    words = (
        log_words(first, smoothing)
        + log_words(second, smoothing)
        - log_words(first + second, smoothing)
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
    own = word_counts[:, kept].copy()
    if not own.any():
        return False
    odds = _partners(own, word_counts, kept)
    empty = odds == 0
    empty[kept] = False
    threshold, rates = -rng.standard_exponential(), state.log_rates
    if rng.random() < 0.5:
        if not odds.any():
            return False
        other = pick(rng, odds)
        joint = histogram_of(used, kept, other)
        vacant = draw_vacant_rate(rng, documents, prior)
        proposed = rates[kept], rates[other], draw_fitted_rate(rng, joint, shape), vacant
        ratio = _word_and_choice_terms(
            word_counts, kept, other, empty.sum() + 1, prior.word_concentration
        )
        if not -ratio - _log_split_over_merged(proposed, shape, joint, prior)[0] > threshold:
            return False
        merge_atoms(state, tokens, used, word_counts, kept, other)
        rates[kept], rates[other] = proposed[2], proposed[3]
        return True

    if not empty.any():
        return False
    other, joint = pick(rng, empty.astype(np.float64)), histogram_of(used, kept, kept)
    whole = mean_of(joint)
    mean = whole * rng.random()
    centre, spread = guess_rate(whole - mean, whole, documents, shape)
    proposed = (
        rate_for(mean, shape)[0],
        centre + spread * rng.standard_normal(),
        rates[kept],
        rates[other],
    )
    ratio, first, second = _log_split_over_merged(proposed, shape, joint, prior)
    if not ratio > -math.inf:
        return False
    ways = np.empty(len(joint))
    for document in range(documents):
        left, moving, token = used[document, kept], 0, tokens.offsets[document]
        if left:
            drawn = rng.random() * _divisions(first, second, left, ways)[1]
            while moving < left and drawn >= ways[moving]:
                drawn, moving = drawn - ways[moving], moving + 1
        while moving:
            if state.atoms_of[token] == kept:
                if rng.random() * left < moving:
                    move_token(state, tokens, used, word_counts, document, token, other)
                    moving -= 1
                left -= 1
            token += 1
    if used[:, kept].any() and used[:, other].any():
        ratio += _word_and_choice_terms(
            word_counts, kept, other, empty.sum(), prior.word_concentration
        )
        if ratio > threshold:
            rates[kept], rates[other] = proposed[0], proposed[1]
            return True
    merge_atoms(state, tokens, used, word_counts, kept, other)
    return False
