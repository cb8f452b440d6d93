"""A user's table of counts, from a file or from memory.

A format's reader gives cells. A known header, or else the first column, gives the rows their names.
Then `roles` decides what is counted.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from aifa.exceptions import InputError
from aifa.readers.files import open_bytes
from aifa.readers.tables import biom, grid, matrices, names, roles, tenx
from aifa.readers.tables.in_memory import from_array, from_frame, is_frame
from aifa.readers.tables.known_headers import read_known
from aifa.readers.tables.table import Body, Table, TableOptions

__all__ = ["Table", "TableLike", "TableOptions", "as_table", "read_table"]

Reader = Callable[[Path, TableOptions], Body]
TableLike: TypeAlias = Table | ArrayLike | sparse.sparray | sparse.spmatrix

# A format's sign at the start of the file, and its reader or why it has none. Zero bytes are
# removed first, so that a sign in text serves UTF-16 too. The first that matches is used.
_FORMATS: dict[bytes, Reader | str] = {
    rb"\x93NUMPY": matrices.read_npy,
    rb"PK\x03\x04.{,26}[^/]{,200}?\.npy": matrices.read_npz,
    rb"PK\x03\x04.{,26}[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/": biom.read_qiime_archive,
    rb"PK\x03\x04": grid.read_workbook,
    rb"\x89HDF": biom.read_hdf5,
    rb"(?i).{,50}%%matrixmarket": tenx.read_matrix,
    rb'[\s\x80-\xff]*\{\s*"': biom.read_json,
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as xlsx or CSV",
    rb"PAR1\x15|ARROW1": "a Parquet or Arrow file; save it as CSV",
    rb"RD[AX][23]\n|X\n[\x02\x03]": "an R data file; save the table with write.csv",
    rb"#Compressed Format": "mothur's compressed count table; write it with compress=f",
    rb"": grid.read_text,
}


def _read_cells(path: Path, options: TableOptions) -> Body:
    if path.is_dir():
        return tenx.read_folder(path, options)
    with open_bytes(path) as stream:
        head = stream.read(256).replace(b"\0", b"")
    reader = next(reader for sign, reader in _FORMATS.items() if re.match(sign, head, re.S))
    if isinstance(reader, str):
        raise InputError(f"{path}: {reader}")
    return reader(path, options)


def _settle(
    body: Body, options: TableOptions, presence: bool, has_names: Callable[[Body], bool]
) -> Table:
    if not min(body.values.shape):
        raise InputError(f"{body.source}: holds no counts")
    columns, corner = body.columns, ""
    if body.codes is not None:
        known = read_known(body, options, presence)
        if known is None and has_names(body):
            known, corner = body.named_by(0), names.plain((columns.names or [""])[0])
        body = known or body
    roles.check_names(body, options, columns)
    return roles.settle(body, options, presence, corner)


def read_table(
    path: Path,
    options: TableOptions = TableOptions(),  # noqa: B008
    presence: bool = False,
) -> Table:
    """The format is told by the content. For `presence`, any amount of 0 or more will do."""
    with np.errstate(all="ignore"):  # cells such as 1e999 are named once their role is known
        body = _read_cells(path, options)
        return _settle(body, options, presence, lambda body: grid.has_row_names(body, options))


def as_table(data: TableLike, options: TableOptions, presence: bool = False) -> Table:
    """From an array, a sparse matrix or a DataFrame, by the rules that hold for a file."""
    if isinstance(data, Table):
        return data
    body, indexed = from_frame(data) if is_frame(data) else (from_array(data), False)
    return _settle(body, options, presence, lambda body: indexed or body.words()[:, 0].mean() > 0.5)
