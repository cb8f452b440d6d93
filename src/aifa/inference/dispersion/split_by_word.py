"""A split–merge move for atoms that divide one trait's words between them.

A split gives each word a Beta(a, a) chance of moving, as the topics' prior would, and moves its
tokens independently. It then draws both rates to fit what each atom got.
"""

import math

import numpy as np
from numba import njit

from aifa.inference.dispersion import regrouping, series
from aifa.inference.dispersion.model import Indices, Prior, State, Tokens
from aifa.inference.dispersion.regrouping import Single, draw_fitted_rate, histogram_of


@njit(cache=True, error_model="numpy")
def _split_terms(
    atoms: tuple[int, int], rates: tuple[float, float], shape: float, used: Indices,
    word_counts: Single, prior: Prior,
) -> float:  # fmt: skip
    """In the split state: its log posterior less its log proposal, beside `merged_terms`."""
    smoothing, total = prior.word_concentration, 0.0
    for side in range(2):
        own = histogram_of(used, atoms[side], atoms[side])
        total += regrouping.fitted_terms(rates[side], shape, own, prior)
    for document in range(len(used)):
        a, b = used[document, atoms[0]], used[document, atoms[1]]
        if a and b:
            total += math.lgamma(a + 1) + math.lgamma(b + 1) - math.lgamma(a + b + 1)
    first, second = word_counts[:, atoms[0]].copy(), word_counts[:, atoms[1]].copy()
    total += regrouping.log_words(first, smoothing) + regrouping.log_words(second, smoothing)
    total -= regrouping.log_words(first + second, smoothing)
    pair = np.empty(2, np.float32)
    for word in range(len(first)):
        pair[0], pair[1] = first[word], second[word]
        if first[word] or second[word]:
            total -= regrouping.log_words(pair, smoothing)
    return total


@njit(cache=True, error_model="numpy")
def split_or_merge(
    rng: np.random.Generator, state: State, tokens: Tokens, prior: Prior, used: Indices,
    word_counts: Single,
) -> bool:  # fmt: skip
    """One proposal. Returns whether it was accepted."""
    shape, rates = state.shape[0], state.log_rates
    occupied = regrouping.atom_totals(word_counts) > 0
    merging, count = rng.random() < 0.5, occupied.sum()
    if count < (2 if merging else 1) or (not merging and count == prior.atoms):
        return False
    kept = regrouping.pick(rng, occupied.astype(np.float64))
    partners = (occupied == merging).astype(np.float64)
    partners[kept] = 0
    other = regrouping.pick(rng, partners)
    joint, atoms = histogram_of(used, kept, other), (kept, other)
    # With m atoms in use when merged, a split picks from m(K − m) pairs, a merge from m(m + 1).
    in_use = count - merging
    ratio = math.log((prior.atoms - in_use) / (in_use + 1))
    threshold = -rng.standard_exponential()

    if merging:
        merged = (
            draw_fitted_rate(rng, joint, shape),
            regrouping.draw_vacant_rate(rng, len(used), prior),
        )
        ratio += _split_terms(atoms, (rates[kept], rates[other]), shape, used, word_counts, prior)
        if not regrouping.merged_terms(*merged, shape, joint, prior) - ratio > threshold:
            return False
        regrouping.merge_atoms(state, tokens, used, word_counts, kept, other)
        rates[kept], rates[other] = merged
        return True

    chances = np.zeros(tokens.vocabulary)
    for word in np.flatnonzero(word_counts[:, kept]):
        chances[word] = rng.beta(prior.word_concentration, prior.word_concentration)
    moved = 0
    for document in range(len(used)):
        if not used[document, kept]:
            continue
        for token in range(tokens.offsets[document], tokens.offsets[document + 1]):
            if state.atoms_of[token] == kept and rng.random() < chances[tokens.words[token]]:
                regrouping.move_token(state, tokens, used, word_counts, document, token, other)
                moved += 1
    if 0 < moved < series.total_of(joint):
        split = (
            draw_fitted_rate(rng, histogram_of(used, kept, kept), shape),
            draw_fitted_rate(rng, histogram_of(used, other, other), shape),
        )
        ratio += _split_terms(atoms, split, shape, used, word_counts, prior)
        if (
            ratio - regrouping.merged_terms(rates[kept], rates[other], shape, joint, prior)
            > threshold
        ):
            rates[kept], rates[other] = split
            return True
    regrouping.merge_atoms(state, tokens, used, word_counts, kept, other)
    return False
