"""What a topic model has learnt, the file that holds it, and what it makes of word counts."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from aifa.data.storage import read_arrays, replacing, write_arrays
from aifa.exceptions import InputError
from aifa.inference.adaptive.topics import Topics
from aifa.inference.topics import local
from aifa.inference.topics.state import Hyperparameters, Tables
from aifa.readers.corpora.splitting import VERSION


@dataclass(frozen=True, eq=False)
class Parameters:
    vocabulary: list[str]
    word_counts: NDArray[np.float32]  # V × K
    log_weights: NDArray[np.float64]
    hyperparameters: Hyperparameters
    splitting: int  # the version of `Splitter`
    stop_words: frozenset[str]
    # That of `adaptive.kernel`. Without it, topic proportions come from the paper's algorithm.
    shrinkage: float | None
    text_column: str | None  # if the user named one

    @classmethod
    def read(cls, file: Path) -> "Parameters":
        arrays = read_arrays(file)
        try:
            scalars = Hyperparameters(*(arrays[name].item() for name in Hyperparameters._fields))
            words, counts = arrays["vocabulary"].tolist(), arrays["word_counts"]
            if counts.shape != (len(words), len(arrays["log_weights"])):
                raise KeyError("word_counts")
        except KeyError as error:
            raise InputError(f"{file}: not a topic model ({error} is missing or wrong)") from error
        if (splitting := int(arrays.get("splitting", 1))) > VERSION:
            raise InputError(f"{file}: splits text in a way that needs a newer release of aifa")
        return cls(
            words,
            counts,
            arrays["log_weights"],
            scalars,
            splitting,
            stop_words=frozenset(map(str, arrays.get("stop_words", ()))),
            shrinkage=float(arrays["doubt"]) if "doubt" in arrays else None,
            text_column=str(arrays["text_column"]) if "text_column" in arrays else None,
        )

    def write(self, file: Path) -> None:
        entries: dict[str, ArrayLike | None] = {
            "topic_word": self.topic_word,
            "vocabulary": self.vocabulary,
            "word_counts": self.word_counts,
            "log_weights": self.log_weights,
            "splitting": self.splitting,
            "stop_words": np.array(sorted(self.stop_words), str),
            "doubt": self.shrinkage,  # its key in released models
            "text_column": self.text_column,
            **self.hyperparameters._asdict(),
        }
        with replacing(file) as temporary:
            write_arrays(temporary, {k: v for k, v in entries.items() if v is not None})

    @property
    def atoms(self) -> int:
        return len(self.log_weights)

    @cached_property
    def topic_word(self) -> NDArray[np.float64]:
        return local.topic_word(self.word_counts, self.atoms, self.hyperparameters)

    @cached_property
    def _tables(self) -> Tables:
        padded = local.pad_topics(self.word_counts)
        return local.make_tables(padded, self.log_weights, self.hyperparameters)

    @cached_property
    def _kept_topics(self) -> Topics:
        """Those that the fit removed come last."""
        prior = self.hyperparameters.document_concentration * np.exp(self.log_weights)
        kept, smoothing = np.count_nonzero(prior), self.hyperparameters.word_concentration
        return Topics(
            self.word_counts[:, :kept],
            prior[:kept],
            np.full(len(self.vocabulary), smoothing),
            self.shrinkage or 0.0,
        )

    def topic_proportions(self, counts: sparse.csr_array) -> NDArray[np.float64]:
        if self.shrinkage is None:
            return local.topic_proportions(self._tables, counts, self.hyperparameters)
        proportions = self._kept_topics.proportions(counts)[:, : self.atoms]
        return np.pad(proportions, [(0, 0), (0, self.atoms - proportions.shape[1])])
