"""Giving each token a new atom, with the trait counts z and the topics φ summed out:

    P(atom k) ∝ (u_nk + 1) f_k(u_nk + 1) / f_k(u_nk) · (q_kv + a) / (q_k + V·a).

The first factor depends on (k, u) alone, so one table serves all documents. Few atoms hold a
word, so only they are visited for q_kv, and the part that a adds is kept as a running sum.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.inference.dispersion import series
from aifa.inference.dispersion.model import Array, Indices, Prior, State, Tokens
from aifa.inference.dispersion.regrouping import Single

# Unsigned, so that indexing by them needs no test of the sign.
Atoms = NDArray[np.uint32]


@njit(cache=True, error_model="numpy")
def _pull(log_rate: float, shape: float, powers: Array, tokens: int, terms: Array) -> float:
    """(u + 1) f(u + 1) / f(u)."""
    length = series.fill_terms(log_rate, powers, tokens + 1, terms)
    if length:
        return (
            (tokens + 1)
            * series.table_series(terms, length, tokens + 1)
            / series.table_series(terms, length, tokens)
        )
    gain = series.log_series(log_rate, shape, tokens + 1) - series.log_series(
        log_rate, shape, tokens
    )
    return (tokens + 1) * math.exp(gain)


@njit(cache=True)
def _find_holders(word_counts: Single, holders: Atoms, word: int) -> int:
    """Lists the atoms that hold a word, and returns how many they are."""
    length = 0
    for k in range(word_counts.shape[1]):
        holders[word, length] = k
        length += word_counts[word, k] > 0
    return length


@njit(cache=True, error_model="numpy")
def sweep_tokens(
    rng: np.random.Generator, state: State, tokens: Tokens, prior: Prior,
    used: Indices, word_counts: Single, table: Array,
) -> None:  # fmt: skip
    """`used` is N × K, `word_counts` V × K, and `table` (longest document + 1) × K.

    It passes no rows to helpers: counting their references would make it much slower.
    """
    shape, smoothing, rates = state.shape[0], prior.word_concentration, state.log_rates
    atoms_of, words, offsets = state.atoms_of, tokens.words, tokens.offsets
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    # Entries are filled when they are first met.
    table[:] = -1
    holders, lengths = np.empty(word_counts.shape, np.uint32), np.empty(len(word_counts), np.int64)
    for row in range(len(word_counts)):
        lengths[row] = _find_holders(word_counts, holders, row)
    totals = word_counts.sum(axis=0).astype(np.float64) + smoothing * tokens.vocabulary
    scales, weights = 1 / totals, np.empty(prior.atoms)
    for document in range(len(used)):
        summed = 0.0
        for k in range(prior.atoms):
            u = used[document, k]
            if table[u, k] < 0:
                table[u, k] = _pull(rates[k], shape, powers, u, terms)
            weights[k] = table[u, k] * scales[k]
            summed += weights[k]
        for token in range(offsets[document], offsets[document + 1]):
            # Most tokens stay, so the counts change only once this one is known to move.
            word, old = np.uint32(words[token]), np.uint32(atoms_of[token])
            u = used[document, old] - 1
            if table[u, old] < 0:
                table[u, old] = _pull(rates[old], shape, powers, u, terms)
            before, without, weights[old] = weights[old], table[u, old] / (totals[old] - 1), 0.0
            held, unheld = 0.0, smoothing * (summed - before)
            for at in range(lengths[word]):
                held += weights[holders[word, at]] * word_counts[word, holders[word, at]]
            own = without * (word_counts[word, old] - 1 + smoothing)
            left, new = rng.random() * (held + unheld + own), old
            if left < held:
                for at in range(lengths[word]):
                    left -= weights[holders[word, at]] * word_counts[word, holders[word, at]]
                    if left < 0:
                        new = holders[word, at]
                        break
            elif left < held + unheld:
                for k in range(prior.atoms):
                    left -= smoothing * weights[k]
                    if left < held:
                        new = np.uint32(k)
                        break
            if new == old:
                weights[old] = before
                continue

            atoms_of[token] = new
            for atom, change in ((old, -1), (new, 1)):
                used[document, atom] += change
                word_counts[word, atom] += change
                totals[atom] += change
                scales[atom] = 1 / totals[atom]
            if word_counts[word, old] == 0 or word_counts[word, new] == 1:
                lengths[word] = _find_holders(word_counts, holders, word)
            u = used[document, new]
            if table[u, new] < 0:
                table[u, new] = _pull(rates[new], shape, powers, u, terms)
            after = table[u, new] * scales[new]
            summed += without - before + after - weights[new]
            weights[old], weights[new] = without, after
