"""How a result reports the table that was read, so that a user can check the reading."""

from aifa.readers.tables import Table

Size = dict[str, int | str | None]  # `rows`, `first_row`, `last_row`, and the same for columns


def size_of(table: Table) -> Size:
    size: Size = {}
    for kind, axis in (("row", table.rows), ("column", table.columns)):
        first, last = (axis.names[0], axis.names[-1]) if axis.names else (None, None)
        size |= {f"{kind}s": len(axis.places), f"first_{kind}": first, f"last_{kind}": last}
    return size


def describe_size(size: Size) -> str:
    def side(kind: str) -> str:
        first, last = size[f"first_{kind}"], size[f"last_{kind}"]
        names = "" if first is None else f" ({str(first)[:40]!r} to {str(last)[:40]!r})"
        return f"{size[f'{kind}s']:,} {kind}s{names}"

    return f"read as {side('row')} × {side('column')}"
