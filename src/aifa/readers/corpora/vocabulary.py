"""Lists of words: one on each line, gensim's dictionary, or JSON."""

import json
import re
from collections import Counter
from pathlib import Path

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.files import open_bytes, open_text, read_rest

MOST_WORDS = 1_000_000
_MOST_CHARACTERS = 200 * MOST_WORDS
_NUMBER = "([0-9]{1,18})"
_ID_FIRST = re.compile(rf"{_NUMBER}\t([^\t]+)(\t{_NUMBER})?|{_NUMBER} +(\S+)( +{_NUMBER})?")
_NUMBER_LAST = re.compile(rf"(.*\S)\t{_NUMBER}|(\S+) {_NUMBER}")


def _are_ids(numbers: list[int]) -> bool:
    first = min(numbers)
    return first in (0, 1) and sorted(numbers) == list(range(first, first + len(numbers)))


def _by_ids(path: Path, ids: list[int], words: list[str]) -> list[str]:
    if not _are_ids(ids):
        raise InputError(
            f"{path}: its {len(ids)} ids have gaps or repeats; in gensim, call compactify() before "
            "the corpus is made"
        )
    return [word for _, word in sorted(zip(ids, words, strict=True))]


def _from_json(path: Path, content: str) -> list[str] | None:
    """A list of words, or a map between words and ids such as scikit-learn's `vocabulary_`."""
    try:
        value = json.loads(content) if re.match(r'\s*[\[{]\s*"', content) else None
    except (ValueError, RecursionError):
        return None
    if isinstance(value, dict) and all(isinstance(item, int) for item in value.values()):
        return _by_ids(path, list(value.values()), list(value))
    if isinstance(value, dict) and all(re.fullmatch(_NUMBER, key) for key in value):
        return _by_ids(path, list(map(int, value)), list(map(str, value.values())))
    if isinstance(value, dict):
        raise InputError(f"{path}: JSON, but neither a list of words nor a map of words to ids")
    return value and list(map(str, value))


def _from_lines(path: Path, lines: list[str]) -> list[str]:
    # gensim's first line is its number of documents.
    entries = lines[1:] if lines[0].isdecimal() else lines
    if entries and all(found := [_ID_FIRST.fullmatch(line) for line in entries]):
        ids = [int(m[1] or m[5]) for m in found if m]
        if "\t" in entries[0] or _are_ids(ids):
            return _by_ids(path, ids, [m[2] or m[6] for m in found if m])
    if len(lines) > 1 and all(found := [_NUMBER_LAST.fullmatch(line) for line in lines]):
        words, numbers = [m[1] or m[3] for m in found if m], [int(m[2] or m[4]) for m in found if m]
        if len(set(words)) == len(words):
            if _are_ids(numbers) and (0 in numbers or (len(numbers) > 10 and numbers[-1] != 1)):
                return _by_ids(path, numbers, words)
            notices.warning(f"{path}: the number after each word is read as its count, and unused")
            return words
    return lines


def read_vocabulary(path: Path, encoding: str | None) -> list[str]:
    with open_bytes(path) as stream:
        if re.match(rb"\x80[\x02-\x05]", stream.read(2)):
            raise InputError(f"{path}: a pickle; write gensim's dictionary with save_as_text()")
    with open_text(path, encoding) as text:
        content = read_rest(path, text, _MOST_CHARACTERS).rstrip()
    lines = [line.strip() for line in content.split("\n", MOST_WORDS + 2)]
    words = _from_json(path, content) or _from_lines(path, lines)
    if not content or len(words) > MOST_WORDS or len(lines) > MOST_WORDS + 2:
        raise InputError(f"{path}: a vocabulary has 1 to {MOST_WORDS:,} words, one on each line")
    if "" in words:
        raise InputError(f"{path}, line {words.index('') + 1}: is blank, which would shift the ids")
    if len(set(words)) < len(words):
        notices.warning(f"{path}: {Counter(words).most_common(1)[0][0]!r} is listed more than once")
    return [word.encode(errors="replace").decode() for word in words]
