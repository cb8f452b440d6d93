"""A split–merge move for atoms that divide one trait's words between them.

A split gives each word a Beta(a, a) chance of moving, as the topics' prior would, and moves its
tokens independently. It then draws both rates to fit what each atom got.
"""

import math

import numpy as np
from numba import njit

from aifa.inference.dispersion import regrouping
from aifa.inference.dispersion.model import Indices, Prior, State, Tokens
from aifa.inference.dispersion.regrouping import Single, guess_rate


@njit(cache=True, error_model="numpy")
def _draw_rate(rng: np.random.Generator, used: Indices, shape: float) -> float:
    centre, spread = guess_rate(used.mean(), used.mean(), len(used), shape)
    return centre + spread * rng.standard_normal()


@njit(cache=True, error_model="numpy")
def _split_terms(
    atoms: tuple[int, int], rates: tuple[float, float], shape: float, used: Indices,
    word_counts: Single, prior: Prior,
) -> float:  # fmt: skip
    """In the split state: its log posterior less its log proposal, beside `merged_terms`."""
    smoothing, total = prior.word_concentration, 0.0
    for side in range(2):
        own = used[:, atoms[side]].copy()
        logs, log_prior = regrouping.log_counts(rates[side], shape, own.max(), prior)
        guess = guess_rate(own.mean(), own.mean(), len(own), shape)
        total += logs[own].sum() + log_prior - regrouping.log_normal(rates[side], guess)
    for row in used:
        a, b = row[atoms[0]], row[atoms[1]]
        if a and b:
            total += math.lgamma(a + 1) + math.lgamma(b + 1) - math.lgamma(a + b + 1)
    first, second = word_counts[:, atoms[0]].copy(), word_counts[:, atoms[1]].copy()
    total += regrouping.log_words(first, smoothing) + regrouping.log_words(second, smoothing)
    total -= regrouping.log_words(first + second, smoothing)
    for word in np.flatnonzero(first + second):
        total -= regrouping.log_words(np.array([first[word], second[word]]), smoothing)
    return total


@njit(cache=True, error_model="numpy")
def split_or_merge(
    rng: np.random.Generator, state: State, tokens: Tokens, prior: Prior, used: Indices,
    word_counts: Single,
) -> bool:  # fmt: skip
    """One proposal. Returns whether it was accepted."""
    shape, rates = state.shape[0], state.log_rates
    occupied = word_counts.sum(axis=0) > 0
    merging, count = rng.random() < 0.5, occupied.sum()
    if count < (2 if merging else 1) or (not merging and count == prior.atoms):
        return False
    kept = regrouping.pick(rng, occupied.astype(np.float64))
    partners = (occupied == merging).astype(np.float64)
    partners[kept] = 0
    other = regrouping.pick(rng, partners)
    joint, atoms = used[:, kept] + used[:, other], (kept, other)
    # With m atoms in use when merged, a split picks from m(K − m) pairs, a merge from m(m + 1).
    in_use = count - merging
    ratio = math.log((prior.atoms - in_use) / (in_use + 1))
    threshold = -rng.standard_exponential()

    if merging:
        merged = _draw_rate(rng, joint, shape), regrouping.draw_vacant_rate(rng, len(used), prior)
        ratio += _split_terms(atoms, (rates[kept], rates[other]), shape, used, word_counts, prior)
        if not regrouping.merged_terms(*merged, shape, joint, prior) - ratio > threshold:
            return False
        regrouping.merge_atoms(state, tokens, used, word_counts, kept, other)
        rates[kept], rates[other] = merged
        return True

    chances = np.zeros(tokens.vocabulary)
    for word in np.flatnonzero(word_counts[:, kept]):
        chances[word] = rng.beta(prior.word_concentration, prior.word_concentration)
    for document in np.flatnonzero(joint):
        for token in range(tokens.offsets[document], tokens.offsets[document + 1]):
            if state.atoms_of[token] == kept and rng.random() < chances[tokens.words[token]]:
                regrouping.move_token(state, tokens, used, word_counts, document, token, other)
    if used[:, kept].any() and used[:, other].any():
        split = (
            _draw_rate(rng, used[:, kept].copy(), shape),
            _draw_rate(rng, used[:, other].copy(), shape),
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
