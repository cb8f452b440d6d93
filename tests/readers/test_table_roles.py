import gzip

import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse
from table_samples import (
    COUNTS,
    HEIGHTS,
    LONG,
    SAME_TABLE,
    SITES,
    SPECIES,
    WIDE,
    YEARS,
    before,
    mothur,
    with_margins,
)

from aifa import InputError
from aifa.readers import cells
from aifa.readers.tables import TableOptions, as_table, read_table


@pytest.fixture
def read(tmp_path):
    def call(content, presence=False, **options):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "table", TableOptions(**options), presence).values

    return call


@pytest.mark.parametrize("name", SAME_TABLE)
def test_every_layout_gives_the_same_table(read, name):
    np.testing.assert_array_equal(read(SAME_TABLE[name]), COUNTS)


def test_what_is_left_out_is_named(read, caplog):
    read(with_margins(WIDE, "both").assign(soil="clay", year=2020).to_csv())
    for note in (
        "text: column 23 (soil)",
        "covariate: column 24 (year)",
        "row 14 (both)",
        "22 (both)",
    ):
        assert note in caplog.text


def test_transpose_names_the_observations_whatever_the_layout(read):
    np.testing.assert_array_equal(read(SAME_TABLE["biom"], transpose=True), COUNTS)
    np.testing.assert_array_equal(read(SAME_TABLE["biom"], transpose=False), COUNTS.T)
    np.testing.assert_array_equal(read(before(year=YEARS).T.to_csv(), transpose=True), COUNTS)


@pytest.mark.parametrize(("prefix", "features"), [("", "features"), ("GSM1_", "genes")])
def test_a_10x_folder(tmp_path, prefix, features):
    scipy_io.mmwrite(tmp_path / f"{prefix}matrix.mtx", sparse.coo_array(COUNTS.T))
    lines = "".join(f"{name}\tsymbol\tGene Expression\n" for name in SPECIES)
    (tmp_path / f"{prefix}{features}.tsv.gz").write_bytes(gzip.compress(lines.encode()))
    (tmp_path / f"{prefix}barcodes.tsv").write_text("\n".join(SITES))
    for path in (tmp_path, tmp_path / f"{prefix}matrix.mtx"):
        table = read_table(path)
        assert (table.values == COUNTS).all() and table.columns.names == SPECIES
    (tmp_path / f"{prefix}barcodes.tsv").write_text("\n".join(SITES[1:]))
    with pytest.raises(InputError, match="11 samples"):
        read_table(tmp_path)


CODED = LONG.assign(species=LONG["species"].str[2:])


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (before(Jahr=YEARS).to_csv(), r"\(Jahr\): holds years.*--drop Jahr", {"drop": ["Jahr"]}),
        (before(Höhe=HEIGHTS, Weg=HEIGHTS[::-1]).to_csv(), "dwarfs", {"drop": ["höhe,W*"]}),
        (WIDE.assign(lfd=range(7, 19)).to_csv(), "counts up", {"drop": ["lfd"]}),
        (WIDE.assign(Säure=HEIGHTS / 101).to_csv(), "measurements", {"drop": ["Säure"]}),
        (WIDE.replace(0, "").to_csv(), "--blank-as-zero", {"blank_as_zero": True}),
        (CODED.to_csv(index=False, header=list("abc")), "--long a,b,c", {"long": list("abc")}),
        (
            pd.concat([mothur("unique"), mothur(0.03)]).to_csv(sep="\t", index=False),
            "labels unique, 0.03.*--sheet",
            {"sheet": "0.03"},
        ),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_flag_that_settles_it(read, content, message, options):
    with pytest.raises(InputError, match=message):
        read(content)
    np.testing.assert_array_equal(read(content, **options), COUNTS)


def test_keep_overrules_every_role(read):
    frame = before(year=YEARS, Höhe=HEIGHTS, Total=WIDE.sum(axis=1))
    np.testing.assert_array_equal(read(frame.to_csv(), keep=["year", "Höhe,Total"]), frame)
    with pytest.raises(InputError, match="no column or row has the name in --drop yaer"):
        read(frame.to_csv(), drop=["yaer"])


@pytest.mark.parametrize("header", [["species", "count"], ["Art", "Anzahl"]])
def test_one_list_of_abundances_is_refused(read, header):
    with pytest.raises(InputError, match="no sites"):
        read(WIDE.sum().reset_index().to_csv(index=False, header=header), presence=True)


def test_amounts_are_presences_but_no_counts(read):
    shares = WIDE.div(WIDE.sum(axis=1), axis=0).round(3)
    scale = WIDE.map(lambda n: ["0", "r", "+", "1", "2a", "3"][min(n, 5)])
    for frame in (WIDE / 10, shares.assign(rest=1.0), scale, WIDE.astype(str) + "%"):
        np.testing.assert_array_equal(read(frame.to_csv(), presence=True) > 0, COUNTS > 0)
        with pytest.raises(InputError, match=r"fractional|not a count"):
            read(frame.to_csv())
    ticks = WIDE.map(lambda n: "x" if n else "").to_csv()
    np.testing.assert_array_equal(read(ticks, presence=True, blank_as_zero=True) > 0, COUNTS > 0)


def test_words_that_name_covariates_are_words_in_a_table_of_words(read):
    words = "age all area count day depth group id mean oak plot rain "
    words += "sample site species sum time total x year"
    np.testing.assert_array_equal(read(WIDE.set_axis(words.split(), axis=1).to_csv()), COUNTS)


def test_chance_makes_no_sums_or_covariates(rng):
    for _ in range(300):
        height, width = rng.integers(5, 15), rng.integers(4, 40)
        counts = rng.poisson(rng.gamma(0.5, rng.choice([1, 10]), width), (height, width))
        counts = counts if rng.random() < 0.7 else counts > 0
        frame = pd.DataFrame(counts).add_prefix("sp")
        np.testing.assert_array_equal(as_table(frame, TableOptions()).values, counts)


def test_tables_in_memory_follow_the_same_rules():
    series = LONG.set_index(["site", "species"])
    for data in (
        COUNTS.tolist(),
        COUNTS.astype(np.uint8),
        sparse.coo_matrix(COUNTS),
        WIDE.set_axis(range(100, 112)),
        before(year=YEARS, soil="clay").reset_index(),
        WIDE.astype("Int64").assign(day=pd.Timestamp("2020-01-01")),
        WIDE.astype(pd.SparseDtype(int, 0)),
        WIDE.astype(str),
        WIDE.T.rename_axis("#OTU ID"),
        with_margins(WIDE, "All"),
        LONG,
        series,
    ):
        np.testing.assert_array_equal(as_table(data, TableOptions()).values, COUNTS)
    with pytest.raises(InputError, match="blank_as_zero=True"):
        as_table(WIDE.replace(0, np.nan), TableOptions())


def test_a_large_sparse_table_stays_sparse(monkeypatch):
    monkeypatch.setattr(cells, "MOST_CELLS", COUNTS.size - 1)
    table = as_table(sparse.csc_array(COUNTS.T), TableOptions(transpose=True))
    np.testing.assert_array_equal(table.values.toarray(), COUNTS)
    with pytest.raises(InputError, match="negative"):
        as_table(sparse.csc_array(-COUNTS), TableOptions())
