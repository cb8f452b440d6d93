"""Text as words: lower case, letters only, without English stop words.

The paper's experiments and models saved with splitting version 1 rely on this staying as it is.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Container
from functools import cache

LONGEST = 40
# Scripts without spaces between words: Thai to Khmer, kana and Han.
UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]+")
_ASCII_WORD = re.compile("[a-z]+")


@cache
def marks() -> str:
    """Python's \\w leaves out combining marks, which many scripts write their vowels with."""
    return "".join(c for c in map(chr, range(0x10000)) if unicodedata.category(c)[0] == "M")


@cache
def _word() -> re.Pattern[str]:
    return re.compile(rf"[^\W\d_]+(?:[{marks()}]+[^\W\d_]*)*")


@cache
def english_stop_words() -> frozenset[str]:
    from gensim.parsing.preprocessing import STOPWORDS

    return frozenset(STOPWORDS)


def normalise(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("\u00ad", "")


def pairs(run: re.Match[str]) -> str:
    return f" {' '.join(run[0][n : n + 2] for n in range(len(run[0]) - 1))} "


def count_words(text: str, listed: Container[str] = ()) -> dict[str, int]:
    """Unspaced scripts give overlapping pairs of characters. `listed` words always count."""
    if text.isascii():
        counts = Counter(_ASCII_WORD.findall(text.lower()))
    else:
        counts = Counter(_word().findall(UNSPACED.sub(pairs, normalise(text))))
    stop = english_stop_words()
    return {
        word: n
        for word, n in counts.items()
        if (1 < len(word) <= LONGEST and word not in stop) or word in listed
    }
