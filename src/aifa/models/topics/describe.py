"""A model's topics as a table for people."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from aifa.inference.topics.heldout import each_document
from aifa.inference.topics.svi import is_live

_TOP_WORDS = 10


def coherence(top_words: NDArray, documents: sparse.csr_array) -> NDArray:
    """UMass coherence in these documents: 0 at best, and NaN if none of the words occurs."""
    from gensim.corpora import Dictionary
    from gensim.models import CoherenceModel

    listed = np.unique(top_words)
    occurring = listed[documents[:, listed].sum(axis=0) > 0]
    topics = [
        np.searchsorted(occurring, top[np.isin(top, occurring)]).tolist() for top in top_words
    ]
    scored = [len(topic) > 1 for topic in topics]
    values = np.full(len(topics), np.nan)
    if any(scored):
        corpus = [
            [(w, 1) for w in words.tolist()] for words, _ in each_document(documents[:, occurring])
        ]
        dictionary = Dictionary.from_corpus(corpus, {n: str(n) for n in range(len(occurring))})
        chosen = [[str(word) for word in topic] for topic in topics if len(topic) > 1]
        model = CoherenceModel(
            topics=chosen, corpus=corpus, dictionary=dictionary, coherence="u_mass"
        )
        values[scored] = model.get_coherence_per_topic()
    return values


def describe_topics(
    topic_word: NDArray, vocabulary: list[str], proportions: NDArray, sample: sparse.csr_array
) -> pd.DataFrame:
    """A row for each topic, in the order of `topic_word`."""
    top = np.argsort(-topic_word, axis=1, kind="stable")[:, :_TOP_WORDS]
    weights = np.take_along_axis(topic_word, top, axis=1)
    return pd.DataFrame(
        {
            "topic": np.arange(len(top)),
            "share": proportions,
            "live": is_live(proportions),
            "coherence": coherence(top, sample),
            "words": [" ".join(vocabulary[word] for word in row) for row in top],
            "weights": [" ".join(f"{weight:.3g}" for weight in row) for row in weights],
        }
    )
