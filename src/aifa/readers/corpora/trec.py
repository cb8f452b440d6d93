"""TREC's SGML: <DOC>, <DOCNO> and <TEXT>. It is not XML, and bare & and < occur in it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from aifa.exceptions import InputError
from aifa.readers.corpora.document import MOST_CHARACTERS, TOO_LONG, CorpusOptions, Document
from aifa.readers.corpora.splitting import character
from aifa.readers.files import open_text

# WikiExtractor's <doc id=…> is in lower case.
SIGN = r"(<[^<>]{1,200}>\s*){0,3}(<DOC(\s[^<>]*)?>|<doc>)"
_BOUNDARY = re.compile(r"<(/?)DOC(\s[^<>]*)?>", re.I)
_TAG = re.compile(r"<(?:(/?)([A-Za-z][\w:-]*+)[^<>]*|[!?][^<>]*)>")
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#x[0-9a-f]{1,6}|[a-z][a-z0-9]{1,30});", re.I)
# What the text inside each element is. Elements of other names leave it as it was.
_ROLES = {
    "docno": "name",
    "text": "text",
    **dict.fromkeys(["headline", "head", "hl", "title", "ti", "leadpara", "lp"], "heading"),
    **dict.fromkeys(["dochdr", "docid", "docoldno", "script", "style"], "skipped"),
}


def _document(content: str, attributes: str, line: int) -> Document:
    """The text and its headings, or without a <TEXT> all that is no identifier."""
    parts: dict[str, list[str]] = defaultdict(list)
    inside, at = ["other"], 0
    for tag in _TAG.finditer(content):
        parts[inside[-1]].append(content[at : tag.start()])
        role, at = _ROLES.get((tag[2] or "").lower()), tag.end()
        if role and not tag[1] and not tag[0].endswith("/>"):
            inside.append(role)
        elif role and tag[1] and role in inside[-4:]:
            while inside.pop() != role:
                pass
    parts[inside[-1]].append(content[at:])
    body = parts["text"] if "text" in parts else parts["other"]
    named = re.search(r'\bid="([^"]+)"', attributes)
    name = "".join(parts["name"]).strip() or (named[1] if named else f"line {line}")
    return Document(name, _ENTITY.sub(character, " ".join(parts["heading"] + body)))


def read(path: Path, options: CorpusOptions) -> Iterator[Document]:
    opened: tuple[str, int] | None = None  # the attributes and the line of the open <DOC>
    pieces: list[str] = []
    size = 0
    with open_text(path, options.encoding) as stream:
        for number, line in enumerate(iter(lambda: stream.readline(4 * MOST_CHARACTERS), ""), 1):
            at = 0
            for tag in [*_BOUNDARY.finditer(line), None]:
                piece = line[at : tag and tag.start()]
                if opened:
                    pieces.append(piece)
                    size += len(piece)
                elif _TAG.sub("", piece).strip(" \t\n\x1a\ufeff"):
                    raise InputError(f"{path}, line {number}: has text outside any <DOC>")
                if tag is None:
                    break
                if bool(tag[1]) != bool(opened):
                    raise InputError(f"{path}, line {number}: <DOC> and </DOC> do not pair up")
                if opened:
                    yield _document("".join(pieces), *opened)
                opened = None if opened else (tag[2] or "", number)
                pieces, size, at = [], 0, tag.end()
            if size > MOST_CHARACTERS:
                raise InputError(f"{path}, line {number}: {TOO_LONG}")
    if opened:
        raise InputError(f"{path}: ends inside the <DOC> of line {opened[1]}")
