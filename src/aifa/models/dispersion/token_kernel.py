"""Giving each token a new atom, with the trait counts z and the topics φ summed out:

    P(atom k) ∝ (u_nk + 1) f_k(u_nk + 1) / f_k(u_nk) · (q_kv + a) / (q_k + V·a).

The first factor depends on (k, u) alone, so one table serves all documents.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from aifa.models.dispersion import series
from aifa.models.dispersion.model import Array, Indices, Prior, State, Tokens
from aifa.numerics import lanes
from aifa.numerics.lanes import WIDTH, fma, load

Single = NDArray[np.float32]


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


@njit(forceinline=True, error_model="numpy")
def _choose(
    pulls: Single, counts: Single, scales: Single, smoothing: float, old: int, uniform: float
) -> int:
    """Most tokens stay, so their own atom is tried first, and then whole blocks are skipped."""
    summed = lanes.full(0.0)
    for k in range(0, len(pulls), WIDTH):
        summed = fma(load(pulls, k) * load(scales, k), load(counts, k) + smoothing, summed)
    own = pulls[old] * scales[old] * (counts[old] + smoothing)
    left = uniform * lanes.total(summed) - own
    for first in range(0, len(pulls) if left > 0 else 0, WIDTH):
        block = lanes.total(
            load(pulls, first) * load(scales, first) * (load(counts, first) + smoothing)
        )
        block -= own if first <= old < first + WIDTH else 0.0
        if left <= block:
            for k in range(first, first + WIDTH):
                left -= 0.0 if k == old else pulls[k] * scales[k] * (counts[k] + smoothing)
                if left < 0:
                    return k
            break
        left -= block
    return old


@njit(cache=True, error_model="numpy")
def sweep_tokens(
    rng: np.random.Generator, state: State, tokens: Tokens, prior: Prior,
    used: Indices, word_counts: Single, table: Single,
) -> None:  # fmt: skip
    """`used` is N × K, `word_counts` V × K (padded), and `table` K × (longest document + 1)."""
    shape, smoothing, width = state.shape[0], prior.word_concentration, word_counts.shape[1]
    powers, terms = series.inverse_powers(shape), np.empty(series.TERMS)
    # Entries are filled when they are first met.
    table[:] = -1
    totals = word_counts.sum(axis=0).astype(np.float64) + smoothing * tokens.vocabulary
    scales, pulls = (1 / totals).astype(np.float32), np.zeros(width, np.float32)
    for document in range(len(used)):
        here = used[document]
        for k in range(prior.atoms):
            if table[k, here[k]] < 0:
                table[k, here[k]] = _pull(state.log_rates[k], shape, powers, here[k], terms)
            pulls[k] = table[k, here[k]]
        for token in range(tokens.offsets[document], tokens.offsets[document + 1]):
            counts, k = word_counts[tokens.words[token]], state.atoms_of[token]
            for change in (-1, 1):
                if change > 0:
                    k = _choose(pulls, counts, scales, smoothing, k, rng.random())
                here[k] += change
                counts[k] += change
                totals[k] += change
                scales[k] = 1 / totals[k]
                if table[k, here[k]] < 0:
                    table[k, here[k]] = _pull(state.log_rates[k], shape, powers, here[k], terms)
                pulls[k] = table[k, here[k]]
            state.atoms_of[token] = k
