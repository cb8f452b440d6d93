"""Documents from records with named fields, whatever file held them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import TypeGuard

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.corpora.document import Document
from aifa.readers.corpora.tokens import UNSPACED, pairs

TEXT_NAMES = ("text", "content", "body", "document", "abstract")

Records = Iterator[tuple[int, object]]


def text_names(wanted: str | None) -> Sequence[str]:
    return [wanted.strip().lower()] if wanted else TEXT_NAMES


def text_key(
    place: str, keys: Sequence[str], wanted: str | None, flag: str = "--text-column"
) -> str:
    lowered = {key.strip().lower(): key for key in keys}
    found = [lowered[name] for name in text_names(wanted) if name in lowered]
    if len(found) == 1 or (found and found[0].strip().lower() == "text"):
        return found[0]
    if len(keys) == 1 and not wanted:
        return keys[0]
    listed = ", ".join(repr(key[:30]) for key in keys[:12]) or "no fields"
    raise InputError(f"{place}: name the text with {flag}; there are {listed}")


def is_words(value: object) -> TypeGuard[Sequence[str]]:
    return isinstance(value, list | tuple) and all(isinstance(word, str) for word in value)


def confirm_key(source: object, key: str, head: list[dict], wanted: str | None) -> None:
    """A usual name is only a hint: a column `document` may hold the names of files."""
    words: Counter[str] = Counter()
    for name, value in (field for record in head for field in record.items()):
        words[name] += len(UNSPACED.sub(pairs, value).split()) if isinstance(value, str) else 0
    longer = [name for name in words if words[name] > 3 * words[key]]
    if longer and not wanted and key.lower() != "text" and 0 < words[key] <= 4 * len(head):
        raise InputError(f"{source}: {longer[0]!r} has more text than {key!r}; use --text-column")
    notices.warning(f"{source}: the texts are read from {key!r}")


def _name(record: dict[str, object], key: str) -> str | None:
    fields = (
        value
        for name in ("title", "id")
        for field, value in record.items()
        if field.lower() == name and field != key and value not in (None, "")
    )
    name = next(map(str, fields), None)
    # JSON can hold half of a surrogate pair, which no output file can.
    return name and name.encode(errors="replace").decode()


def from_records(source: object, records: Records, wanted: str | None) -> Iterator[Document]:
    """A text may also be a list of words or paragraphs."""
    key, head = None, list(islice(records, 50))
    for number, record in chain(head, records):
        place = f"{source}, row {number}"
        if not isinstance(record, dict):
            raise InputError(f"{place}: is not a record with named fields")
        if key is None:
            key = text_key(place, list(record), wanted)
            confirm_key(source, key, [r for _, r in head if isinstance(r, dict)], wanted)
        text = record.get(key)
        if key not in record or not (isinstance(text, str | None) or is_words(text)):
            raise InputError(f"{place}: has no text under {key!r}; name another with --text-column")
        text = text if isinstance(text, str) else " ".join(text or ())
        yield Document(_name(record, key) or f"row {number}", text)
