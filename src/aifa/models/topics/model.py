"""`TopicModel`: the public face of the topic model for users' own corpora."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.exceptions import InputError
from aifa.inference.topics.heldout import document_scores, split_documents
from aifa.models.topics.parameters import Parameters
from aifa.notices import notices
from aifa.readers.corpora import in_memory
from aifa.readers.corpora.build import Tally
from aifa.readers.corpora.in_memory import Documents
from aifa.readers.corpora.splitting import Splitter

if TYPE_CHECKING:
    import pandas as pd

    from aifa.models.topics.training import Analysis


@dataclass(frozen=True, eq=False, repr=False)
class TopicModel:
    """A hierarchical Dirichlet process (HDP) topic model with at most K topics.

    Make one with `TopicModel.fit` or ``aifa topics``, and open a saved one with `TopicModel.load`.

    Attributes
    ----------
    vocabulary : list of str
        The V words that the model knows.
    atoms : int
        K, which includes the topics that the fit removed.
    topic_word : ndarray of shape (K, V)
        Each topic's distribution over the vocabulary.

    References
    ----------
    Nguyen et al., Sections 4.2 and 6.2, for the finite priors on the topics' weights. The fit is
    not the paper's: it is online EM that learns the concentrations, and merges and deletes topics
    after Hughes, Kim and Sudderth (2015).

    Examples
    --------
    >>> texts = ["Rain and wind, cloud and frost.", "A striker, a keeper, a goal, a match."] * 10
    >>> model = TopicModel.fit(texts, atoms=2, batches=20)
    >>> model.topic_word.shape
    (2, 8)
    >>> weather = model.topic_shares(["More rain and wind."]).argmax()
    >>> sorted(model.topics["words"][weather].split()[:4])
    ['cloud', 'frost', 'rain', 'wind']
    """

    _parameters: Parameters

    @classmethod
    def fit(
        cls,
        documents: Documents,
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
        """Fit topics to a corpus, as ``aifa topics`` does.

        Parameters
        ----------
        documents : iterable, DataFrame, array or sparse matrix
            Texts or lists of words, a DataFrame with a column of texts, or counts as
            documents × words.
        atoms : int
            K, the most topics, from 1 to 2,000.
        approximation : str
            The finite prior on the topics' weights: "fsd", "tsb" or "module:Class".
        vocabulary : iterable of str, optional
            The words to count in texts, or the names of a matrix's columns. A mapping between
            words and column numbers will do too.
        words : int
            The size of the vocabulary, if it is chosen from the corpus.
        stop_words : iterable of str, str or path
            Words to leave out, beside those of the corpus's languages. One string names a file or
            languages, or is "none" to leave out no word.
        max_document_share : float
            Leave out the words that occur in more than this fraction of the documents.
        text_column : str, optional
            The DataFrame's column of texts. The model remembers it, also when it is saved. By
            default it is the only column of text, or one with a usual name such as "text".
        batches : int, optional
            The number of minibatches of 500 documents. By default, 600 to 2,000.
        start : {"clusters", "random"}
            Whether the topics start from clusters of documents, or at random.
        seed : int
            Fixes the result.
        progress : bool
            Show progress bars on a terminal.

        Returns
        -------
        FittedTopicModel
            A `TopicModel` that also describes its corpus.

        References
        ----------
        Nguyen et al., Section 6.2; Hughes, Kim and Sudderth (2015).
        """
        # Applying a saved model needs none of what training imports.
        from aifa.models.topics.training import Settings, fit_in_memory

        settings = Settings(atoms, approximation, words, max_document_share, batches, start, seed)
        return FittedTopicModel._from_analysis(
            fit_in_memory(documents, text_column, vocabulary, stop_words, settings, progress)
        )

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "TopicModel":
        """Open a model that this or an earlier release saved.

        Parameters
        ----------
        path : str or path
            The model's file, or a folder that holds ``model.npz``.

        Returns
        -------
        TopicModel
            The model, without the description of its corpus.
        """
        file = Path(path, "model.npz") if Path(path).is_dir() else Path(path)
        return TopicModel(Parameters.read(file))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to an NPZ file, for `TopicModel.load` or ``aifa topics --model``.

        Parameters
        ----------
        path : str or path
            The file to write. One that exists is replaced, once the new one is whole.
        """
        self._parameters.write(Path(path))

    def __repr__(self) -> str:
        return f"TopicModel with {self.atoms} topics and {len(self.vocabulary):,} words"

    @property
    def vocabulary(self) -> list[str]:
        """The words that the model knows, in the order of the columns of `topic_word`."""
        return self._parameters.vocabulary

    @property
    def atoms(self) -> int:
        """K, the number of topics, with those that the fit removed."""
        return self._parameters.atoms

    @property
    def topic_word(self) -> NDArray[np.float64]:
        """Each topic's distribution over the vocabulary: K × V, with rows that sum to 1."""
        return self._parameters.topic_word

    def topic_shares(self, documents: Documents) -> NDArray[np.float64]:
        """Infer the topic proportions of documents, with the topics held fixed.

        Parameters
        ----------
        documents : iterable, DataFrame, array or sparse matrix
            As for `fit`. A DataFrame of texts needs the `text_column` of the fit, if that named
            one. A matrix's columns are in the vocabulary's order.

        Returns
        -------
        ndarray of shape (documents, K)
            Rows that sum to 1. An empty document gets the prior's proportions.

        References
        ----------
        Nguyen et al., Section 4.2, for the documents' level of the HDP.
        """
        return self._parameters.topic_proportions(self._as_counts(documents))

    def score(self, documents: Documents, seed: int = 0) -> NDArray[np.float64]:
        """Measure how well the model predicts a part of each document from the rest.

        Parameters
        ----------
        documents : iterable, DataFrame, array or sparse matrix
            As for `topic_shares`.
        seed : int
            Chooses the quarter of each document's distinct words that is held out.

        Returns
        -------
        ndarray of shape (documents,)
            The log-likelihood per held-out word, in nats. It is NaN for a document with fewer than
            two known words.

        References
        ----------
        Nguyen et al., Appendix K.2.
        """
        observed, held_out = split_documents(
            np.random.default_rng(seed), self._as_counts(documents)
        )
        return document_scores(self.topic_shares(observed), self.topic_word, held_out)

    @cached_property
    def _splitter(self) -> Splitter:
        return Splitter(self.vocabulary, self._parameters.splitting)

    def _count_texts(self, texts: Iterable[str]) -> sparse.csr_array:
        columns = {word: column for column, word in enumerate(self.vocabulary)}
        found, known = list(map(self._splitter, texts)), self._parameters.stop_words.union(columns)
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

    def _text_column_in(self, documents: Documents) -> str | None:
        column, present = self._parameters.text_column, in_memory.textual_columns(documents)
        # A DataFrame of numbers is counts, even if a word has the name of the text column.
        if not column or not present:
            return None
        if column.strip().lower() not in (name.strip().lower() for name in present):
            listed = ", ".join(repr(name[:30]) for name in present[:12])
            raise InputError(
                f"the model was fitted to the column {column!r}, and this DataFrame has text only "
                f"in {listed}; rename one, or pass that column alone"
            )
        return column

    def _as_counts(self, documents: Documents) -> sparse.csr_array:
        found = in_memory.texts_or_counts(documents, self._text_column_in(documents))
        if not isinstance(found, in_memory.Counts):
            return self._count_texts(document.text for document in found).astype(np.float32)
        counts, size = found.matrix, len(self.vocabulary)
        if found.words and set(found.words) >= set(self.vocabulary):
            columns = {word: column for column, word in enumerate(found.words)}
            return counts[:, [columns[word] for word in self.vocabulary]].sorted_indices()
        if found.words or counts.shape[1] != size:
            raise InputError(f"needs texts, or counts in {size} columns, one for each of its words")
        return counts


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedTopicModel(TopicModel):
    """A `TopicModel`, with what it says of the corpus that it was fitted to.

    Attributes
    ----------
    topics : DataFrame
        The table of ``topics.csv``, with a row for each row of `topic_word`: the topic's `share`
        of the corpus's words, whether it is `live`, its UMass `coherence`, and its top `words`
        with their `weights`.
    live_topics : int
        The topics that hold at least 1/(20 K) of the words.
    collapsed : bool
        Whether one of several topics holds over 80% of the words.
    documents, empty_documents, one_word_documents : int
        All documents, and those with no word, or one distinct word, of the vocabulary.
    tokens, unseen_tokens : int
        The occurrences of words that were counted, and of words outside the vocabulary.

    References
    ----------
    Nguyen et al., Section 6.2.
    """

    live_topics: int
    collapsed: bool
    documents: int
    empty_documents: int
    one_word_documents: int
    tokens: int
    unseen_tokens: int
    topics: "pd.DataFrame"

    @classmethod
    def _from_analysis(cls, analysis: "Analysis") -> "FittedTopicModel":
        return cls(
            analysis.parameters,
            live_topics=int(analysis.topics["live"].sum()),
            collapsed=analysis.collapsed,
            topics=analysis.topics,
            **analysis.tally._asdict(),
        )

    def to_dict(self) -> dict[str, object]:
        """Summarise the fit as ``aifa topics --json`` does.

        Returns
        -------
        dict
            `atoms`, every attribute above but `topics`, and the number of words as `vocabulary`.
        """
        names = "atoms", "live_topics", "collapsed", *Tally._fields
        return {name: getattr(self, name) for name in names} | {"vocabulary": len(self.vocabulary)}

    def __repr__(self) -> str:
        largest = self.topics.nlargest(min(self.live_topics, 5), "share")
        lines = [
            f"{self.documents:,} documents ({self.empty_documents:,} empty, "
            f"{self.one_word_documents:,} of one word), {len(self.vocabulary):,} distinct words",
            f"{self.live_topics} of {self.atoms} topics are live. The largest:",
            *(f"  {row.share:5.1%}  {row.words}" for row in largest.itertuples()),
        ]
        return "\n".join(lines)
