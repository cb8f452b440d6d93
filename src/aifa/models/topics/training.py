"""From a corpus to a fitted model and its summary, for `aifa topics` and `TopicModel.fit`."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from aifa.approximations.protocols import SupportsExpectedLogWeights
from aifa.approximations.registry import build
from aifa.data.bag import Bag
from aifa.exceptions import InputError
from aifa.inference.adaptive import fit as adaptive
from aifa.inference.progress import Progress
from aifa.inference.topics.state import Hyperparameters
from aifa.models import calls
from aifa.models.topics.describe import describe_topics
from aifa.models.topics.parameters import Parameters
from aifa.notices import notices
from aifa.processes.dirichlet import DirichletProcess
from aifa.processes.ranges import check_count
from aifa.readers.corpora import build as corpora
from aifa.readers.corpora import in_memory
from aifa.readers.corpora.function_words import StopWords
from aifa.readers.corpora.splitting import VERSION, Splitter
from aifa.readers.corpora.tokens import normalise
from aifa.readers.tables.in_memory import is_frame

_MOST_PARAMETERS = 100_000_000
_COHERENCE_SAMPLE = 2000
_COLLAPSED, _CROWDED = 0.8, 0.9
_REMOVED = -1e4  # a log weight whose exponential is 0

# Takes some documents' topic proportions and their numbers of words.
OnProportions = Callable[[NDArray, NDArray], object]


class Settings(NamedTuple):
    atoms: int
    approximation: str
    words: int
    max_document_share: float
    batches: int | None
    start: str
    seed: int

    def checked_prior(self) -> SupportsExpectedLogWeights:
        check_count("atoms", self.atoms, 1, calls.MOST_ATOMS)
        check_count("words", self.words, 2, 10**6)
        check_count("batches", 1 if self.batches is None else self.batches, 1)
        check_count("seed", self.seed, 0)
        calls.check_choice("start", self.start, ("clusters", "random"))
        if not 0 < self.max_document_share <= 1:
            raise InputError(f"max_document_share must be in (0, 1], not {self.max_document_share}")
        return self.prior(1.0)

    def prior(self, concentration: float) -> SupportsExpectedLogWeights:
        process, needs = DirichletProcess(concentration), [SupportsExpectedLogWeights]
        return build(self.approximation, process, int(self.atoms), needs=needs)


class Analysis(NamedTuple):
    """A model, and what it says of a corpus."""

    parameters: Parameters
    tally: corpora.Tally
    topics: pd.DataFrame
    collapsed: bool
    sample: sparse.csr_array  # the documents in which coherence was measured


def _fit(
    bag: Bag,
    vocabulary: list[str],
    stop: frozenset[str],
    text_column: str | None,
    settings: Settings,
    progress: Progress,
) -> Parameters:
    if settings.atoms * bag.words > _MOST_PARAMETERS:
        raise InputError(
            f"topics × words is above the limit of {_MOST_PARAMETERS:,}; lower --atoms"
        )
    batches = settings.batches or adaptive.default_batches(len(bag))
    found = adaptive.fit(bag, settings.prior, batches, settings.start, settings.seed, progress)
    if (kept := np.count_nonzero(found.weights)) > _CROWDED * found.opened > 1:
        advice = (
            "a larger K may find more"
            if found.opened == settings.atoms
            else "the corpus is too small to start with more"
        )
        notices.warning(f"{kept} of the {found.opened} topics that it began with stay: {advice}")
    # The format has one η. Each word's excess over it is stored with the counts.
    least = found.word_concentrations.min()
    counts = found.word_counts + (found.word_concentrations - least).astype(np.float32)[:, None]
    logs = np.log(found.weights, out=np.full(settings.atoms, _REMOVED), where=found.weights > 0)
    learnt = Hyperparameters(found.document_concentration, word_concentration=float(least))
    return Parameters(vocabulary, counts, logs, learnt, VERSION, stop, found.shrinkage, text_column)


def _summarise(
    model: Parameters,
    bag: Bag,
    tally: corpora.Tally,
    seed: int,
    progress: Progress,
    on_proportions: OnProportions,
) -> Analysis:
    totals = np.zeros(model.atoms)
    for chunk in progress(bag.chunks(), "documents"):
        proportions, lengths = model.topic_proportions(chunk), chunk.sum(axis=1)
        totals += lengths @ proportions
        on_proportions(proportions, lengths)
    proportions = totals / totals.sum()
    shuffled = np.random.default_rng(seed).permutation(len(bag))
    sample = bag.take(np.sort(shuffled[:_COHERENCE_SAMPLE]))
    table = describe_topics(model.topic_word, model.vocabulary, proportions, sample)
    collapsed = model.atoms > 1 and bool(proportions.max() > _COLLAPSED)
    return Analysis(model, tally, table, collapsed, sample)


def analyse(
    spool: corpora.Spool,
    source: str,
    scratch: Path,
    settings: Settings,
    progress: Progress,
    text_column: str | None = None,
    saved: Parameters | None = None,
    on_proportions: OnProportions = lambda proportions, lengths: None,
) -> Analysis:
    """Fits a model, or applies the `saved` one. `scratch` is a folder."""
    rows = np.arange(len(spool.bag))
    if saved:
        vocabulary = saved.vocabulary
        spool = spool._replace(stop_words=saved.stop_words.difference(vocabulary))
    else:
        vocabulary = corpora.choose_vocabulary(
            spool, rows, settings.words, settings.max_document_share
        )
    bag, tally = corpora.write_bag(spool, rows, vocabulary, scratch / "bag.npy", source)
    with calls.serial_blas():
        model = saved or _fit(bag, vocabulary, spool.stop_words, text_column, settings, progress)
        result = _summarise(model, bag, tally, settings.seed, progress, on_proportions)
    if result.collapsed and not saved:
        notices.warning(
            f"the fit has collapsed: one topic holds {result.topics['share'].max():.0%} of the "
            "words. The corpus may be too small or too uniform, or the start too weak"
        )
    return result


def _word_list(vocabulary: Iterable[str]) -> list[str]:
    if isinstance(vocabulary, str | PathLike):
        raise InputError("vocabulary must be a list of words, not one text or a file's name")
    if isinstance(vocabulary, Mapping):  # words to columns as in scikit-learn, or the reverse
        pairs = [(a, b) if isinstance(b, str) else (b, a) for a, b in vocabulary.items()]
        return [word for _, word in sorted(pairs)]
    return list(map(str, vocabulary))


def _spool_counts(found: in_memory.Counts, listed: list[str] | None, path: Path) -> corpora.Spool:
    matrix = found.matrix
    if found.words and listed and found.words != listed:
        raise InputError("a DataFrame's columns are its vocabulary: select them, and pass no other")
    words = found.words or listed or [str(column) for column in range(matrix.shape[1])]
    if len(words) != matrix.shape[1]:
        raise InputError(f"the counts have {matrix.shape[1]} columns, for {len(words)} words")
    if (matrix.data % 1).any():
        raise InputError("the counts must be whole numbers: weights such as tf-idf do not fit")
    return corpora.spool_matrix(matrix, words, path)


def fit_in_memory(
    documents: in_memory.Documents,
    text_column: str | None,
    vocabulary: Iterable[str] | None,
    stop_words: str | PathLike[str] | Iterable[str],
    settings: Settings,
    shown: bool,
) -> Analysis:
    settings.checked_prior()
    if isinstance(stop_words, str | PathLike):
        stop = StopWords([stop_words])
    else:
        stop = StopWords(words=stop_words)
    listed = None if vocabulary is None else _word_list(vocabulary)
    found, progress = in_memory.texts_or_counts(documents, text_column), calls.progress_bars(shown)
    with tempfile.TemporaryDirectory(prefix="aifa-topics-") as scratch:
        path = Path(scratch, "all.npy")
        if isinstance(found, in_memory.Counts):
            spool = _spool_counts(found, listed, path)
        else:
            given = listed and list(dict.fromkeys(map(normalise, listed)))
            spool = corpora.spool_texts(
                progress(found, "reading"), given, path, Splitter(given or ())
            )
        spool = corpora.with_stop_words(spool, stop, in_memory.IN_MEMORY)
        column = text_column if is_frame(documents) else None
        return analyse(spool, in_memory.IN_MEMORY, Path(scratch), settings, progress, column)
