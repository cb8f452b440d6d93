"""10x Genomics' folders: a Matrix Market file of features × barcodes, and a list of each."""

from itertools import islice
from pathlib import Path

from aifa.exceptions import InputError
from aifa.readers.files import open_text, plain_name
from aifa.readers.tables.biom import feature_table
from aifa.readers.tables.matrices import MOST_SPARSE_SIDE, read_matrix_market
from aifa.readers.tables.table import Body, TableOptions


def _lists(matrix: Path) -> list[Path]:
    """The features and the barcodes, or nothing. Archives such as GEO put a prefix on all three."""
    prefix, named, _ = plain_name(matrix).name.rpartition("matrix.mtx")
    beside = {plain_name(file).name: file for file in matrix.parent.iterdir()} if named else {}
    features = beside.get(f"{prefix}features.tsv") or beside.get(f"{prefix}genes.tsv")
    barcodes = beside.get(f"{prefix}barcodes.tsv")
    return [features, barcodes] if features and barcodes else []


def _names(path: Path, encoding: str | None) -> list[str]:
    with open_text(path, encoding) as stream:
        lines = islice(stream, MOST_SPARSE_SIDE + 1)
        return [line.partition("\t")[0].strip() for line in lines if line.strip()]


def read_matrix(path: Path, options: TableOptions) -> Body:
    """A Matrix Market file, with 10x's lists if they lie beside it."""
    body = read_matrix_market(path, options)
    if not (lists := _lists(path)):
        return body
    features, barcodes = (_names(file, options.encoding) for file in lists)
    if body.values.shape == (len(barcodes), len(features)) != (len(features), len(barcodes)):
        return Body.of(path, body.values, barcodes, features)._replace(only_counts=True)
    return feature_table(path, body.values, features, barcodes)


def read_folder(path: Path, options: TableOptions) -> Body:
    matrices = [file for file in sorted(path.iterdir()) if _lists(file)]
    if len(matrices) != 1:
        raise InputError(
            f"{path}: a folder must hold one matrix.mtx with its features.tsv and barcodes.tsv, "
            f"and this has {len(matrices)}; name the table's file"
        )
    return read_matrix(matrices[0], options)
