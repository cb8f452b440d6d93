"""Documents given the topics: their variational factors and their topic proportions."""

import numpy as np
from scipy import sparse
from scipy.special import digamma

from aifa.inference.topics import global_kernel, kernel, packing
from aifa.inference.topics.state import Array, Hyperparameters, Locals, Single, Tables
from aifa.numerics.aligned import aligned_zeros, round_up
from aifa.numerics.lanes import WIDTH

_SPARE_CANDIDATES = 8
_CHUNK = 500


def pad_topics(values: np.ndarray) -> Single:
    padded = aligned_zeros((*values.shape[:-1], round_up(values.shape[-1], WIDTH)))
    padded[..., : values.shape[-1]] = values
    return padded


def make_tables(
    word_counts: Single, log_weights: Array, settings: Hyperparameters, reuse: Tables | None = None
) -> Tables:
    atoms, prior = len(log_weights), settings.word_concentration
    log_totals = digamma(global_kernel.column_sums(word_counts) + prior * len(word_counts))
    # The padding must lose to every topic, for words and for sticks.
    log_totals[atoms:] = 1e4
    padded_weights = np.full(round_up(atoms, packing.PAIR), -1e30, np.float32)
    padded_weights[:atoms] = log_weights
    shape = len(word_counts), len(padded_weights) // 2
    table = reuse.log_words if reuse else aligned_zeros(shape).view(np.uint32)
    packing.fill_table(word_counts, prior, log_totals.astype(np.float32), table)
    return Tables(table, padded_weights, atoms)


def fit_documents(
    tables: Tables,
    batch: sparse.csr_array,
    settings: Hyperparameters,
    device: str | None = None,
    dense: bool = False,
    start: Locals | None = None,
) -> Locals:
    """`dense` keeps every topic throughout. A `start`, which is overwritten, implies it."""
    shape, width = (batch.shape[0], settings.document_atoms), len(tables.log_weights)
    found = start or Locals(
        np.empty((*shape, width), np.float32),
        np.empty((shape[1], batch.nnz), np.float32),
        np.zeros(shape, np.float32),
    )
    if device is not None:
        from aifa.inference.topics import torch_step

        torch_step.fit_documents(tables, batch, settings, device, found, start is not None)
        return found
    wanted = tables.atoms if dense or start else min(tables.atoms, shape[1] + _SPARE_CANDIDATES)
    kernel.fit_documents(
        tuple(tables), batch.indptr.astype(np.int64), batch.indices.astype(np.int64),
        batch.data.astype(np.float32), np.argsort(-np.diff(batch.indptr)),
        float(settings.document_concentration), round_up(wanted, WIDTH), start is not None, *found,
    )  # fmt: skip
    return found


def topic_proportions(
    tables: Tables,
    documents: sparse.csr_array,
    settings: Hyperparameters,
    device: str | None = None,
) -> Array:
    """E θ_k = Σ_t E σ_t ζ_tk for each document."""
    proportions = np.empty((documents.shape[0], tables.atoms))
    for start in range(0, len(proportions), _CHUNK):
        found = fit_documents(tables, documents[start : start + _CHUNK], settings, device)
        sticks = found.sticks.astype(float)
        later = np.cumsum(sticks[:, ::-1], axis=1)[:, ::-1]
        taken = (1 + sticks) / (1 + settings.document_concentration + later)
        taken[:, -1] = 1
        taken[:, 1:] *= np.cumprod(1 - taken[:, :-1], axis=1)
        proportions[start : start + _CHUNK] = np.einsum("dt,dtk->dk", taken, found.topics)[
            :, : tables.atoms
        ]
    return proportions / proportions.sum(axis=1, keepdims=True)


def topic_word(word_counts: Single, atoms: int, settings: Hyperparameters) -> Array:
    """E β, K × V."""
    weights = word_counts[:, :atoms].astype(float) + settings.word_concentration
    return (weights / weights.sum(axis=0)).T
