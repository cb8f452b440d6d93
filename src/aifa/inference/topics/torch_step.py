"""The per-document step of `kernel.py` as batched PyTorch operations over all topics, for a GPU."""

import numpy as np
import torch
from scipy import sparse

from aifa.inference.topics.packing import unpack
from aifa.inference.topics.state import (
    FIRST_PASSES,
    FLOOR,
    INNER_PASSES,
    RANKING_PASSES,
    ROUNDS,
    Hyperparameters,
    Locals,
    Tables,
)

# Documents are padded to one length in groups of at most this many words × topics.
_GROUP_ELEMENTS = 2**24
_RANKED = 32


def _improve_proportions(
    words: torch.Tensor, counts: torch.Tensor, proportions: torch.Tensor, passes: int
) -> torch.Tensor:
    for _ in range(passes):
        scales = counts / (proportions @ words.mT)
        proportions = (proportions * (scales @ words)).clamp(min=1e-12)
    return proportions


def _start(
    words: torch.Tensor, log_words: torch.Tensor, counts: torch.Tensor, count: int
) -> tuple[torch.Tensor, torch.Tensor]:
    atoms = words.shape[2]
    proportions = _improve_proportions(
        words, counts, words.new_ones((len(words), 1, atoms)), FIRST_PASSES
    )
    proportions, order = proportions.sort(dim=2, descending=True, stable=True)
    best = log_words.take_along_dim(order[:, :, :_RANKED], 2).clamp(min=FLOOR).exp()
    ranked = _improve_proportions(best, counts, proportions[:, :, :_RANKED], RANKING_PASSES)
    proportions[:, :, :_RANKED], inner = ranked.sort(dim=2, descending=True, stable=True)
    order[:, :, :_RANKED] = order.take_along_dim(inner, 2)
    places = torch.arange(count, device=words.device)
    topics = words.new_zeros((len(words), count, atoms))
    topics.scatter_(2, order[:, 0, places % atoms, None], 1.0)
    return topics, proportions[:, 0, places % atoms] * (places < atoms)


def _log_stick_weights(sticks: torch.Tensor, concentration: float) -> torch.Tensor:
    taken, left = 1 + sticks[:, :-1], concentration + sticks.flip(1).cumsum(1).flip(1)[:, 1:]
    both, pad = (taken + left).digamma(), torch.nn.functional.pad
    return pad(taken.digamma() - both, (0, 1)) + pad((left.digamma() - both).cumsum(1), (1, 0))


def fit_documents(
    tables: Tables,
    batch: sparse.csr_array,
    settings: Hyperparameters,
    device: str,
    found: Locals,
    warm: bool,
) -> None:
    """Fills `found`, which holds the start if `warm`."""
    atoms, lengths = tables.atoms, np.diff(batch.indptr)
    arrays = (*unpack(tables.log_words), tables.log_weights)
    log_table, table, prior = (torch.tensor(a[..., :atoms], device=device) for a in arrays)
    found.topics[:, :, atoms:] = 0
    waiting = np.argsort(-lengths, kind="stable")
    while len(waiting):
        longest = max(lengths[waiting[0]], 1)
        group, waiting = np.split(waiting, [max(1, _GROUP_ELEMENTS // (longest * atoms))])
        real = np.arange(longest) < lengths[group, None]
        entries = (batch.indptr[group, None] + np.arange(longest))[real]
        ids, numbers = np.zeros(real.shape, np.int64), np.zeros(real.shape, np.float32)
        ids[real], numbers[real] = batch.indices[entries], batch.data[entries]
        rows, counts = torch.tensor(ids, device=device), table.new_tensor(numbers[:, None])
        log_words = log_table[rows]
        if warm:
            topics = table.new_tensor(found.topics[group, :, :atoms])
            sticks = table.new_tensor(found.sticks[group])
        else:
            topics, sticks = _start(table[rows], log_words, counts, settings.document_atoms)
        for _ in range(ROUNDS):
            affinities = topics @ log_words.mT
            for _ in range(INNER_PASSES):
                log_weights = _log_stick_weights(sticks, settings.document_concentration)
                tokens = (affinities + log_weights[:, :, None]).softmax(1) * counts
                sticks = tokens.sum(2)
            topics = (prior + tokens @ log_words).softmax(2)
        found.topics[group, :, :atoms] = topics.cpu().numpy()
        found.sticks[group] = sticks.cpu().numpy()
        found.tokens[:, entries] = tokens.cpu().numpy().transpose(1, 0, 2)[:, real]
