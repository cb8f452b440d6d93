"""Tables without text: NPY, NPZ and Matrix Market."""

import io
import math
import re
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aifa.exceptions import InputError
from aifa.readers import cells
from aifa.readers.files import open_bytes, open_text, read_rest
from aifa.readers.tables.table import Body, Matrix, TableOptions

MOST_SPARSE_CELLS, MOST_SPARSE_SIDE = 10**10, 10**7


def check_sparse_size(source: Path | str, rows: int, columns: int, entries: int) -> None:
    cells.check_cells(source, entries)
    if rows * columns > MOST_SPARSE_CELLS or max(rows, columns) > MOST_SPARSE_SIDE:
        raise InputError(
            f"{source}: {rows:,} × {columns:,} is above the limit for a sparse table, which is "
            f"{MOST_SPARSE_CELLS:,} cells and {MOST_SPARSE_SIDE:,} on a side"
        )


def check_array(source: Path | str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if len(shape) != 2 or dtype.kind not in "biuf":
        raise InputError(f"{source}: needs a 2-D array of numbers, not {len(shape)}-D {dtype}")


def dense_if_small(source: Path | str, matrix: Matrix) -> Matrix:
    """As floats."""
    check_array(source, matrix.shape, matrix.dtype)
    if isinstance(matrix, np.ndarray):
        cells.check_cells(source, matrix.size)
        return np.asarray(matrix, float)
    rows, columns = map(int, matrix.shape)
    check_sparse_size(source, rows, columns, matrix.nnz)
    matrix = sparse.csr_array(matrix.astype(float))
    return matrix.toarray() if rows * columns <= cells.MOST_CELLS else matrix


def compressed(kind: type, data: NDArray, index: NDArray, starts: NDArray, shape: tuple) -> Matrix:
    """A CSR or CSC array from a file. SciPy would follow a wrong index out of its memory."""
    matrix = kind((data, index, starts), shape=shape)
    matrix.check_format()
    if (np.diff(matrix.indptr) < 0).any():
        raise ValueError("its index pointers fall")
    return matrix


def _read_array(path: Path, stream: IO[bytes]) -> NDArray:
    old = np.lib.format.read_magic(stream) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(stream)
    if dtype.hasobject:
        check_array(path, shape, dtype)
    cells.check_cells(path, math.prod(shape) * max(1, dtype.itemsize / 16))
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


_DAMAGE = (ValueError, TypeError, LookupError, OverflowError, SyntaxError, TokenError)


def read_npy(path: Path, options: TableOptions) -> Body:
    with open_bytes(path) as stream, cells.refusing(path, "NPY file", *_DAMAGE):
        return Body.of(path, dense_if_small(path, _read_array(path, stream)))


def _from_parts(path: Path, parts: dict[str, NDArray]) -> Matrix:
    """The arrays that `scipy.sparse.save_npz` writes."""
    kind, shape = parts["format"].astype(str).item(), tuple(map(int, parts["shape"]))
    check_array(path, shape, parts["data"].dtype)
    check_sparse_size(path, shape[0], shape[1], parts["data"].size)
    if kind == "coo":
        places = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
        return sparse.coo_array((parts["data"], tuple(places)), shape)
    if kind == "dia":
        return sparse.dia_array((parts["data"], parts["offsets"]), shape)
    array_type = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[kind]
    return compressed(array_type, parts["data"], parts["indices"], parts["indptr"], shape)


def read_npz(path: Path, options: TableOptions) -> Body:
    with (
        cells.open_archive(path, "NPZ file") as archive,
        cells.refusing(path, "NPZ file", *_DAMAGE),
    ):
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}

        def read(name: str) -> NDArray:
            with archive.open(members[name]) as stream:
                return _read_array(path, stream)

        if {"format", "shape", "data"} <= members.keys():
            matrix = _from_parts(path, {name: read(name) for name in members})
        else:
            matrix = read(cells.choose_sheet(path, list(members), options.sheet, "arrays"))
        return Body.of(path, dense_if_small(path, matrix))


def read_matrix_market(path: Path, options: TableOptions) -> Body:
    from scipy import io as scipy_io

    with open_text(path, options.encoding) as stream:
        content = (read_rest(path, stream, 30 * cells.MOST_CELLS).strip() + "\n").encode()
    if b"\0" in content:
        raise InputError(f"{path}: not a text file")
    # Read as real: the integer parser would cut 1.5 down to 1 without a word.
    content = re.sub(rb"(?i)\A([^\n]*\s)(unsigned-)?integer", rb"\1real", content, count=1)
    try:
        rows, columns, entries, form, field, symmetry = scipy_io.mminfo(io.BytesIO(content))
        check_sparse_size(path, rows, columns, rows * columns if form == "array" else entries)
        if field == "complex":
            raise InputError(f"{path}: holds complex numbers, not counts")
        if not rows * columns or (symmetry != "general" and rows != columns):
            raise InputError(f"{path}: {rows} × {columns} is no size for a {symmetry} table")
        matrix = scipy_io.mmread(io.BytesIO(content), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from error
    return Body.of(path, dense_if_small(path, matrix))
