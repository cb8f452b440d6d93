import json
from collections import Counter

import numpy as np
import pytest
from corpus_samples import FRAME, SAME_TEXTS, TEXTS
from gensim.corpora import BleiCorpus, Dictionary, MmCorpus, UciCorpus

from aifa import InputError
from aifa.readers.corpora import build
from aifa.readers.corpora.function_words import StopWords
from aifa.readers.corpora.in_memory import texts_or_counts
from aifa.readers.corpora.splitting import Splitter
from aifa.readers.corpora.texts import CorpusOptions, detect_format, read_documents

EXPECTED = [Counter(text.split()) for text in TEXTS]


@pytest.fixture
def read(tmp_path):
    """Each document's counted words."""

    def call(name, content=None, stop=(), share=1.0, **options):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        source = tmp_path / name
        spool = build.spool_corpus(
            source, CorpusOptions(**options), tmp_path / "all.npy", stop_words=StopWords(stop)
        )
        rows = np.arange(len(spool.bag))
        words = build.choose_vocabulary(spool, rows, 1000, share)
        counts = build.write_bag(spool, rows, words, tmp_path / "bag.npy", source)[0].take(rows)
        return [{w: n for w, n in zip(words, row, strict=True) if n} for row in counts.toarray()]

    return call


@pytest.mark.parametrize("name", SAME_TEXTS)
def test_every_format_gives_the_same_documents(read, name):
    assert read(name, SAME_TEXTS[name]) == EXPECTED


@pytest.mark.parametrize(
    "name", ["trec.txt", "gigaword.xml", "mallet.txt", "columns.json", "by-id.json"]
)
def test_documents_keep_their_names(tmp_path, name):
    (tmp_path / name).write_text(SAME_TEXTS[name])
    assert [d.name for d in read_documents([tmp_path / name], CorpusOptions())] == list(FRAME["id"])


@pytest.mark.parametrize(
    "layout",
    [
        "{n}. The {text}",
        "{n} And {text}",
        "\t{text}",
        "[{n}] {text}",
        '"{text}", he said',
        "[[Link]] {text}",
        "Dear Sir, {text}",
    ],
)
def test_prose_is_not_taken_for_a_format(tmp_path, layout):
    lines = (layout.format(n=n, text=text) for n, text in enumerate(TEXTS))
    (tmp_path / "a.txt").write_text("\n".join(lines))
    assert detect_format(tmp_path / "a.txt", CorpusOptions()) == "lines"


@pytest.mark.parametrize(
    ("name", "content", "message", "options"),
    [
        (
            "a.json",
            json.dumps({"train": TEXTS, "test": TEXTS[:2]}),
            "'train', 'test'",
            {"text_column": "train"},
        ),
        ("a.json", FRAME.to_json(orient="values"), "--text-column", {"text_column": "3"}),
        (
            "a.json",
            FRAME.set_axis(list("abc"), axis=1).to_json(),
            "--text-column",
            {"text_column": "c"},
        ),
        ("a.json", "\n".join(TEXTS), "--format lines", {"format": "lines"}),
    ],
    ids=range(4),
)
def test_a_refusal_names_the_flag_that_settles_it(read, name, content, message, options):
    with pytest.raises(InputError, match=message):
        read(name, content)
    assert read(name, **options) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAME_TEXTS["trec.txt"][:-8], "ends inside the <DOC> of line 67"),
        (SAME_TEXTS["trec.txt"].replace("</DOC>", "", 1), "line 7: <DOC> and </DOC>"),
        (SAME_TEXTS["indented.txt"][:-9], "line 13: not valid JSON"),
        ("Exported notes\n" + SAME_TEXTS["mallet.txt"], "line 1: lacks the name"),
        ("%PDF-1.7\n", "a PDF"),
    ],
    ids=range(5),
)
def test_damaged_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read("a", content)


@pytest.mark.parametrize("corpus", [BleiCorpus, MmCorpus, UciCorpus])
def test_gensims_files(read, tmp_path, corpus):
    dictionary = Dictionary(text.split() for text in TEXTS)
    corpus.serialize(str(tmp_path / "a"), [dictionary.doc2bow(text.split()) for text in TEXTS])
    dictionary.save_as_text(str(tmp_path / "words"))
    (tmp_path / "words.json").write_text(json.dumps(dict(sorted(dictionary.token2id.items()))))
    for name in ("words", "words.json"):
        assert read("a", vocabulary=tmp_path / name) == EXPECTED
    dictionary.save(str(tmp_path / "words"))
    with pytest.raises(InputError, match="save_as_text"):
        read("a", vocabulary=tmp_path / "words")


def test_unsigned_matrix_market(read, tmp_path):
    (tmp_path / "vocab.txt").write_text("aa\nbb\ncc\n")
    header = "%%MatrixMarket matrix coordinate unsigned-integer general\n"
    assert read("a.mtx", header + "2 3 2\n1 1 4\n2 3 1\n") == [{"aa": 4}, {"cc": 1}]


def test_words_hold_digits_and_listed_words_hold_anything():
    text = "CO2, H1N1 in 1984: air_quality of New\nYork; C++ &amp; "
    text += "caf&eacute; covid-19 covid-199 東京都に"
    assert Splitter()(text).keys() >= {"co2", "h1n1", "air_quality", "café", "covid", "東京"}
    assert not Splitter()(text).keys() & {"1984", "amp", "eacute", "19"}
    listed = ["CO2", "1984", "air_quality", "new york", "c++", "covid-19", "東京都"]
    found = Splitter([*listed, "new", "ark", "uality of"])(text)
    assert found == dict.fromkeys([*listed, "h1n1", "in", "of", "café", "covid"], 1)


LANGUAGES = {
    "der Regen und die Wolke mit dem Sturm": "regen wolke sturm",
    "la pluie et le vent qu'il y a dans les nuages": "pluie vent nuages",
    "la lluvia y el viento de las nubes que": "lluvia viento nubes",
    "de regen en het onweer van een wolk": "regen onweer wolk",
    "это дождь и ветер на небе, но не снег": "дождь ветер небе снег",
    "the war of a man and his hat, the die was in a bin": "war man hat die bin",
    "war man hat die bin car son pour": "war man hat die bin car son pour",
}


@pytest.mark.parametrize("text", LANGUAGES, ids=range(len(LANGUAGES)))
def test_function_words_of_the_corpus_own_language_are_left_out(read, text):
    assert set(read("a.txt", f"{text}\n" * 5)[0]) == set(LANGUAGES[text].split())


def test_a_mixed_corpus_keeps_english_words_that_german_lists(read):
    found = read("a.txt", "der Regen und die Wolke\nthe man and the war of Troy\n" * 5)
    assert [set(words) for words in found[:2]] == [{"regen", "wolke"}, {"man", "war", "troy"}]


def test_stop_words_and_the_limit_on_document_frequency(read, tmp_path):
    (tmp_path / "stop").write_text("# own\nRain\nfog | a comment on wind\n")
    text = "the rain und wind news\nthe fog und news\nsun\n"
    assert set(read("a.txt", text, stop=[str(tmp_path / "stop"), "de"])[0]) == {"wind", "news"}
    assert set(read("a.txt", stop=["none"])[0]) == {"the", "rain", "und", "wind", "news"}
    assert set(read("a.txt", share=0.5)[0]) == {"rain", "wind"}
    with pytest.raises(InputError, match=r"no such file.*german"):
        StopWords(["klingon"])


def test_parquet_is_streamed(tmp_path, rng):
    import pyarrow as pa
    import pyarrow.parquet as pq

    texts = [rng.bytes(1000).hex() for _ in range(20_000)]
    pq.write_table(pa.table({"text": texts}), tmp_path / "a", compression="none")
    start = pa.total_allocated_bytes()
    held = [pa.total_allocated_bytes() for _ in read_documents([tmp_path / "a"], CorpusOptions())]
    assert len(held) == len(texts) and max(held) - start < (tmp_path / "a").stat().st_size / 4


def test_stop_lists_hold_no_content_words(read, caplog):
    found = read("a.txt", "the fire and the interest of a bill\nthe computer system\n")
    assert [set(words) for words in found] == [{"fire", "interest", "bill"}, {"computer", "system"}]
    assert "3 words are left out as stop words, most often: the, " in caplog.text
    assert set(read("a.txt", "el trabajo de la fuerza que\n")[0]) == {"trabajo", "fuerza"}


@pytest.mark.parametrize(
    ("rare", "kept"),
    [
        ("Los Angeles beats Las Vegas\nEl Paso and Playa del Rey", "los angeles beats las vegas"),
        (
            "la lluvia que cae en el mar de los vientos por una noche\n" * 2,
            "lluvia cae mar vientos noche",
        ),
    ],
    ids=["place names", "sentences"],
)
def test_a_rare_language_takes_no_words_from_the_rest(read, rare, kept):
    found = read("a.txt", rare + "\nMayor opens sea wall\nSon sells bakery" * 25)
    assert set(found[0]) == set(kept.split())
    assert {"mayor", "sea", "son"} <= {*found[-1], *found[-2]}


@pytest.mark.parametrize("name", ["train.csv", "train.jsonl"])
def test_a_readme_beside_a_table_is_no_document(read, tmp_path, caplog, name):
    (folder := tmp_path / "set").mkdir()
    (folder / "README.md").write_text("Short notes under a free licence")
    table = FRAME.to_csv() if name == "train.csv" else FRAME.to_json(orient="records", lines=True)
    (folder / name).write_text(table)
    assert read("set") == EXPECTED
    for note in (f"read 1 of its 2 files: {name}", "files: README.md", "read from 'text'"):
        assert note in caplog.text


@pytest.mark.parametrize("kind", ["csv", "json", "parquet"])
def test_a_column_of_file_names_is_not_the_text(read, kind):
    frame = FRAME.assign(document=FRAME["id"] + ".pdf").rename(columns={"text": "summary"})
    with pytest.raises(InputError, match=r"'summary'.*--text-column"):
        read(f"a.{kind}", getattr(frame, f"to_{kind}")())
    assert read(f"a.{kind}", text_column="summary") == EXPECTED
    with pytest.raises(InputError, match="'summary' has more text"):
        texts_or_counts(frame)


def test_each_version_of_the_splitting_stays_as_it_was():
    text = "machine_learning 1_000 _so_ 물 사과"
    assert list(Splitter()(text)) == ["machine_learning", "so", "물", "사과"]
    assert list(Splitter(version=2)(text)) == ["machine", "learning", "so", "사과"]


@pytest.mark.parametrize(
    "export",
    [
        "FN Export\nVR 1.0\nPT J\nAU Lee, A\nTI Rain and wind\nER\n",
        "Provider: X\n\nTY  - JOUR\nTI  - Rain and wind\nER  - \n",
        "\nPMID- 123456\nOWN - NLM\nTI  - Rain and wind\n",
        "%0 Journal Article\n%T Rain and wind\n",
        "% Saved by hand\n@article{lee2001,\n  title = {Rain and wind},\n}\n",
    ],
)
def test_a_bibliography_is_refused_by_name(tmp_path, export):
    (path := tmp_path / "a.txt").write_text(export * 3, "utf-16", newline="\r\n")
    with pytest.raises(InputError, match="bibliography"):
        detect_format(path, CorpusOptions())
    path.write_text("PT is short for Portugal\nTY - for the rain\n@lee {said so}\n")
    assert detect_format(path, CorpusOptions()) == "lines"
