"""`topics.html`: each topic's weight, its top words and its most typical documents."""

from pathlib import Path
from typing import IO

import jinja2
import numpy as np
from numpy.typing import NDArray

from aifa.models.topics.model import FittedTopicModel
from aifa.readers.corpora.build import Spool

_EXCERPT_BYTES, _TYPICAL, _LISTED_WORDS = 240, 3, 12


class Page:
    """Fed with the documents' texts and then their topic proportions, both in order.

    The excerpts wait in `scratch`, so memory does not grow with the corpus.
    """

    def __init__(self, scratch: IO[bytes], atoms: int) -> None:
        self._scratch, self._seen = scratch, 0
        self._proportions, self._documents = np.zeros((0, atoms)), np.zeros((0, atoms), np.int64)

    def add_text(self, text: str) -> None:
        start = " ".join(text[: 4 * _EXCERPT_BYTES].split()).encode(errors="replace")
        self._scratch.write(start[:_EXCERPT_BYTES].ljust(_EXCERPT_BYTES))

    def add_proportions(self, proportions: NDArray, lengths: NDArray) -> None:
        numbers = np.broadcast_to(
            self._seen + np.arange(len(proportions))[:, None], proportions.shape
        )
        self._seen += len(proportions)
        candidates = np.vstack([self._proportions, proportions * (lengths > 0)[:, None]])
        best = np.argpartition(-candidates, np.arange(min(_TYPICAL, len(candidates))), 0)[:_TYPICAL]
        self._proportions = np.take_along_axis(candidates, best, 0)
        self._documents = np.take_along_axis(np.vstack([self._documents, numbers]), best, 0)

    def _excerpt(self, document: int, spool: Spool) -> str:
        if spool.names is None:
            counts = spool.bag.take(np.array([document]))
            commonest = counts.indices[np.argsort(-counts.data, kind="stable")[:_LISTED_WORDS]]
            return ", ".join(spool.words[word] for word in commonest)
        self._scratch.seek(document * _EXCERPT_BYTES)
        start = self._scratch.read(_EXCERPT_BYTES).rstrip(b" ")
        return start.decode(errors="ignore") + "…" * (len(start) >= _EXCERPT_BYTES - 1)

    def _describe(self, topic: int, fit: FittedTopicModel, spool: Spool) -> dict[str, object]:
        weights = fit.topic_word[topic]
        top = np.argsort(-weights, kind="stable")[:_LISTED_WORDS]
        typical = zip(self._documents[:, topic].tolist(), self._proportions[:, topic], strict=True)
        return {
            "number": topic,
            "share": fit.topics["share"][topic],
            "words": [(fit.vocabulary[word], weights[word] / weights[top[0]]) for word in top],
            "documents": [
                (spool.names[n] if spool.names else n + 1, proportion, self._excerpt(n, spool))
                for n, proportion in typical
                if proportion
            ],
        }

    def render(self, title: str, fit: FittedTopicModel, spool: Spool) -> str:
        live = fit.topics[fit.topics["live"]].sort_values("share", ascending=False, kind="stable")
        source = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        return environment.from_string(source).render(
            title=title, fit=fit, topics=[self._describe(k, fit, spool) for k in live["topic"]]
        )
