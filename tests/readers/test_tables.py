import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import io as scipy_io
from scipy import sparse

from aifa import InputError
from aifa.readers import cells, files
from aifa.readers.tables import TableOptions, read_table

COUNTS = np.array(
    [[0, 2, 0, 1], [1, 0, 0, 12], [3, 1, 0, 0], [0, 0, 0, 0], [1, 1, 0, 1], [0, 4, 0, 2]]
)
FRAME = pd.DataFrame(COUNTS, list("abcdef"), ["Érable rouge", "oak, red", "elm", "fir"])
CSV = FRAME.to_csv(lineterminator="\n")


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "table", TableOptions(**options)).values

    return call


ORDINARY = {
    "clean": CSV,
    "bare": FRAME.to_csv(header=False, index=False),
    "header only": FRAME.to_csv(index=False),
    "row names only": FRAME.to_csv(header=False),
    "R without a corner": CSV[1:],
    "numeric row names": FRAME.set_axis([7, 3, 9, 2, 1, 5]).to_csv(),
    "numeric row names under a label": FRAME.set_axis([7, 3, 9, 2, 1, 5]).to_csv(
        index_label="plot"
    ),
    "numbered rows without a header": FRAME.set_axis(range(1, 7)).to_csv(header=False),
    "pandas defaults": pd.DataFrame(COUNTS).to_csv(),
    "tabs": FRAME.to_csv(sep="\t"),
    "spaces": written(lambda file: np.savetxt(file, COUNTS)),
    "semicolons and decimal commas": FRAME.astype(float).to_csv(sep=";", decimal=","),
    "bare decimal commas": FRAME.astype(float).to_csv(
        sep=";", decimal=",", header=False, index=False
    ),
    "excel's sep line": "sep=;\n" + FRAME.to_csv(sep=";"),
    "title": f"Trees of 2002, by plot\n\n{CSV}",
    "padded title": f"Trees,,,,\n,,,,\n{CSV}",
    "blank rows": CSV.replace("\n", "\n\n"),
    "trailing commas": CSV.replace("\n", ",\n"),
    "totals": f"{CSV}Total,5,8,0,16\n",
    "CRLF": CSV.replace("\n", "\r\n"),
    "CR": CSV.replace("\n", "\r"),
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "gzip": gzip.compress(CSV.encode()),
    "xlsx": written(FRAME.to_excel),
    "xlsx with a margin": written(lambda file: FRAME.to_excel(file, startrow=2, startcol=1)),
    "npy": written(lambda file: np.save(file, COUNTS.astype(np.float32))),
    "gzipped npy": gzip.compress(written(lambda file: np.save(file, COUNTS))),
    "dense Matrix Market": written(lambda file: scipy_io.mmwrite(file, COUNTS)),
    "sparse Matrix Market": written(lambda file: scipy_io.mmwrite(file, sparse.coo_array(COUNTS))),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files(read, name):
    np.testing.assert_array_equal(read(ORDINARY[name]), COUNTS)


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), ("yes", "No")])
@pytest.mark.parametrize("named", [True, False])
def test_truth_values(read, words, named):
    table = pd.DataFrame(np.where(COUNTS > 0, *words), FRAME.index, FRAME.columns)
    np.testing.assert_array_equal(read(table.to_csv(header=named, index=named)), COUNTS > 0)


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ("", "missing"),
        ("NA", "missing"),
        ("-1", "negative"),
        ("0.5", "fractional"),
        ("x", "not a count"),
    ],
)
def test_bad_counts_are_named(read, cell, fault):
    with pytest.raises(InputError, match=rf"table, row 3 \(b\), column 5 \(fir\): .*{fault}"):
        read(CSV.replace("12", cell))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no counts"),
        (CSV.replace(",12", ""), "row 3: has 4 cells"),
        (gzip.compress(CSV.encode(), mtime=0)[:-12], "cut short"),
        (written(lambda file: np.save(file, np.zeros(3))), "2-D"),
        (written(lambda file: np.save(file, -COUNTS)), "row 1, column 2: the count -2 is negative"),
        ("%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 2 1.5\n", "fractional"),
        ("%%MatrixMarket matrix coordinate integer general\n900000 900000 1\n1 2 1\n", "limit"),
    ],
)
def test_bad_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def two_sheets(file):
    with pd.ExcelWriter(file) as writer:
        FRAME[:2].to_excel(writer, sheet_name="old")
        FRAME.to_excel(writer, sheet_name="new")


@pytest.mark.parametrize(
    ("content", "flag", "options"),
    [
        (
            FRAME.set_axis(range(2001, 2007)).to_csv(header=False),
            "--row-names",
            {"row_names": True},
        ),
        (
            FRAME.set_axis(range(2001, 2005), axis=1).to_csv(index=False),
            "--header",
            {"header": True},
        ),
        (FRAME.to_csv(sep=";").replace("12", "12,000"), "--decimal", {"decimal": ","}),
        (
            FRAME.set_axis(["Клён красный", "Дуб черешчатый", "Вяз гладкий", "Пихта"], axis=1)
            .to_csv()
            .encode("cp1251"),
            "--encoding",
            {"encoding": "cp1251"},
        ),
        (written(two_sheets), "--sheet", {"sheet": "new"}),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, content, flag, options):
    with pytest.raises(InputError, match=flag):
        read(content)
    np.testing.assert_array_equal(read(content, **options), COUNTS)


def test_the_limit(read, monkeypatch):
    monkeypatch.setattr(cells, "MOST_CELLS", 20)
    for name in ("clean", "npy", "xlsx"):
        with pytest.raises(InputError, match="limit"):
            read(ORDINARY[name])


@given(
    arrays(int, array_shapes(min_dims=2, max_dims=2, min_side=2), elements=st.integers(0, 10**6)),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_named_table_comes_back(read, counts, delimiter, encoding, newline):
    frame = pd.DataFrame(counts).add_prefix("é, ").add_prefix("site ", axis=0)
    np.testing.assert_array_equal(
        read(frame.to_csv(sep=delimiter, lineterminator=newline).encode(encoding)), counts
    )


@given(
    st.sampled_from(list(ORDINARY.values())),
    st.floats(0, 1),
    st.binary(max_size=3),
    st.integers(0, 40),
)
def test_damage_gives_counts_or_a_clear_error(read, content, place, inserted, removed):
    content = content.encode() if isinstance(content, str) else content
    cut = int(place * len(content))
    try:
        assert read(content[:cut] + inserted + content[cut + removed :]).min() >= 0
    except InputError as error:
        assert "table" in str(error)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("sample", [18, 1 << 20])
def test_text_of_symbols_keeps_its_encoding(tmp_path, monkeypatch, encoding, sample):
    """The shorter sample ends inside a character."""
    monkeypatch.setattr(files, "_SAMPLED_CHUNKS", 1)
    monkeypatch.setattr(files, "_CHUNK", sample)
    (path := tmp_path / "a").write_text(text := "ab,✓,✔,x\n" * 40, encoding)
    with files.open_text(path) as stream:
        assert stream.read() == text
