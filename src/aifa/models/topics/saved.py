"""A fitted topic model, apart from its corpus."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.data.corpora.tokens import count_words
from aifa.data.storage import read_arrays, replacing, write_arrays
from aifa.exceptions import InputError
from aifa.models.topics import local
from aifa.models.topics.heldout import document_scores, split_documents
from aifa.models.topics.state import Hyperparameters, Tables
from aifa.notices import notices


@dataclass(frozen=True, eq=False)
class TopicModel:
    """Made by `aifa topics`, and opened with `TopicModel.load`.

    Its methods take a list of texts, or a documents × words matrix in the vocabulary's order.
    """

    vocabulary: list[str]
    _word_counts: NDArray[np.float32]  # V × K
    _log_weights: NDArray[np.float64]
    _settings: Hyperparameters

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "TopicModel":
        """From `model.npz`, or from the folder that holds it."""
        file = Path(path, "model.npz") if Path(path).is_dir() else Path(path)
        arrays = read_arrays(file)
        try:
            settings = Hyperparameters(*(arrays[name].item() for name in Hyperparameters._fields))
            words, counts = arrays["vocabulary"].tolist(), arrays["word_counts"]
            if counts.shape != (len(words), len(arrays["log_weights"])):
                raise KeyError("word_counts")
            return cls(words, counts, arrays["log_weights"], settings)
        except KeyError as error:
            raise InputError(f"{file}: not a topic model ({error} is missing or wrong)") from error

    def save(self, path: str | PathLike[str]) -> None:
        arrays = {"topic_word": self.topic_word, "vocabulary": self.vocabulary}
        arrays |= {"word_counts": self._word_counts, "log_weights": self._log_weights}
        with replacing(Path(path)) as temporary:
            write_arrays(temporary, arrays | self._settings._asdict())

    @cached_property
    def topic_word(self) -> NDArray[np.float64]:
        """K × V, with rows that sum to 1."""
        return local.topic_word(self._word_counts, len(self._log_weights), self._settings)

    @cached_property
    def _tables(self) -> Tables:
        return local.make_tables(
            local.pad_topics(self._word_counts), self._log_weights, self._settings
        )

    def _count_texts(self, texts: Iterable[str]) -> sparse.csr_array:
        columns = {word: column for column, word in enumerate(self.vocabulary)}
        found = [count_words(text, columns) for text in texts]
        if unseen := sum(n for words in found for word, n in words.items() if word not in columns):
            notices.warning(
                f"{unseen:,} words are outside the model's vocabulary, and do not count"
            )
        entries = [
            (row, columns[w], n)
            for row, words in enumerate(found)
            for w, n in words.items()
            if w in columns
        ]
        rows, words, counts = np.array(entries, int).reshape(-1, 3).T
        return sparse.csr_array((counts, (rows, words)), shape=(len(found), len(self.vocabulary)))

    def _as_counts(self, documents: Any) -> sparse.csr_array:
        if isinstance(documents, str):
            raise InputError("pass a list of texts, not one text")
        if not sparse.issparse(documents) and not isinstance(documents, np.ndarray):
            documents = list(documents)
        if not sparse.issparse(documents) and all(isinstance(text, str) for text in documents):
            documents = self._count_texts(documents)
        counts = sparse.csr_array(documents, dtype=np.float32, copy=True)
        if (
            counts.shape[1:] != (len(self.vocabulary),)
            or not (np.isfinite(counts.data) & (counts.data >= 0)).all()
        ):
            raise InputError(
                f"needs texts, or non-negative counts in {len(self.vocabulary)} columns"
            )
        counts.sum_duplicates()
        counts.eliminate_zeros()
        return counts

    def topic_shares(self, documents: Any) -> NDArray[np.float64]:
        """Documents × K. An empty document gets the prior's shares."""
        return local.topic_shares(self._tables, self._as_counts(documents), self._settings)

    def score(self, documents: Any, seed: int = 0) -> NDArray[np.float64]:
        """Log-likelihood per word on a quarter of each document's distinct words, given the rest.

        A document with fewer than two known words scores NaN.
        """
        observed, held_out = split_documents(
            np.random.default_rng(seed), self._as_counts(documents)
        )
        return document_scores(self.topic_shares(observed), self.topic_word, held_out)
