"""Stop words: English, the other languages that a corpus is written in, and the user's own."""

import re
from collections.abc import Iterable, Sequence
from itertools import compress
from os import PathLike
from pathlib import Path

import numpy as np
import stop_words as lists
from numpy.typing import NDArray
from scipy import sparse

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.corpora.splitting import LABEL
from aifa.readers.corpora.tokens import english_stop_words, normalise
from aifa.readers.files import open_text

# A language is told by its commonest words. Its whole list would not do: German's holds "war",
# "man" and "hat". A script other than Latin has no such clashes, and is told by its list.
_MARKERS = {
    "english": "the and of to is that with was for it this are",
    "german": "der die das und ist nicht mit von den ein eine zu auf im dem",
    "french": "le la les de et des du une un est dans que qui pour au en",
    "spanish": "el la los las de del que en por una un con para es se",
    "portuguese": "os as de do da dos que em um uma não com para no na",
    "italian": "il la le di che del della un una per non con gli nel sono",
    "catalan": "el la els les de del que amb per una un és als",
    "romanian": "și şi în de la cu pe care este nu din să un",
    "dutch": "de het een en van dat niet op te zijn met voor",
    "swedish": "och att det som en på är av för med inte till",
    "danish": "og at det som en på er af til med ikke den",
    "norwegian": "og at det som en på er av til med ikke den",
    "finnish": "ja on ei että oli se hän mutta ovat kun myös",
    "polish": "się nie na że do jest to jak ale oraz przez",
    "czech": "se na je že to do ale jako pro jsou byl",
    "slovak": "sa na je že to do ale ako pre sú bol",
    "hungarian": "az és hogy nem egy is meg de volt van",
    "turkish": "ve bir bu da de için ile çok daha olarak",
    "indonesian": "yang dan di dengan untuk ini itu dari tidak dalam",
    "vietnamese": "và của là có không được trong các những một",
}
_OTHER_SCRIPTS = (
    "arabic bulgarian chinese greek gujarati hebrew hindi japanese korean persian russian ukrainian"
)
# Text without spaces is counted in pairs of characters, which lists of words do not cover.
_FUNCTION_PAIRS = {"chinese": "(?!目的).?[的了是].?", "japanese": "[ぁ-ゖ]{2}|.?[のはをがに].?"}
_LEAST_MARKERS, _LEAST_MARKER_RATE, _LEAST_DOCUMENT_FRACTION = 2, 0.05, 0.02
# Each line has a language, and the words of its published list that are no function words.
_CONTENT_WORDS = Path(__file__).with_name("content_words.txt").read_text("utf-8").splitlines()


def _of_language(language: str, words: Iterable[str] = ()) -> set[str]:
    """`words` are the corpus's. An entry such as "qu'il" is split as text would be."""
    entries = english_stop_words() if language == "english" else lists.get_stop_words(language)
    found = {part for entry in entries for part in re.split("['’]", normalise(entry).strip())}
    found |= set(_MARKERS.get(language, "은 는 도" if language == "korean" else "").split())
    if pairs := _FUNCTION_PAIRS.get(language):
        found |= set(filter(re.compile(pairs).fullmatch, words))
    return found.difference(*(row.split() for row in _CONTENT_WORDS if row.startswith(language)))


def _languages(sample: sparse.csr_array, words: list[str]) -> tuple[dict[str, set], NDArray]:
    """The markers of each language, and each document's language: an index, or −1 if unknown."""
    foreign = [word for word in words if not word.isascii()]
    markers = {language: set(common.split()) for language, common in _MARKERS.items()}
    for language in _OTHER_SCRIPTS.split() if foreign else ():
        markers[language] = {word for word in _of_language(language, foreign) if not word.isascii()}
    column = {word: n for n, word in enumerate(words)}
    lengths, scores = sample.sum(axis=1), []
    for common in markers.values():
        hits = sample[:, sorted(column[word] for word in common if word in column)]
        count = hits.sum(axis=1)
        enough = (np.diff(hits.indptr) >= _LEAST_MARKERS) & (count >= _LEAST_MARKER_RATE * lengths)
        scores.append(count * enough)
    # Related languages share markers, and a tie goes to the one that fits the corpus better.
    table = np.array(scores, float)
    table *= 1 + 0.5 * table.sum(axis=1, keepdims=True) / max(table.sum(axis=1).max(), 1)
    return markers, np.where(table.any(axis=0), table.argmax(axis=0), -1)


def _detected(source: str, sample: sparse.csr_array, words: list[str]) -> set[str]:
    """In a mixed corpus, a word that is as usual in its English documents stays."""
    if not sample.nnz:
        return set()
    used = np.unique(sample.indices)
    sample, present = sample[:, used], [words[n] for n in used]
    languages, of_document = _languages(sample, present)

    def rates(documents: NDArray) -> NDArray:
        counts = sample[documents].sum(axis=0)
        return counts / max(counts.sum(), 1)

    found: set[str] = set()
    for number, (language, markers) in list(enumerate(languages.items()))[1:]:
        fraction, own = (of_document == number).mean(), rates(of_document == number)
        # Names such as Los Angeles and El Paso bring a few markers, and real sentences many.
        varied = len(markers.intersection(compress(present, own))) > 6
        if fraction >= (_LEAST_DOCUMENT_FRACTION if varied else 0.4):
            # Beside a rare language, documents that show none, such as headlines, are not in it.
            english = rates(of_document <= 0 if fraction < 0.15 else of_document == 0)
            found |= _of_language(language, words) - set(compress(present, english > own / 4))
            notices.warning(
                f"{source}: {language.title()} function words are left out (--stop-words "
                "none,english keeps them)"
            )
    return found


class StopWords:
    """`entries` are files, languages or `none`. They and `words` add to those found unaided."""

    def __init__(self, entries: Sequence[str | PathLike] = (), words: Iterable[str] = ()) -> None:
        self.automatic = True
        self.languages: list[str] = []
        self.own = {normalise(str(word)) for word in words}
        for entry in entries:
            if isinstance(entry, PathLike) or Path(entry).is_file():
                self._add_file(Path(entry))
            else:
                for name in entry.split(","):
                    self._add_name(name.strip())

    def _add_file(self, path: Path) -> None:
        with open_text(path) as stream:
            # Snowball's lists have comments after a bar.
            lines = (re.split(r"^#|\|", normalise(line))[0] for line in stream)
            self.own |= {word for line in lines for word in re.split(r"""[\s,;"'’\[\]]+""", line)}

    def _add_name(self, name: str) -> None:
        language = lists.LANGUAGE_MAPPING.get(name.lower(), name.lower())
        if language == "none":
            self.automatic = False
        elif language in lists.AVAILABLE_LANGUAGES:
            self.languages.append(language)
        elif Path(name).is_file():
            self._add_file(Path(name))
        else:
            known = ", ".join(sorted(lists.AVAILABLE_LANGUAGES))
            raise InputError(f"stop words {name!r}: no such file, and not none or one of {known}")

    def among(self, words: list[str], source: str, sample: sparse.csr_array | None) -> set[str]:
        """`sample` is some documents of a text. A corpus of counts has only those asked for."""
        found = self.own.union(*(_of_language(language, words) for language in self.languages))
        if self.automatic and sample is not None:
            found |= _of_language("english") | _detected(source, sample, words)
        found |= {word for word in words if word.startswith(LABEL)}
        return found - {""}
