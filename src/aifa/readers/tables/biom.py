"""BIOM tables: version 1 in JSON, version 2 in HDF5, and QIIME 2's archives of the latter."""

import io
import json
from pathlib import Path
from typing import IO

import numpy as np
from scipy import sparse

from aifa.exceptions import InputError
from aifa.readers import cells
from aifa.readers.files import open_bytes, open_text, read_rest
from aifa.readers.tables.matrices import check_sparse_size, compressed, dense_if_small
from aifa.readers.tables.table import Body, Matrix, TableOptions

_DAMAGE = (ValueError, TypeError, LookupError, OverflowError, AttributeError, RuntimeError)


def feature_table(path: Path, matrix: Matrix, features: list[str], samples: list[str]) -> Body:
    if matrix.shape != (len(features), len(samples)):
        raise InputError(
            f"{path}: is {matrix.shape[0]} × {matrix.shape[1]}, but has names for "
            f"{len(features)} features and {len(samples)} samples"
        )
    body = Body.of(path, dense_if_small(path, matrix), features, samples)
    return body._replace(features_in_rows=True, only_counts=True)


def read_json(path: Path, options: TableOptions) -> Body:
    with open_text(path, options.encoding) as stream, cells.refusing(path, "JSON file", *_DAMAGE):
        table = json.loads(read_rest(path, stream, 20 * cells.MOST_CELLS))
        if not {"rows", "columns", "data"} <= table.keys():
            raise InputError(f"{path}: JSON, but no BIOM table; save it as CSV")
        features, samples = ([str(e["id"]) for e in table[key]] for key in ("rows", "columns"))
        matrix = np.array(table["data"], float, ndmin=2)
        if table["matrix_type"] == "sparse":
            rows, columns, values = matrix.reshape(len(table["data"]), 3).T
            if not (abs(matrix.reshape(-1, 3)[:, :2]) < 2**31).all():
                raise ValueError("an index is out of range")
            places = rows.astype(int), columns.astype(int)
            matrix = sparse.coo_array((values, places), (len(features), len(samples)))
        return feature_table(path, matrix, features, samples)


def _from_hdf5(path: Path, stream: IO[bytes]) -> Body:
    """Cell Ranger's HDF5 files hold the same arrays as BIOM's, under other names."""
    import h5py

    with cells.refusing(path, "HDF5 file", OSError, *_DAMAGE), h5py.File(stream) as file:
        if "sample/matrix" in file:
            group, labels = file["sample/matrix"], (file["observation/ids"], file["sample/ids"])
        elif "matrix/barcodes" in file:
            group, labels = file["matrix"], (file["matrix/features/id"], file["matrix/barcodes"])
        else:
            raise InputError(f"{path}: HDF5, but neither BIOM nor 10x; save it as Matrix Market")
        arrays = [group[name] for name in ("data", "indices", "indptr")]
        check_sparse_size(path, len(labels[0]), len(labels[1]), max(a.size for a in arrays))
        features, samples = ([name.decode() for name in ids[:]] for ids in labels)
        data, indices, starts = (array[:] for array in arrays)
        matrix = compressed(sparse.csc_array, data, indices, starts, (len(features), len(samples)))
        return feature_table(path, matrix, features, samples)


def read_hdf5(path: Path, options: TableOptions) -> Body:
    with open_bytes(path) as stream:
        return _from_hdf5(path, stream)


def read_qiime_archive(path: Path, options: TableOptions) -> Body:
    with cells.open_archive(path, "QIIME 2 archive") as archive:
        tables = [n for n in archive.namelist() if n.endswith("/data/feature-table.biom")]
        if not tables:
            raise InputError(f"{path}: a QIIME 2 archive, but of no feature table")
        return _from_hdf5(path, io.BytesIO(archive.read(tables[0])))
