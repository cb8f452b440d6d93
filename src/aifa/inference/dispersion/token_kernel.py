"""Giving each token a new atom, with the trait counts z and the topics φ summed out:

    P(atom k) ∝ (u_nk + 1) f_k(u_nk + 1) / f_k(u_nk) · (q_kv + a) / (q_k + V·a).

The first factor depends on (k, u) alone, so one table serves all documents. Few atoms hold a
word, so only they are visited for q_kv, and the part that a adds is kept as a running sum.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.inference.dispersion import series
from aifa.inference.dispersion.model import Array, Indices, Prior, State, Tokens
from aifa.inference.dispersion.regrouping import Single, atom_totals
from aifa.numerics.lane_math import split_mix

# Unsigned, so that indexing by them needs no test of the sign.
Atoms = NDArray[np.uint32]

# So many of a word's atoms are always visited, since a loop of unforeseen length is slower.
_USUAL_HOLDERS = 6


class _Work(NamedTuple):
    table: Array  # the first factor, by u and k
    holders: Atoms  # for each word, the atoms that hold it and then the others
    lengths: Indices  # how many hold it
    totals: Array  # q_k + V·a
    scales: Array  # its inverse
    weights: Array  # the product of the table's entry and the scale, in the present document
    powers: Array  # for `series`
    terms: Array


@njit(cache=True, fastmath={"reassoc"}, _nrt=False)
def _sum(values: Array) -> float:
    total = 0.0
    for at in range(len(values)):
        total += values[at]
    return total


@njit(cache=True, error_model="numpy", _nrt=False)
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


@njit(cache=True, _nrt=False)
def _find_holders(word_counts: Single, holders: Atoms, word: int) -> int:
    """Lists the atoms that hold a word before all the others, and returns how many they are."""
    length, last = 0, word_counts.shape[1] - 1
    for k in range(word_counts.shape[1]):
        holders[word, np.uint64(length)] = holders[word, np.uint64(last - k + length)] = k
        length += word_counts[word, k] > 0
    return length


@njit(cache=True)
def _uniform(seed: int, position: int) -> float:
    """A draw from SplitMix64, which spares a call to NumPy's generator for each token."""
    return np.int64(split_mix(seed, position) >> np.uint64(11)) * 2.0**-53


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"}, _nrt=False)
def _sweep_document(
    start: int, end: int, seed: int, state: State, words: Indices, smoothing: float,
    used: Indices, word_counts: Single, work: _Work,
) -> None:  # fmt: skip
    """`used` is the document's own row."""
    table, holders, lengths, totals, scales, weights, powers, terms = work
    shape, rates, atoms_of = state.shape[0], state.log_rates, state.atoms_of
    for k in range(len(used)):
        weights[k] = table[0, k] * scales[k]
    for token in range(np.uint64(start), np.uint64(end)):
        old = np.uint32(atoms_of[token])
        if table[np.uint64(used[old]), old] < 0:
            for u in range(1, used[old] + 1):
                if table[u, old] < 0:
                    table[u, old] = _pull(rates[old], shape, powers, u, terms)
        weights[old] = table[np.uint64(used[old]), old] * scales[old]
    summed, first = _sum(weights), _USUAL_HOLDERS if len(used) >= _USUAL_HOLDERS else 0
    for token in range(np.uint64(start), np.uint64(end)):
        # Most tokens stay, so the counts change only once this one is known to move.
        word, old = np.uint32(words[token]), np.uint32(atoms_of[token])
        before, without = weights[old], table[np.uint64(used[old] - 1), old] / (totals[old] - 1)
        weights[old], held = 0.0, 0.0
        if first:
            for at in range(_USUAL_HOLDERS):
                held += weights[holders[word, at]] * word_counts[word, holders[word, at]]
        for at in range(np.uint64(first), np.uint64(lengths[word])):
            held += weights[holders[word, at]] * word_counts[word, holders[word, at]]
        unheld = smoothing * (summed - before)
        own = without * (word_counts[word, old] - 1 + smoothing)
        left, new = _uniform(seed, token) * (held + unheld + own), old
        if left >= held + unheld:
            weights[old] = before
            continue
        if left < held:
            for at in range(np.uint64(lengths[word])):
                left -= weights[holders[word, at]] * word_counts[word, holders[word, at]]
                if left < 0:
                    new = holders[word, at]
                    break
        else:
            for k in range(np.uint32(len(used))):
                left -= smoothing * weights[k]
                if left < held:
                    new = np.uint32(k)
                    break
        if new == old:  # by rounding alone
            weights[old] = before
            continue

        atoms_of[token] = new
        used[old], word_counts[word, old] = used[old] - 1, word_counts[word, old] - 1
        used[new], word_counts[word, new] = used[new] + 1, word_counts[word, new] + 1
        totals[old], totals[new] = totals[old] - 1, totals[new] + 1
        scales[old], scales[new] = 1 / totals[old], 1 / totals[new]
        if word_counts[word, old] == 0 or word_counts[word, new] == 1:
            lengths[word] = _find_holders(word_counts, holders, word)
        if table[np.uint64(used[new]), new] < 0:
            table[used[new], new] = _pull(rates[new], shape, powers, used[new], terms)
        after = table[np.uint64(used[new]), new] * scales[new]
        summed += without - before + after - weights[new]
        weights[old], weights[new] = without, after


@njit(cache=True, error_model="numpy")
def sweep_tokens(
    rng: np.random.Generator, state: State, tokens: Tokens, prior: Prior,
    used: Indices, word_counts: Single, table: Array,
) -> None:  # fmt: skip
    """`used` is N × K, `word_counts` V × K, and `table` (longest document + 1) × K."""
    shape, smoothing = state.shape[0], prior.word_concentration
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    # The entries for u > 0 are filled when they are first needed.
    table[:] = -1
    for k in range(prior.atoms):
        table[0, k] = _pull(state.log_rates[k], shape, powers, 0, terms)
    holders, lengths = np.empty(word_counts.shape, np.uint32), np.empty(len(word_counts), np.int64)
    for word in range(len(word_counts)):
        lengths[word] = _find_holders(word_counts, holders, word)
    totals = atom_totals(word_counts) + smoothing * tokens.vocabulary
    work = _Work(table, holders, lengths, totals, 1 / totals, np.empty(prior.atoms), powers, terms)
    seed = rng.integers(0, 2**63 - 1)
    for document in range(len(used)):
        start, end = tokens.offsets[document], tokens.offsets[document + 1]
        _sweep_document(
            start, end, seed, state, tokens.words, smoothing, used[document], word_counts, work
        )
