"""The fast sampler: z and φ are summed out, τ moves with λ, and atoms split and merge."""

import numpy as np
from numba import njit

from aifa.inference.dispersion import mean_kernel, split_by_document, split_by_word
from aifa.inference.dispersion.model import Array, Prior, State, Tokens
from aifa.inference.dispersion.rate_kernel import histograms_of, update_rates, update_shape
from aifa.inference.dispersion.token_kernel import sweep_tokens
from aifa.inference.dispersion.word_kernel import draw_word_concentration, with_word_concentration

SPLIT_MERGE_PROPOSALS = 4


@njit(cache=True, nogil=True)
def advance(
    rng: np.random.Generator, state: State, tokens: Tokens, prior: Prior, iterations: int,
    learnt: Array | None = None, proposals: int = SPLIT_MERGE_PROPOSALS,
) -> Array:  # fmt: skip
    """Returns τ after each iteration. Unless `learnt` is empty, a moves too, and fills it."""
    documents = len(tokens.offsets) - 1
    used = np.zeros((documents, prior.atoms), np.int64)
    word_counts = np.zeros((tokens.vocabulary, prior.atoms), np.float32)
    owners = np.empty(len(tokens.words), np.int64)
    for document in range(documents):
        for token in range(tokens.offsets[document], tokens.offsets[document + 1]):
            owners[token] = document
            used[document, state.atoms_of[token]] += 1
            word_counts[tokens.words[token], state.atoms_of[token]] += 1
    table = np.empty((np.diff(tokens.offsets).max() + 1, prior.atoms))
    shapes = np.empty(iterations)
    for iteration in range(iterations):
        counts, starts = histograms_of(state, owners, used, len(table) - 1)
        update_rates(rng, state, counts, starts, prior)
        if prior.on_means:
            mean_kernel.update_shape(rng, state, counts, starts, prior)
        else:
            update_shape(rng, state, counts, starts, prior)
        for _ in range(proposals):
            split_by_document.split_or_merge(rng, state, tokens, prior, used, word_counts)
            split_by_word.split_or_merge(rng, state, tokens, prior, used, word_counts)
        sweep_tokens(rng, state, tokens, prior, used, word_counts, table)
        if learnt is not None and len(learnt):
            learnt[iteration] = draw_word_concentration(rng, word_counts, prior.word_concentration)
            prior = with_word_concentration(prior, learnt[iteration])
        shapes[iteration] = state.shape[0]
    return shapes
