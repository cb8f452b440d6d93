"""Downloads that resume, and never pass off a part as the whole."""

import time
from pathlib import Path

import requests

from aifa.data.storage import sha256
from aifa.exceptions import InputError

_ATTEMPTS = 4


def _continue(url: str, part: Path) -> None:
    have = part.stat().st_size if part.exists() else 0
    headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={have}-"} if have else {})}
    with requests.get(url, headers=headers, stream=True, timeout=60) as response:
        if response.status_code == 416:
            if response.headers.get("Content-Range") == f"bytes */{have}":
                return
            part.unlink()
        response.raise_for_status()
        # A server that ignores the range sends the whole file. urllib3 checks the length.
        with part.open("ab" if response.status_code == 206 else "wb") as stream:
            for chunk in response.iter_content(1 << 16):
                stream.write(chunk)


def download(url: str, path: Path, checksum: str | None = None, pause: float = 2.0) -> None:
    """Fetch `url` to `path`. What has arrived stays in `path`.part for the next attempt."""
    part = path.with_name(f"{path.name}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            _continue(url, part)
            break
        except requests.RequestException as error:
            if attempt == _ATTEMPTS:
                raise InputError(
                    f"cannot download {url} ({type(error).__name__}): run again to resume, "
                    f"or put the file at {path}"
                ) from error
            time.sleep(pause * attempt)
    if checksum and (found := sha256(part)) != checksum:
        part.unlink()
        raise InputError(f"{url}: its sha256 is {found}, not {checksum}")
    part.replace(path)
