"""A job's files and settings as the flags of `aifa-job`."""

import json
import shlex

from aifa.harness.job import decode
from aifa.harness.provenance import Call, Files


def _encode(value: object) -> str:
    if isinstance(value, str) and decode(value) == value:
        return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def setting_flags(call: Call) -> str:
    values = {
        "--set": [f"{name}={_encode(value)}" for name, value in call.settings.items()],
        "--uses": call.uses,
        "--sha256": call.expected,
    }
    return shlex.join(word for flag, words in values.items() if words for word in (flag, *words))


def file_flags(side: str, files: Files) -> str:
    """`side` is `in` or `out`."""
    words: list[object] = []
    for name, paths in files.items():
        single = isinstance(paths, str)
        words += [f"--{side}", name, paths] if single else [f"--{side}-list", name, *paths]
    return shlex.join(map(str, words))
