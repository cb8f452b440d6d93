"""One survey of 12 sites and 20 species, as many programs and people would save it."""

import io
import json
import zipfile

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

_rng = np.random.default_rng(3)
COUNTS = _rng.poisson(_rng.gamma(1, 1, 20), (12, 20))
COUNTS[np.arange(20) % 12, np.arange(20)] += 1
SITES, SPECIES = [f"S{n}" for n in range(1, 13)], [f"sp{n}" for n in range(1, 21)]
WIDE = pd.DataFrame(COUNTS, pd.Index(SITES, name="site"), SPECIES)
MELTED = WIDE.reset_index().melt("site")
LONG = WIDE.stack().rename_axis(["site", "species"]).rename("count").reset_index()
LONG = LONG[LONG["count"] > 0]
YEARS, HEIGHTS = 2019 + np.arange(12) % 3, _rng.integers(200, 900, 12)


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def before(frame=WIDE, **columns):
    return pd.concat([pd.DataFrame(columns, frame.index), frame], axis=1)


def turned(corner, **columns):
    return WIDE.T.astype(float).assign(**columns).to_csv(sep="\t", index_label=corner)


def mothur(label):
    return before(WIDE, label=label, Group=SITES, numOtus=20)


def with_margins(frame, name):
    frame = frame.assign(**{name: frame.sum(axis=1)})
    return pd.concat([frame, frame.sum().to_frame(name).T])


def hdf5(group, features, samples):
    matrix = sparse.csr_array(COUNTS)

    def write(buffer):
        with h5py.File(buffer, "w") as file:
            for name in ("data", "indices", "indptr"):
                file[f"{group}/{name}"] = getattr(matrix, name)
            file[features], file[samples] = SPECIES, SITES

    return written(write)


def zipped(members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def strict(workbook):
    archive = zipfile.ZipFile(io.BytesIO(workbook))
    usual, own = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    return zipped(
        {
            name: archive.read(name)
            .replace(usual + b"spreadsheetml/2006/", own + b"spreadsheetml/")
            .replace(usual + b"officeDocument/2006/", own + b"officeDocument/")
            for name in archive.namelist()
        }
    )


def biom_json(kind, data):
    rows, columns = ([{"id": n, "metadata": None} for n in names] for names in (SPECIES, SITES))
    return json.dumps(
        {"id": "x", "matrix_type": kind, "rows": rows, "columns": columns, "data": data}
    )


BIOM_2 = hdf5("sample/matrix", "observation/ids", "sample/ids")
_halves = WIDE.iloc[:, :9], WIDE.iloc[:, 9:]
_clades = WIDE.T.rename(index="k__A|s__{}".format)
SAME_TABLE = {
    "biom": "# Constructed from biom file\n" + turned("#OTU ID"),
    "biom with taxonomy": "# Constructed from biom file\n"
    + turned("#OTU ID", taxonomy="k__Bacteria; p__Firmicutes; c__"),
    "biom with numbered OTUs": turned("#OTU ID").replace("\nsp", "\n40"),
    "qiime with confidence": turned("Feature ID", Taxon="d__Bacteria", Confidence=0.97),
    "usearch": turned("OTUId"),
    "featureCounts": "# Program:featureCounts v2\n"
    + before(WIDE.T, Chr="chr1", Start=9000, End=9900, Strand="+", Length=900).to_csv(
        sep="\t", index_label="Geneid"
    ),
    "metaphlan": "#mpa_v30\n"
    + pd.concat([_clades.sum().to_frame("k__A").T, _clades]).to_csv(
        sep="\t", index_label="clade_name"
    ),
    "combined metaphlan": pd.concat([_clades.sum().to_frame("k__A").T + 1, _clades]).to_csv(
        sep="\t", index_label="#Classification"
    ),
    "metaphlan with its clades last": pd.concat([_clades.sum().to_frame("k__A").T, _clades])
    .assign(NCBI_tax_id="2|1239", clade_name=["k__A", *_clades.index])
    .to_csv(sep="\t", index=False),
    "combined metaphlan with its clades last": _clades.assign(ID=_clades.index).to_csv(index=False),
    "qiime bar plot of plain words": WIDE.add_prefix("Bacteria;")
    .rename(columns={"Bacteria;sp7": "Chloroplast"})
    .assign(days=7 * (YEARS - 2019), part="gut")
    .to_csv(index_label="index"),
    "qiime bar plot": WIDE.add_prefix("d__Bacteria;g__")
    .assign(part="gut", antibiotics=["Yes", "No"] * 6, days=7 * (YEARS - 2019))
    .to_csv(index_label="index"),
    "biom 1, dense": biom_json("dense", COUNTS.T.tolist()),
    "biom 1, sparse": biom_json(
        "sparse", [[*at, int(n)] for at, n in np.ndenumerate(COUNTS.T) if n]
    ),
    "biom 2": BIOM_2,
    "qza": zipped({"0a1b2c3d-0000-4000-8000-0123456789ab/data/feature-table.biom": BIOM_2}),
    "10x hdf5": hdf5("matrix", "matrix/features/id", "matrix/barcodes"),
    "mothur shared": mothur(0.03).to_csv(sep="\t", index=False, lineterminator="\t\n"),
    "mothur count table": before(WIDE.T, total=WIDE.sum()).to_csv(
        sep="\t", index_label="Representative_Sequence"
    ),
    "long": LONG.to_csv(index=False),
    "long with an index": LONG.to_csv(),
    "long with codes": LONG.to_csv(index=False)
    .replace("\nS", "\n")
    .replace(",sp", ",")
    .replace(",ecies", ",species"),
    "long with covariates": before(LONG, year=2020, habitat="wood").to_csv(index=False),
    "long, shuffled": LONG.sample(frac=1, random_state=0).to_csv(index=False),
    "long in German": LONG.to_csv(index=False, header=["Ort", "Art", "Anzahl"], sep=";"),
    "long without a header": LONG.to_csv(index=False, header=False),
    "a row for each individual": LONG.loc[
        LONG.index.repeat(LONG["count"]), ["site", "species"]
    ].to_csv(index=False),
    "long with a total": LONG.to_csv(index=False) + f"Total,,{COUNTS.sum()}\n",
    "biom with its ids last": WIDE.T.assign(**{"#OTU ID": SPECIES}).to_csv(index=False),
    "biom without any taxonomy": turned("#OTU ID", taxonomy=""),
    "a row of dashes": WIDE.to_csv().replace("\nS1,", "\n" + ",-" * 20 + "\nS1,"),
    "melted": MELTED.to_csv(index=False),
    "R's table()": MELTED.to_csv(header=["Var1", "Var2", "Freq"], quoting=2),
    "R, numeric header": WIDE.set_axis(range(4000, 4140, 7), axis=1).to_csv(
        sep="\t", index_label=False
    ),
    "R, all numbered": pd.DataFrame(COUNTS, range(1, 13), range(70, 10, -3)).to_csv(
        sep=" ", index_label=False, quoting=2
    ),
    "total first": before(Total=WIDE.sum(axis=1)).to_csv(),
    "margins of any name": with_margins(WIDE, "Yhteensä").to_csv(),
    "margins without names": with_margins(WIDE, "x").to_csv(header=False, index=False),
    "subtotals": pd.concat([_halves[0], before(_halves[1], trees=_halves[0].sum(axis=1))], axis=1)
    .assign(herbs=_halves[1].sum(axis=1), N=WIDE.sum(axis=1))
    .to_csv(),
    "abundance and richness": before(N=WIDE.sum(axis=1), S=(WIDE > 0).sum(axis=1)).to_csv(),
    "a total of more species": WIDE.assign(total=WIDE.sum(axis=1) + np.arange(12) % 2).to_csv(),
    "covariates": before(year=YEARS, elevation=HEIGHTS, pH=6.5, treatment=YEARS % 2).to_csv(),
    "covariates and a total": before(Year=YEARS).assign(N=WIDE.sum(axis=1)).to_csv(),
    "coordinates last": WIDE.assign(**{"Lat (°)": -33.9, "decimalLongitude": 18.4}).to_csv(),
    "a year before the site": before(WIDE.reset_index(), year=YEARS).to_csv(index=False),
    "index and plot": before(plot=HEIGHTS // 20).reset_index(drop=True).to_csv(),
    "text anywhere": pd.concat(
        [before(_halves[0], date="2020-05-01"), before(_halves[1], soil="clay")], axis=1
    )
    .assign(notes=["wet"] + [""] * 11)
    .to_csv(),
    "a row of units": WIDE.to_csv().replace("\nS1,", "\n" + ",ind" * 20 + "\nS1,"),
    "a blank column": pd.concat([_halves[0], before(_halves[1], **{"": ""})], axis=1).to_csv(),
    **{
        f"npz, {kind}": written(
            lambda file, kind=kind: sparse.save_npz(file, sparse.coo_array(COUNTS).asformat(kind))
        )
        for kind in ("csr", "csc", "coo", "bsr")
    },
    "npz, dense": written(lambda file: np.savez_compressed(file, counts=COUNTS)),
    "unsigned Matrix Market": "%%MatrixMarket matrix array unsigned-integer general\n12 20\n"
    + "\n".join(map(str, COUNTS.T.flat)),
    "strict xlsx": strict(written(WIDE.to_excel)),
}
