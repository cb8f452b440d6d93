import bz2
import gzip
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import io as scipy_io
from scipy import sparse

from aifa import InputError
from aifa.readers.corpora import build, texts
from aifa.readers.corpora.texts import CorpusOptions
from aifa.readers.corpora.tokens import count_words

TEXTS = ['The Café, the "CAFÉ"; 42 zebras', "", "zebras graze"]
WORDS, COUNTS = ["café", "graze", "zebras"], [[2, 0, 1], [0, 0, 0], [0, 1, 1]]
FRAME, LINES = pd.DataFrame({"id": [1, 2, 3], "text": TEXTS}), "\n".join(TEXTS) + "\n"
UCI = "3\n3\n4\n1 1 2\n1 3 1\n3 2 1\n3 3 1\n"


def dump(schema):
    """Old schemas have neither <ns> nor <redirect>."""
    marked = ["The '''[[Coffee house|Café]]''', CAFÉ {{cite|junk}} zebras", "", TEXTS[2]]
    pages = [(f"A: {n}", 0, text) for n, text in enumerate(marked)]
    pages += [("Talk:A", 1, "chatter"), ("B", 0, "#REDIRECT [[A]]")]
    body = "".join(
        f"<page><title>{title}</title>{f'<ns>{ns}</ns>' if schema > 5 else ''}"
        f"<revision><text>older</text></revision><revision><text>{text}</text></revision></page>"
        for title, ns, text in pages
    )
    return f'<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.{schema}/">{body}</mediawiki>'


@pytest.fixture
def read(tmp_path):
    (tmp_path / "vocab.txt").write_text("\n".join(WORDS), encoding="utf-8")

    def call(name, content=None, **options):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        spool = build.spool_corpus(tmp_path / name, CorpusOptions(**options), tmp_path / "all.npy")
        rows = np.arange(len(spool.bag))
        words = build.choose_vocabulary(spool, rows, 100)
        bag, tally = build.write_bag(spool, rows, words, tmp_path / "bag.npy", tmp_path / name)
        assert np.load(tmp_path / "bag.npy")[:, 1].sum() == tally.tokens
        return words, bag.take(rows).toarray().tolist()

    return call


ORDINARY = {
    **{f"{name}.txt": LINES.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")},
    "decomposed.txt": LINES.replace("é", "e\u0301").replace("\n", "\r\n"),
    "a.csv": FRAME.to_csv(index=False),
    "semicolons.csv": "Exported notes\n\n" + FRAME.to_csv(sep=";"),
    "a.tsv.gz": gzip.compress(FRAME.to_csv(sep="\t").encode("utf-16")),
    "a.jsonl": FRAME.to_json(orient="records", lines=True),
    "a.json": json.dumps(FRAME.to_dict("records"), indent=1),
    "a.parquet": FRAME.to_parquet(),
    "old.xml": dump(3),
    "new.xml.bz2": bz2.compress(dump(11).encode()),
    "wiki_00": "".join(f'<doc id="1" url="u" title="T">\n{text}\n</doc>\n' for text in TEXTS),
    "docword.txt": UCI,
    "docword.crlf.txt.gz": gzip.compress(UCI.replace("\n", "\r\n").encode("utf-8-sig")),
    "a.dat": "2 2:1 0:2\n0\n2 1:1 2:1\n",
    "by-column.mtx": "%%MatrixMarket matrix coordinate real general\n%\n"
    "3 3 4\n1 1 2.0\n3 2 1\n1 3 1\n3 3 1\n",
}


@pytest.mark.parametrize("name", ORDINARY)
def test_every_format_gives_the_same_bag(read, name):
    assert read(name, ORDINARY[name]) == (WORDS, COUNTS)


def test_a_folder(read, tmp_path):
    (tmp_path / "texts/more").mkdir(parents=True)
    for name, text in zip(
        ["a.txt", "b.txt", "more/c.txt", ".DS_Store"], [*TEXTS, "junk"], strict=True
    ):
        (tmp_path / "texts" / name).write_text(text, encoding="utf-16")
    assert read("texts") == (WORDS, COUNTS)


def test_other_scripts():
    assert count_words("Москва МОСКВА हिन्दी 東京都 the x9") == {
        "москва": 2,
        "हिन्दी": 1,
        "東京": 1,
        "京都": 1,
    }


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", "the 42\n", "no document has a word"),
        ("a.txt", "", "no document has a word"),
        ("a.csv", "first,second\nx,y\n", "--text-column"),
        ("a.csv", 'id,text\n1,"unclosed\n2,more\n', "row 3"),
        ("a.jsonl", '{"text": "a"}\n{"text": \n', "line 2: not valid JSON"),
        ("a.jsonl", '{"text": "a"}\n{"other": "b"}\n', "row 2: has no text"),
        ("a.xml", dump(10)[:-30], "cut short"),
        ("a", '<doc id="1" title="T">\nwords\n', "ends inside"),
        ("a", UCI[:-6], "1 fewer entries"),
        ("a", UCI.replace("3 2 1", "3 4 1"), "line 6: word 4 is not in 1 to 3"),
        ("a", UCI.replace("3 2 1", "3 2 -1"), "line 6: the count -1 is negative"),
        ("a", UCI.replace("3 2 1", "3 2"), "line 6: needs"),
        ("a", "4\n5\n1\n1 1 1\n", "its vocabulary has 3"),
        ("a", "99999999999\n3\n1\n1 1 1\n", "limit"),
        ("a", "1 0:1\n2 1:1\n", "line 2: needs N"),
    ],
)
def test_bad_corpora(read, name, content, message):
    with pytest.raises(InputError, match=message):
        read(name, content)


def test_a_missing_vocabulary_and_an_oversized_document(read, tmp_path, monkeypatch):
    (tmp_path / "vocab.txt").unlink()
    with pytest.raises(InputError, match="--vocabulary"):
        read("docword.txt", UCI)
    monkeypatch.setattr(texts, "MOST_CHARACTERS", 20)
    with pytest.raises(InputError, match="line 1: above the limit"):
        read("a.txt", LINES)


@pytest.mark.slow
@given(
    st.lists(
        st.text(st.characters(categories=["L", "M", "P", "Zs"]) | st.just("\n")),
        min_size=1,
        max_size=5,
    )
)
def test_any_text_reads_alike_from_csv_and_json(read, documents):
    frame = pd.DataFrame({"id": 0, "text": [*documents, "zebra"]})
    assert read("a.csv", frame.to_csv()) == read(
        "a.jsonl", frame.to_json(orient="records", lines=True)
    )


@given(
    arrays(int, st.tuples(st.integers(4, 9), st.just(3)), elements=st.integers(0, 999)),
    st.booleans(),
)
def test_any_matrix_market_corpus_comes_back(read, tmp_path, counts, transposed):
    counts[0, 0] = 1
    scipy_io.mmwrite(tmp_path / "a.mtx", sparse.coo_array(counts.T if transposed else counts))
    assert read("a.mtx") == (WORDS, counts.tolist())
