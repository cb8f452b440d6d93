"""`aifa topics`."""

import csv
import shutil
import tempfile
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from aifa.cli import shared
from aifa.cli.shared import MODEL_ATOMS, PATH, check_output, progress, show
from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.corpora.texts import FORMATS, CorpusOptions, detect_format, read_documents

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from aifa.models.topics.training import OnProportions

_OUTPUTS = ("model.npz", "topics.csv", "documents.csv", "topics.html")


def _proportions_writer(stream: TextIO, atoms: int, names: list[str] | None) -> "OnProportions":
    """Writes the header of documents.csv, and gives the function that writes its rows."""
    from aifa.data.storage import as_text

    start, row_format = csv.writer(stream, lineterminator=","), ",".join(["%.4g"] * atoms)
    labels = (as_text(" ".join(name.splitlines())) for name in names) if names else count(1)
    stream.write(",".join(["document", "words", *(f"topic_{k}" for k in range(atoms))]) + "\n")

    def write(proportions: "NDArray", lengths: "NDArray") -> None:
        for row, length in zip(proportions.tolist(), lengths, strict=True):
            start.writerow([next(labels), int(length)])
            stream.write(row_format % tuple(row) + "\n")

    return write


def _with_column_of_the_fit(corpus: Path, options: CorpusOptions, column: str) -> CorpusOptions:
    """A new corpus may have another format than the model's had, so it need not have the column."""
    named = options._replace(text_column=column)
    was_disabled, notices.disabled = notices.disabled, True  # the real reading gives the notes
    try:
        next(read_documents([corpus], named), None)
        return named
    except InputError:
        pass
    finally:
        notices.disabled = was_disabled
    if detect_format(corpus, options) in ("csv", "xlsx", "parquet", "json", "jsonl"):
        notices.warning(
            f"{corpus}: has no text under {column!r}, which the model was fitted to; if its text "
            "is not found under a usual name, give --text-column"
        )
    return options


@click.command()
@click.argument("corpus", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The folder to write to.")
@click.option(
    "--atoms", type=MODEL_ATOMS, default=100, show_default=True, help="K, the most topics."
)
@click.option("--approximation", default="fsd", show_default=True, help="fsd, tsb or module:Class.")
@click.option("--vocabulary", type=PATH, help="A word on each line, or gensim's dictionary.")
@click.option(
    "--words",
    type=click.IntRange(2, 10**6),
    default=8000,
    show_default=True,
    help="The size of a vocabulary that is chosen from the text.",
)
@click.option(
    "--stop-words",
    multiple=True,
    metavar="FILE|LANGUAGE|none",
    help="More words to leave out. `none` turns off those that are found unaided.",
)
@click.option(
    "--max-document-share",
    type=click.FloatRange(0, 1, min_open=True),
    default=1.0,
    help="Leave out words that are in more than this share of the documents.",
)
@click.option("--batches", type=click.IntRange(1), help="Of 500 documents. Default: 600 to 2,000.")
@click.option("--start", type=click.Choice(["clusters", "random"]), default="clusters")
@click.option("--model", "saved", type=PATH, help="Apply this saved model instead of fitting.")
@click.option("--format", type=click.Choice(FORMATS), help="If it is not detected.")
@click.option("--text-column", help="The column or field that holds the text.")
@click.option("--sheet", help="The worksheet, if a workbook has several.")
@shared.encoding_option
@shared.seed_option
@shared.json_option
def topics(
    corpus: Path,
    output: Path,
    stop_words: tuple[str, ...],
    saved: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Fit topics to a corpus. Writes model.npz, topics.csv, documents.csv and topics.html."""
    import numpy as np

    from aifa.data import storage
    from aifa.models.topics.model import FittedTopicModel, TopicModel
    from aifa.models.topics.page import Page
    from aifa.models.topics.training import Settings, analyse
    from aifa.readers.corpora.build import spool_corpus
    from aifa.readers.corpora.function_words import StopWords
    from aifa.readers.corpora.splitting import VERSION

    options, settings = shared.pop_options(CorpusOptions, flags), Settings(**flags)
    inputs = corpus, options.vocabulary, saved, saved and saved / "model.npz"
    for name in _OUTPUTS:
        check_output(output / name, *inputs, *map(Path, stop_words))
    if corpus.is_dir() and output.resolve().is_relative_to(corpus.resolve()):
        raise InputError(f"{output}: is inside the corpus; choose a folder outside it")
    if saved and (stop_words or settings.max_document_share < 1):
        raise InputError("--model brings its own words, so it takes no flag that chooses them")
    settings.checked_prior()
    model, stop = TopicModel.load(saved)._parameters if saved else None, StopWords(stop_words)
    if model and model.text_column and not options.text_column:
        options = _with_column_of_the_fit(corpus, options, model.text_column)
    known, version = (model.vocabulary, model.splitting) if model else (None, VERSION)
    # The bags can be as large as the corpus, so they go on the output's disk, not in /tmp.
    near = next(folder for folder in (output / "x").absolute().parents if folder.exists())
    with (
        tempfile.TemporaryDirectory(prefix=storage.PARTIAL, dir=near) as scratch,
        ExitStack() as stack,
    ):
        atoms, bag = model.atoms if model else settings.atoms, Path(scratch, "all.npy")
        page = Page(stack.enter_context(tempfile.TemporaryFile(dir=scratch)), atoms)
        spool = spool_corpus(corpus, options, bag, known, progress, version, stop, page.add_text)
        rows = Path(scratch, "documents.csv")
        with rows.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            write = _proportions_writer(stream, atoms, spool.names)

            def report(proportions: "NDArray", lengths: "NDArray") -> None:
                write(proportions, lengths)
                page.add_proportions(proportions, lengths)

            analysis = analyse(
                spool,
                str(corpus),
                Path(scratch),
                settings,
                progress,
                options.text_column,
                model,
                report,
            )
        fit = FittedTopicModel._from_analysis(analysis)
        files = [stack.enter_context(storage.replacing(output / name)) for name in _OUTPUTS]
        fit.save(files[0])
        storage.write_table(files[1], fit.topics)
        shutil.move(rows, files[2])
        files[3].write_bytes(page.render(corpus.name, fit, spool).encode(errors="replace"))

    result, lines = {"output": str(output)} | fit.to_dict(), [str(fit)]
    if saved:
        scores = fit.score(analysis.sample, settings.seed)
        result["score"] = np.nan if np.isnan(scores).all() else np.nanmean(scores)
        lines.append(f"held-out log-likelihood per word: {result['score']:.3f}")
    show(result, [*lines, f"Wrote {', '.join(_OUTPUTS)} to {output}"], as_json)
