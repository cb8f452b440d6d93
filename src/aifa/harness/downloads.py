"""The step that fills data/raw/."""

from pathlib import Path

from aifa.data.download import download


def fetch(file: Path, url: str, checksum: str | None, name: str) -> None:
    """The part that has arrived keeps one name across attempts, so that they resume."""
    arrived = file.with_name(f".{name}")
    download(url, arrived, checksum)
    arrived.replace(file)
