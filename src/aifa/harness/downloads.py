"""The step that fills data/raw/."""

from pathlib import Path

from aifa.data.download import download


def _open_parquet(path: Path) -> None:
    """Its footer comes last, so a file that was cut short does not open."""
    from pyarrow import parquet

    if "text" not in parquet.read_schema(path).names:
        raise ValueError("it has no column `text`")


def fetch(file: Path, url: str, checksum: str | None, name: str) -> None:
    """The part that has arrived keeps one name across attempts, so that they resume."""
    arrived, final = file.with_name(f".{name}"), file.with_name(file.name.split("-", 2)[-1])
    opens = _open_parquet if file.suffix == ".parquet" else Path.stat
    download(url, arrived, checksum, opens=opens, shown=final)
    arrived.replace(file)
