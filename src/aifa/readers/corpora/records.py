"""Documents from records with named fields, whatever file held them."""

from collections.abc import Iterator, Sequence
from typing import TypeGuard

from aifa.exceptions import InputError
from aifa.readers.corpora.document import Document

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
    key = None
    for number, record in records:
        place = f"{source}, row {number}"
        if not isinstance(record, dict):
            raise InputError(f"{place}: is not a record with named fields")
        key = text_key(place, list(record), wanted) if key is None else key
        text = record.get(key)
        if key not in record or not (isinstance(text, str | None) or is_words(text)):
            raise InputError(f"{place}: has no text under {key!r}; name another with --text-column")
        text = text if isinstance(text, str) else " ".join(text or ())
        yield Document(_name(record, key) or f"row {number}", text)
