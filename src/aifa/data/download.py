"""Downloads that resume, and never pass off a part or a login page as the file."""

import re
import time
from pathlib import Path
from urllib.parse import unquote

import pooch
import requests

from aifa.data.storage import sha256
from aifa.exceptions import InputError
from aifa.notices import notices

# In a row, and without a new byte.
_TRIES = 6
_PAUSE_SECONDS = 2.0
_HUB_FILE = re.compile(
    r"(?P<endpoint>.+)/datasets/(?P<repo_id>[^/]+/[^/]+)/resolve/(?P<revision>[^/]+)/(?P<filename>.+)"
)


def _from_hub(url: str, place: re.Match[str], folder: Path) -> Path:
    from huggingface_hub import hf_hub_download

    named = {key: unquote(value) for key, value in place.groupdict().items()}
    try:
        return Path(hf_hub_download(**named, repo_type="dataset", local_dir=folder))  # type: ignore[call-overload]
    except Exception as error:  # the hub's errors share no base with those of its HTTP client
        raise InputError(f"cannot download {url} ({str(error).splitlines()[0]})") from error


def _continue(url: str, part: Path) -> None:
    with part.open("ab") as stream:

        def look(response: requests.Response, **options: object) -> None:
            if response.status_code == 200 and "text/html" in response.headers.get(
                "Content-Type", ""
            ):
                raise InputError(
                    f"{url} answered with a web page, perhaps to log in, and not the file"
                )
            if response.status_code in (200, 416):  # it sends the whole file, or has no such range
                stream.truncate(0)

        rest = {"Range": f"bytes={stream.tell()}-"} if stream.tell() else {}
        headers = {"Accept-Encoding": "identity", **rest}
        pooch.HTTPDownloader(chunk_size=1 << 16, headers=headers, hooks={"response": look})(
            url, stream, None
        )


def _from_server(url: str, part: Path) -> Path:
    """What has arrived stays in `part`, for the next try or the next run."""
    tries, furthest = 0, 0
    while True:
        try:
            _continue(url, part)
            return part
        except requests.RequestException as error:
            tries = 0 if part.stat().st_size > furthest else tries + 1
            furthest = max(furthest, part.stat().st_size)
            status = 0 if error.response is None else error.response.status_code
            problem = f"cannot download {url} ({status or type(error).__name__})"
            if tries == _TRIES or status in (401, 403, 404, 410) or isinstance(error, ValueError):
                raise InputError(problem) from error
            asked = error.response.headers.get("Retry-After", "") if status else ""  # type: ignore[union-attr]
            wait = max(
                min(int(asked), 3600) if asked.isdigit() else 0, _PAUSE_SECONDS * (2**tries - 1)
            )
            notices.warning(f"{problem}; trying again in {wait:.0f} s")
            time.sleep(wait)


def fetch(file: Path, url: str, name: str, checksum: str = "") -> None:
    """A step. `name` is the file's own, since `file` is a temporary one."""
    (folder := file.parent / ".incoming").mkdir(parents=True, exist_ok=True)
    try:
        on_hub = _HUB_FILE.fullmatch(url)
        arrived = _from_hub(url, on_hub, folder) if on_hub else _from_server(url, folder / name)
    except InputError as error:
        advice = (
            f"run again, correct its address in the config, or put it at {file.with_name(name)}"
        )
        raise InputError(f"{error}: {advice}") from error
    with arrived.open("rb") as stream:
        is_page = re.match(rb"\s*<(!doctype )?html", stream.read(100), re.I)
    if is_page or (checksum and (found := sha256(arrived)) != checksum):
        arrived.unlink()
        cause = "a web page, perhaps to log in" if is_page else f"sha256 {found}, not {checksum}"
        raise InputError(f"{url} is not the expected file: it has {cause}")
    arrived.replace(file)


def hub_checksum(url: str) -> str | None:
    """The sha256 that Hugging Face lists for a large file, or None for another site's address."""
    from huggingface_hub import get_hf_file_metadata

    if not (place := _HUB_FILE.fullmatch(url)):
        return None
    try:
        return str(get_hf_file_metadata(url, endpoint=place["endpoint"]).etag)
    except Exception as error:
        raise InputError(
            f"cannot ask for the sha256 of {url} ({str(error).splitlines()[0]})"
        ) from error
