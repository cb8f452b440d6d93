"""A fitted topic model, apart from its corpus."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.data.storage import read_arrays, replacing, write_arrays
from aifa.exceptions import InputError
from aifa.inference.topics import local
from aifa.inference.topics.heldout import document_scores, split_documents
from aifa.inference.topics.state import Hyperparameters, Tables
from aifa.models.topics.adaptive.topics import Topics
from aifa.notices import notices
from aifa.readers.corpora import memory
from aifa.readers.corpora.splitting import VERSION, Splitter

if TYPE_CHECKING:
    from aifa.models.topics.training import FittedTopicModel


@dataclass(frozen=True, eq=False, repr=False)
class TopicModel:
    """Made by `TopicModel.fit` or `aifa topics`, and opened with `TopicModel.load`.

    Its methods take what `fit` takes. A matrix's columns are in the vocabulary's order.
    """

    vocabulary: list[str]
    _word_counts: NDArray[np.float32]  # V × K
    _log_weights: NDArray[np.float64]
    _settings: Hyperparameters
    _splitting: int = 1  # the version of `Splitter`; a file without one has the first
    _stop_words: frozenset[str] = frozenset()
    _doubt: float | None = None  # without one, a document's shares are the paper's sticks

    @classmethod
    def fit(
        cls,
        documents: Any,
        *,
        atoms: int = 100,
        approximation: str = "fsd",
        vocabulary: Iterable[str] | None = None,
        words: int = 8000,
        stop_words: str | PathLike[str] | Iterable[str] = (),
        max_document_share: float = 1.0,
        text_column: str | None = None,
        batches: int | None = None,
        start: str = "clusters",
        seed: int = 0,
        progress: bool = False,
    ) -> "FittedTopicModel":
        """Fit at most `atoms` topics, as `aifa topics` does. The arguments are its flags.

        `documents` is texts (a list, a Series, a DataFrame's text column or any iterable), or
        documents × words counts, whose columns `vocabulary` or the DataFrame names. `stop_words`
        is a list of words, or one string as for the command.
        """
        from aifa.models.topics.training import Settings, fit_in_memory

        settings = Settings(atoms, approximation, words, max_document_share, batches, start, seed)
        return fit_in_memory(documents, text_column, vocabulary, stop_words, settings, progress)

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
            splitting = int(arrays.get("splitting", 1))
            if splitting > VERSION:
                raise InputError(f"{file}: splits text in a way that needs a newer release of aifa")
            stop_words = frozenset(map(str, arrays.get("stop_words", ())))
            doubt = float(arrays["doubt"]) if "doubt" in arrays else None
            logs = arrays["log_weights"]
            return TopicModel(words, counts, logs, settings, splitting, stop_words, doubt)
        except KeyError as error:
            raise InputError(f"{file}: not a topic model ({error} is missing or wrong)") from error

    def save(self, path: str | PathLike[str]) -> None:
        arrays: dict[str, Any] = {"topic_word": self.topic_word, "vocabulary": self.vocabulary}
        arrays |= {"word_counts": self._word_counts, "log_weights": self._log_weights}
        arrays |= {
            "splitting": self._splitting,
            "stop_words": np.array(sorted(self._stop_words), str),
        }
        arrays |= {} if self._doubt is None else {"doubt": self._doubt}
        with replacing(Path(path)) as temporary:
            write_arrays(temporary, arrays | self._settings._asdict())

    def __repr__(self) -> str:
        return f"TopicModel with {self.atoms} topics and {len(self.vocabulary):,} words"

    @property
    def atoms(self) -> int:
        return len(self._log_weights)

    @cached_property
    def topic_word(self) -> NDArray[np.float64]:
        """K × V, with rows that sum to 1."""
        return local.topic_word(self._word_counts, len(self._log_weights), self._settings)

    @cached_property
    def _tables(self) -> Tables:
        return local.make_tables(
            local.pad_topics(self._word_counts), self._log_weights, self._settings
        )

    @cached_property
    def _kept_topics(self) -> Topics:
        """Those that the fit removed come last."""
        prior = self._settings.document_concentration * np.exp(self._log_weights)
        kept, smoothing = np.count_nonzero(prior), self._settings.word_concentration
        return Topics(
            self._word_counts[:, :kept],
            prior[:kept],
            np.full(len(self.vocabulary), smoothing),
            self._doubt or 0.0,
        )

    @cached_property
    def _splitter(self) -> Splitter:
        return Splitter(self.vocabulary, self._splitting)

    def _count_texts(self, texts: Iterable[str]) -> sparse.csr_array:
        columns = {word: column for column, word in enumerate(self.vocabulary)}
        found, known = list(map(self._splitter, texts)), self._stop_words.union(columns)
        if unseen := sum(n for words in found for word, n in words.items() if word not in known):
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
        found = memory.texts_or_counts(documents)
        if not isinstance(found, memory.Counts):
            return self._count_texts(document.text for document in found).astype(np.float32)
        counts, size = found.matrix, len(self.vocabulary)
        if found.words and set(found.words) >= set(self.vocabulary):
            columns = {word: column for column, word in enumerate(found.words)}
            return counts[:, [columns[word] for word in self.vocabulary]].sorted_indices()
        if found.words or counts.shape[1] != size:
            raise InputError(f"needs texts, or counts in {size} columns, one for each of its words")
        return counts

    def topic_shares(self, documents: Any) -> NDArray[np.float64]:
        """Documents × K. An empty document gets the prior's shares."""
        return self._shares(self._as_counts(documents))

    def _shares(self, counts: sparse.csr_array) -> NDArray[np.float64]:
        if self._doubt is None:
            return local.topic_proportions(self._tables, counts, self._settings)
        shares = self._kept_topics.shares(counts)[:, : self.atoms]
        return np.pad(shares, [(0, 0), (0, self.atoms - shares.shape[1])])

    def score(self, documents: Any, seed: int = 0) -> NDArray[np.float64]:
        """Log-likelihood per word on a quarter of each document's distinct words, given the rest.

        A document with fewer than two known words scores NaN.
        """
        observed, held_out = split_documents(
            np.random.default_rng(seed), self._as_counts(documents)
        )
        return document_scores(self.topic_shares(observed), self.topic_word, held_out)
