"""Articles from MediaWiki XML dumps, of any schema version, and from WikiExtractor output."""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from aifa.exceptions import InputError
from aifa.readers.corpora.document import CorpusOptions, Document
from aifa.readers.files import open_bytes, open_text

_HEADING = re.compile(r"^=={1,5}[^=\n].*==[ \t]*$", re.M)
# Dumps older than schema 0.3 do not list their namespaces.
_OLD_NAMESPACES = "Talk", "User", "User talk", "Wikipedia", "Image", "Template", "Category", "Help"


def _articles(path: Path) -> Iterator[tuple[str, str]]:
    """Each article's title and latest markup. Redirects and other namespaces are no articles."""
    namespaces, root, text = set(_OLD_NAMESPACES), None, ""
    with open_bytes(path) as stream:
        try:
            for event, element in ElementTree.iterparse(stream, ("start", "end")):
                root = element if root is None else root
                tag = element.tag.rpartition("}")[2] if event == "end" else ""
                if tag == "namespace" and element.text:
                    namespaces.add(element.text)
                elif tag == "revision":
                    text = element.findtext("{*}text") or ""
                    element.clear()
                elif tag == "page":
                    title, number = element.findtext("{*}title") or "", element.findtext("{*}ns")
                    prefixed = ":" in title and title.partition(":")[0] in namespaces
                    redirect = element.find("{*}redirect") is not None
                    redirect |= text.lstrip()[:9].upper() == "#REDIRECT"
                    if not redirect and (not prefixed if number is None else number.strip() == "0"):
                        yield title, text
                    text = ""
                    root.clear()
        except ElementTree.ParseError as error:
            raise InputError(f"{path}: the XML is cut short or damaged ({error})") from error


def read_dump(path: Path, options: CorpusOptions) -> Iterator[Document]:
    for title, markup in _articles(path):
        parts = _HEADING.split(markup) if options.sections else [markup]
        yield from (Document(title, part, True, number > 0) for number, part in enumerate(parts))


def read_extracted(path: Path, options: CorpusOptions) -> Iterator[Document]:
    title: str | None = None
    lines: list[str] = []
    with open_text(path, options.encoding) as stream:
        for number, line in enumerate(stream, 1):
            if line.lstrip().startswith("<doc ") and title is None:
                found = re.search(r'title="(.*)"', line)
                title = html.unescape(found[1]) if found else f"line {number}"
            elif line.strip() == "</doc>" and title is not None:
                yield Document(title, html.unescape("".join(lines)))
                title, lines = None, []
            elif title is not None and not line.startswith("<doc id="):
                lines.append(line)
            elif line.strip():
                raise InputError(f"{path}, line {number}: <doc> and </doc> do not pair up")
    if title is not None:
        raise InputError(f"{path}: ends inside the document {title!r}")
