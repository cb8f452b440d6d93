"""How the commands split text into words. A saved model records the version that it used.

Version 1 is `tokens.count_words`, which the paper's experiments use too. In version 2 words may
hold digits, links and HTML are no words, and a listed word is found whatever it holds. Version 3
also keeps `machine_learning` and fastText's labels whole, and Korean words of one syllable.
"""

import html
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import groupby

from aifa.readers.corpora import tokens
from aifa.readers.corpora.tokens import LONGEST, UNSPACED, normalise

VERSION, LABEL = 3, "__label__"

_ENTITY = re.compile(r"&(?:amp;)*(#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[a-zA-Z][a-zA-Z0-9]{1,30});")
_TAG = re.compile(
    r"</?(?:a|b|i|u|p|br|hr|em|strong|div|span|font|img|ul|ol|li|h[1-6]|table|tbody|tr|td|th|sub|"
    r"sup|pre|code|blockquote|html|head|body|title)(?:\s+[\w-]+=[^<>]{0,2000})?\s*/?>"
)
_ENDING = r"\.(?:com|org|net|edu|gov|io|ly|co|gl|be|me|uk|de|fr|ru)/"
# A link ends at a space, or where a script without spaces goes on.
_REST = r"[^\s<>\"\u0e00-\u0eff\u3000-\u9fff]*"
_LINK = re.compile(
    rf"(?:https?|ftp)://{_REST}|(?<![a-z0-9._+-])"
    rf"(?:www\.[a-z0-9]{_REST}|[a-z0-9.-]{{1,80}}{_ENDING}{_REST}|"
    r"[a-z0-9._+-]{1,64}@[a-z0-9-]+(?:\.[a-z0-9-]+)+)"
)
_BARE_LINK = re.compile(_ENDING)
_LONGEST_PHRASE = 100


@cache
def _word(only_ascii: bool, joined: bool) -> re.Pattern[str]:
    part = "[a-z0-9]+" if only_ascii else rf"[^\W_]+(?:[{tokens.marks()}]+[^\W_]*)*"
    return re.compile(rf"{part}(?:_{part})*|{LABEL}\S+" if joined else part)


def character(entity: re.Match[str]) -> str:
    """Some collections have entities of their own, such as &hyph; and &blank;."""
    decoded = html.unescape(f"&{entity[1]};")
    return " " if len(decoded) > 2 else decoded


def _cleaned(text: str) -> str:
    text = _ENTITY.sub(character, text) if "&" in text else text
    text = text.lower() if text.isascii() else normalise(text)
    text = _TAG.sub(" ", text) if "<" in text else text
    linked = "://" in text or "www." in text or "@" in text or _BARE_LINK.search(text)
    return _LINK.sub(" ", text) if linked else text


def _words(text: str, version: int) -> list[str]:
    spaced = text if text.isascii() else UNSPACED.sub(tokens.pairs, text)
    return _word(text.isascii(), version > 2 and "_" in text).findall(spaced)


def _needs_gap(character: str) -> bool:
    return character.isalnum() and not UNSPACED.match(character)


def _any_of(phrases: list[str], at: int = 0) -> str:
    """A pattern for the longest of these sorted phrases. As a tree, it is fast for long lists."""
    branches = []
    for character, group in groupby(phrases, lambda phrase: phrase[at : at + 1]):
        members = list(group)
        if not character:
            branches.append(r"(?![^\W_])" if _needs_gap(members[0][-1]) else "")
        else:
            step = r"\s+" if character == " " else re.escape(character)
            step += r"(?<![^\W_].)" if not at and _needs_gap(character) else ""
            branches.append(step + _any_of(members, at + 1))
    return branches[0] if len(branches) == 1 else f"(?:{'|'.join(reversed(branches))})"


class Splitter:
    """Counts a text's words, stop words included. `listed` words keep their spelling."""

    def __init__(self, listed: Iterable[str] = (), version: int = VERSION) -> None:
        self._version, self._listed = version, dict.fromkeys(listed)
        self._spelling = {" ".join(normalise(word).split()): word for word in self._listed}
        self._spelling |= {word: word for word in self._listed if word in self._spelling}
        forms = [form for form in self._spelling if 0 < len(form) <= _LONGEST_PHRASE]
        phrases = {form for form in forms if version > 1 and _words(form, version) != [form]}
        if any(map(UNSPACED.search, phrases)):
            # A list of real words in such a script splits it better than pairs do.
            phrases |= set(filter(UNSPACED.search, forms))
        self._phrases = re.compile(f"({_any_of(sorted(phrases))})") if phrases else None

    def __call__(self, text: str) -> dict[str, int]:
        if self._version == 1:
            return tokens.count_words(text, self._listed)
        text, phrases = _cleaned(text), []
        if self._phrases:
            parts = self._phrases.split(text)
            text, phrases = " ".join(parts[::2]), [" ".join(found.split()) for found in parts[1::2]]
        spelling = self._spelling
        return {
            spelling.get(word, word): count
            for word, count in Counter(_words(text, self._version) + phrases).items()
            if (1 < len(word) <= LONGEST and not word.replace("_", "").isdecimal())
            or word in spelling
            or (self._version > 2 and len(word) == 1 and "가" <= word <= "힣")
        }
