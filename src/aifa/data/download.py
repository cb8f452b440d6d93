"""Downloads that resume, wait when they are told to, and never pass off a part as the whole."""

import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from pathlib import Path

import requests

from aifa.data.storage import sha256
from aifa.exceptions import InputError
from aifa.notices import notices

# In a row, and without a new byte.
_TRIES = 6
_LONGEST_WAIT = 3600
_WORTH_RETRYING = {408, 416, 425, 429, 500, 502, 503, 504}


class _Incomplete(requests.RequestException):
    """The server's answer was sound, but is not the rest of the file."""


def _size(part: Path) -> int:
    return part.stat().st_size if part.exists() else 0


def _continue(url: str, part: Path) -> None:
    have = _size(part)
    headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={have}-"} if have else {})}
    with requests.get(url, headers=headers, stream=True, timeout=60) as response:
        stated = response.headers.get("Content-Range", "")
        if response.status_code == 416:
            if stated == f"bytes */{have}":
                return
            part.unlink(missing_ok=True)
        response.raise_for_status()
        # Checked first, so that a login page does not replace what has arrived.
        if response.headers.get("Content-Type", "").startswith("text/html"):
            raise InputError(f"{url} answered with a web page, perhaps to log in, and not the file")
        # A server that ignores the range sends the whole file. urllib3 checks the stated length.
        start, total = 0, None
        if response.status_code == 206:
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", stated)
            if not span or int(span[1]) > have:
                part.unlink(missing_ok=True)
                raise _Incomplete(f"asked for bytes from {have}, got {stated or 'no range'}")
            start, total = int(span[1]), int(span[2])
        with part.open("ab") as stream:
            stream.truncate(start)
            for chunk in response.iter_content(1 << 16):
                stream.write(chunk)
        if total not in (None, _size(part)):
            raise _Incomplete(f"{_size(part)} of {total} bytes")


def _asked_wait(headers: Mapping[str, str]) -> float:
    """Seconds, from Retry-After and the rate-limit headers. Each may be a delay or a moment."""
    stated = [
        headers.get(name, "") for name in ("Retry-After", "RateLimit-Reset", "X-RateLimit-Reset")
    ]
    waits = [0.0]
    for text in [*stated, *re.findall(r"\b(?:t|reset)=(\d+)", headers.get("RateLimit", ""))]:
        with suppress(ValueError):
            is_number = re.fullmatch(r"[\d.]+", text)
            seconds = float(text) if is_number else parsedate_to_datetime(text).timestamp()
            waits.append(seconds - time.time() if seconds > 1e9 else seconds)
    return max(waits)


def _fetch(url: str, part: Path, pause: float, advice: str) -> None:
    tries, furthest = 0, _size(part)
    while True:
        try:
            return _continue(url, part)
        except requests.RequestException as error:
            answer = error.response if isinstance(error, requests.HTTPError) else None
            cause = str(error) if isinstance(error, _Incomplete) else type(error).__name__
            if answer is not None:
                cause = f"status {answer.status_code} {answer.reason}"
            problem = f"cannot download {url} ({cause})"
            is_bad_address = isinstance(error, ValueError)
            if is_bad_address or (answer is not None and answer.status_code not in _WORTH_RETRYING):
                raise InputError(f"{problem}: correct `download_url`, or {advice}") from error
            tries = 0 if _size(part) > furthest else tries + 1
            furthest = max(furthest, _size(part))
            asked = 0.0 if answer is None else _asked_wait(answer.headers)
            if tries == _TRIES or asked > _LONGEST_WAIT:
                when = f" in {asked / 60:.0f} minutes" if asked > 60 else ""
                raise InputError(f"{problem}: run again{when} to resume, or {advice}") from error
            wait = max(asked, pause * (2**tries - 1))
            notices.warning(f"{problem}; trying again in {wait:.0f} s")
            time.sleep(wait)


def download(
    url: str,
    path: Path,
    checksum: str | None = None,
    pause: float = 2.0,
    opens: Callable[[Path], object] = lambda path: None,
    shown: Path | None = None,
) -> None:
    """Fetch `url` to `path`. What has arrived stays in `path`.part for the next attempt.

    `opens` must raise for a file that is not of the kind expected. Messages call the file `shown`.
    """
    part = path.with_name(f"{path.name}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    _fetch(url, part, pause, f"put the file at {shown or path}")
    try:
        if checksum and (found := sha256(part)) != checksum:
            raise ValueError(f"its sha256 is {found}, not {checksum}")
        opens(part)
    except (ValueError, OSError) as error:
        part.unlink()
        raise InputError(f"{url} is not the expected file: {error}") from error
    part.replace(path)
