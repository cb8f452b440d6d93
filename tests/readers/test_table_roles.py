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
    MELTED,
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
from aifa.models import reading
from aifa.readers import cells
from aifa.readers.tables import TableOptions, as_table, read_table


@pytest.fixture
def read(tmp_path):
    def call(content, presence=False, **options):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(tmp_path / "table", TableOptions(**options), presence)
        reading.check_covariates(table, presence)
        return table.values

    return call


@pytest.mark.slow
@pytest.mark.parametrize("name", SAME_TABLE)
def test_every_format_gives_the_same_table(read, name):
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


def test_transpose_names_the_observations_whatever_the_format(read):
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
        (before(Jahr=YEARS).to_csv(), r"\(Jahr\).*years.*--drop Jahr", {"drop": ["Jahr"]}),
        (before(Höhe=HEIGHTS, Weg=HEIGHTS[::-1]).to_csv(), "dwarfs", {"drop": ["höhe,W*"]}),
        (WIDE.assign(lfd=range(7, 19)).to_csv(), "counts up", {"drop": ["lfd"]}),
        (
            WIDE.assign(Säure=HEIGHTS / 101).to_csv(),
            "fractional.*--drop Säure",
            {"drop": ["Säure"]},
        ),
        (
            WIDE.set_axis(np.arange(1, 21) * 17 % 23, axis=1).to_csv(index_label="Tree"),
            "--header",
            {"header": True},
        ),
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
    with pytest.raises(InputError, match="--drop yaer matches no name"):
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


@pytest.mark.slow
def test_chance_makes_no_sums_or_covariates(rng):
    for _ in range(300):
        height, width = rng.integers(5, 15), rng.integers(4, 40)
        counts = rng.poisson(rng.gamma(0.5, rng.choice([1, 10]), width), (height, width))
        counts = counts if rng.random() < 0.7 else counts > 0
        frame = pd.DataFrame(counts).add_prefix("sp")
        np.testing.assert_array_equal((table := as_table(frame, TableOptions())).values, counts)
        reading.check_covariates(table, presence=False)
        for check in (reading.check_totals, reading.check_orientation, reading.check_edges):
            check(table)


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


def summarised(frame, names):
    present = frame > 0
    rows = {
        "Total": frame.sum(),
        "Mean": frame.mean().round(2),
        "SD": frame.std().round(1),
        "Variance": frame.var(ddof=0),
        "Frequency": present.sum(),
        "Constancy": (100 * present.mean()).round(),
        "%": (100 * frame.sum() / frame.sum().sum()).round(1),
        "Max": frame.max(),
    }
    return pd.DataFrame({name: rows[name] for name in names}).T


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [
        *([name] for name in ("Mean", "SD", "Variance", "Frequency", "Constancy", "%", "Max")),
        ["Total", "Mean"],
        ["Total", "Mean", "SD", "Frequency", "Constancy", "%"],
    ],
    ids="+".join,
)
@pytest.mark.parametrize("named", [True, False])
def test_a_function_of_the_others_is_no_data(read, names, named):
    rows = summarised(WIDE, names).rename(index=str if named else lambda n: f"T{names.index(n)}")
    for frame in (pd.concat([WIDE, rows]), pd.concat([rows, WIDE])):
        np.testing.assert_array_equal(read(frame.to_csv()), COUNTS)
        np.testing.assert_array_equal(read(frame.T.to_csv()), COUNTS.T)


def test_summaries_on_two_sides(read):
    frame = WIDE.join(summarised(WIDE.T, ["Total", "Frequency"]).T)
    frame = pd.concat([frame, summarised(WIDE, ["Mean", "SD"])])
    np.testing.assert_array_equal(read(frame.to_csv()), COUNTS)


def test_proportional_columns_are_all_data(read):
    counts = np.outer(HEIGHTS, [3, 1, 7, 2, 17, 41, 5])
    np.testing.assert_array_equal(read(pd.DataFrame(counts).add_prefix("sp").to_csv()), counts)


TREES = LONG.loc[LONG.index.repeat(LONG["count"]), ["site", "species"]].assign(
    dbh=lambda trees: 10.5 + np.arange(len(trees)) % 17,
    height=lambda trees: np.where(np.arange(len(trees)) % 9, 12, np.nan),
)


@pytest.mark.parametrize(
    "trees",
    [
        TREES,
        TREES.set_axis(["Ort", "Art", "BHD", "Höhe"], axis=1),
        TREES.assign(site=TREES["site"].str[1:], dead=0, year=2020),
        TREES.drop(columns="dbh"),
    ],
    ids=["plain", "German", "numbered sites", "one measurement"],
)
def test_measured_records_are_no_matrix(read, trees):
    keys = list(trees.columns[:2])
    for options in ({}, {"blank_as_zero": True}, {"presence": True}):
        with pytest.raises(InputError, match=f"--long {','.join(keys)},? ") as refusal:
            read(trees.to_csv(index=False), **options)
        assert "blank" not in str(refusal.value).split(": ", 1)[1]
    np.testing.assert_array_equal(read(trees.to_csv(index=False), long=keys), COUNTS)


def test_a_record_without_a_species_leaves_its_site_empty(read):
    content, long = LONG.to_csv(index=False) + "S13,,\n", list(LONG.columns)
    with pytest.raises(InputError, match=r"name is missing.*--blank-as-zero"):
        read(content, long=long)
    found = read(content, long=long, blank_as_zero=True)
    np.testing.assert_array_equal(found, np.vstack([COUNTS, np.zeros(20)]))


@pytest.mark.parametrize("corner", ["Geneid", "#OTU ID"])
def test_no_row_is_a_covariate_where_the_format_says_what_rows_are(read, corner):
    frame = WIDE.assign(sp1=10_000 + HEIGHTS, sp4=YEARS - 2018).rename(columns={"sp4": "LAT"})
    frame = frame.rename(index={"S1": "depth"})
    np.testing.assert_array_equal(read(frame.T.to_csv(index_label=corner)), frame)


def test_a_name_alone_removes_nothing(read):
    for name in ("no ID", "lat"):
        np.testing.assert_array_equal(read(WIDE.rename(columns={"sp4": name}).to_csv()), COUNTS)
        last = (2 * WIDE).rename(columns={"sp20": name}).to_csv()
        with pytest.raises(InputError, match=f"--keep '?{name}"):
            read(last)
        np.testing.assert_array_equal(read(last, keep=[name]), 2 * COUNTS)


@pytest.mark.parametrize("absent", [False, True])
def test_a_long_table_takes_marks(read, absent):
    ticked = MELTED.assign(value=np.where(MELTED["value"], "X", "0")).rename(
        columns={"variable": "species"}
    )
    mixed = LONG.assign(count=LONG["count"].astype(str).replace("1", "x"))
    content = (ticked if absent else mixed).to_csv(index=False)
    np.testing.assert_array_equal(read(content, presence=True) > 0, COUNTS > 0)
    with pytest.raises(InputError, match="is not a count"):
        read(content)


def test_cells_of_identifiers_are_not_dropped_as_text(read):
    tags = {
        site: [f"{site}_{n}" * bool(c) for n, c in enumerate(row)] for site, row in WIDE.iterrows()
    }
    frame = pd.DataFrame({"isolates": (WIDE > 0).sum(), "size": 700, **tags})
    with pytest.raises(InputError, match=r"\(S1\).*identifiers"):
        read(frame.to_csv(), presence=True)
    vouchers = WIDE.assign(voucher=[f"V{n}" for n in range(10)] + [""] * 2)
    np.testing.assert_array_equal(read(vouchers.to_csv()), COUNTS)


@pytest.mark.parametrize("species", ["sp1", "sp20"])
def test_one_very_common_species_is_no_covariate(read, species):
    frame = WIDE.assign(**{species: HEIGHTS})
    np.testing.assert_array_equal(read(frame.to_csv(index=False), presence=True), frame)
    with pytest.raises(InputError, match="--drop Höhe"):
        read(frame.rename(columns={species: "Höhe"}).to_csv(index=False), presence=True)
