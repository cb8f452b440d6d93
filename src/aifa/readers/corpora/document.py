"""The types that the corpus readers pass around."""

from pathlib import Path
from typing import NamedTuple

MOST_CHARACTERS = 50_000_000
TOO_LONG = f"above the limit of {MOST_CHARACTERS:,} characters"


class CorpusOptions(NamedTuple):
    format: str | None = None
    vocabulary: Path | None = None
    text_column: str | None = None
    encoding: str | None = None
    sections: bool = False  # of a dump's articles, as documents
    sheet: str | None = None


class Document(NamedTuple):
    name: str
    text: str
    markup: bool = False  # removed late: most documents of a large dump are never sampled
    continues: bool = False  # from the same article as the one before

    def plain(self) -> str:
        return remove_markup(self.text) if self.markup else self.text


def remove_markup(text: str) -> str:
    from gensim.corpora.wikicorpus import filter_wiki

    return str(filter_wiki(text))
