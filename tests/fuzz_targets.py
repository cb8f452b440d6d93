"""The parsers as functions of bytes. The first byte chooses the flags, and the rest is the file."""

from contextlib import suppress

import numpy as np
from corpus_samples import SAME_TEXTS
from table_samples import SAME_TABLE, WIDE

from aifa import InputError
from aifa.readers.corpora import build
from aifa.readers.corpora.function_words import StopWords
from aifa.readers.corpora.texts import CorpusOptions, read_documents
from aifa.readers.tables import TableOptions, read_table

_TABLE_FLAGS = [
    {},
    {"header": True, "row_names": True},
    {"header": False, "row_names": False},
    {"transpose": True, "blank_as_zero": True},
    {"keep": ["sp1"], "drop": ["sp2"]},
    {"long": ["1", "2", "3"]},
    {"decimal": ",", "delimiter": ";"},
    {"sheet": "0.03"},
]
_UCI = "3\n3\n4\n1 1 2\n1 3 1\n3 2 1\n3 3 1\n"
_MARKET = "%%MatrixMarket matrix coordinate real general\n%\n3 3 3\n3 2 1\n1 1 2.0\n3 3 1e0\n"
_TEXTS = {
    "tables": [
        *("\n".join(t.split("\n")[:8]) for t in SAME_TABLE.values() if isinstance(t, str)),
        WIDE.iloc[:3, :3].to_csv(sep=";"),
        _MARKET,
    ],
    "uci": [_UCI, _MARKET, "%%MatrixMarket matrix coordinate pattern general\n3 2 2\n1 1\n3 2\n"],
    "ldac": ["2 2:1 0:2\n0\n2 1:1 2:1\n", "1 0:1.0\n"],
    "json": [
        text.replace("wind cloud storm frost", "x").replace("match striker keeper league", "y")
        for name, text in SAME_TEXTS.items()
        if ".json" in name
    ],
    "trec": [t[: t.index("</DOC>", 200) + 6] for t in SAME_TEXTS.values() if "</DOC>" in str(t)],
}
SEEDS = {parser: [text.encode() for text in texts] for parser, texts in _TEXTS.items()}


def _corpus(parser, flags, path):
    column = "text" if flags & 2 else None
    options = CorpusOptions(None if flags & 1 else parser, path.with_name("vocab"), column)
    if parser in ("json", "trec"):
        for document in read_documents([path], options):
            document.name.encode()
            build.Splitter()(document.text)
        return
    options.vocabulary.write_text("aa\nbb\ncc\n")
    spool = build.spool_corpus(path, options, path.with_name("all"), stop_words=StopWords(["none"]))
    build.write_bag(
        spool, np.arange(min(len(spool.bag), 99)), spool.words, path.with_name("bag"), path
    )


def parse(parser, data, folder):
    flags, path = data[0] if data else 0, folder / "input"
    path.write_bytes(data[1:])
    with suppress(InputError):
        if parser == "tables":
            table = read_table(path, TableOptions(**_TABLE_FLAGS[flags % 8]), bool(flags & 8))
            assert table.values.min() >= 0 and len(table.rows.places) == table.values.shape[0]
        else:
            _corpus(parser, flags, path)
