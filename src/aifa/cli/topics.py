"""`aifa topics`."""

import csv
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from aifa.cli import shared
from aifa.cli.shared import MODEL_ATOMS, PATH, check_output, progress, show
from aifa.data.corpora.texts import FORMATS, CorpusOptions
from aifa.exceptions import InputError
from aifa.notices import notices

_OUTPUTS = ("model.npz", "topics.csv", "documents.csv")
_MOST_PARAMETERS = 100_000_000
_COHERENCE_SAMPLE = 2000


def _fit(
    bag: Any, vocabulary: list[str], prior: Any, start: str, batches: int | None, seed: int
) -> Any:
    import numpy as np

    from aifa.models.topics import TopicModel, svi
    from aifa.models.topics.start import start_state
    from aifa.models.topics.state import Hyperparameters
    from aifa.numerics.seeds import generator

    if prior.atoms * len(vocabulary) > _MOST_PARAMETERS:
        raise InputError(
            f"topics × words is above the limit of {_MOST_PARAMETERS:,}; lower --atoms"
        )
    settings = Hyperparameters()
    state = start_state(generator(seed, "start"), bag, prior.atoms, settings, start)
    run = svi.Fit(bag, state, prior, settings, svi.Schedule(), seed)
    batches = batches or int(np.clip(2 * len(bag) // run.batch_size, 100, 4000))
    for number in progress(range(1, batches + 1), "fitting"):
        run.step(number)
    order = np.argsort(-svi.word_shares(state), kind="stable")
    log_weights = prior.expected_log_weights(state.stick_counts)
    return TopicModel(vocabulary, state.word_counts[:, order], log_weights[order], settings)


def _write_documents(path: Path, model: Any, bag: Any, names: list[str] | None) -> Any:
    """Returns each topic's share of all words."""
    import numpy as np

    from aifa.data.storage import as_text

    atoms, done = len(model.topic_word), 0
    totals, layout = np.zeros(atoms), ",".join(["%.4g"] * atoms)
    with path.open("w", encoding="utf-8", newline="") as stream:
        start = csv.writer(stream, lineterminator=",")
        stream.write(",".join(["document", "words", *(f"topic_{k}" for k in range(atoms))]) + "\n")
        for chunk in progress(bag.chunks(), "documents"):
            shares, lengths = model.topic_shares(chunk), chunk.sum(axis=1)
            totals += lengths @ shares
            for row, length in zip(shares.tolist(), lengths, strict=True):
                name = as_text(" ".join(names[done].splitlines())) if names else done + 1
                start.writerow([name, int(length)])
                stream.write(layout % tuple(row) + "\n")
                done += 1
    return totals / totals.sum()


@click.command()
@click.argument("corpus", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The folder to write to.")
@click.option(
    "--atoms", type=MODEL_ATOMS, default=100, show_default=True, help="K, the most topics."
)
@click.option("--approximation", default="fsd", show_default=True, help="fsd, tsb or module:Class.")
@click.option("--vocabulary", type=PATH, help="A file with one word on each line.")
@click.option(
    "--words",
    type=click.IntRange(2, 10**6),
    default=8000,
    show_default=True,
    help="The size of a vocabulary that is chosen from the text.",
)
@click.option("--batches", type=click.IntRange(1), help="Default: two passes, within 100 to 4,000.")
@click.option("--start", type=click.Choice(["clusters", "random"]), default="clusters")
@click.option("--model", "saved", type=PATH, help="Apply this saved model instead of fitting.")
@click.option("--format", type=click.Choice(FORMATS), help="If it is not detected.")
@click.option("--text-column", help="The column or field that holds the text.")
@shared.encoding_option
@shared.seed_option
@shared.json_option
def topics(
    corpus: Path,
    output: Path,
    atoms: int,
    approximation: str,
    words: int,
    batches: int | None,
    start: str,
    saved: Path | None,
    seed: int,
    as_json: bool,
    **reading: Any,
) -> None:
    """Fit topics to a corpus. Writes model.npz, topics.csv and documents.csv."""
    import numpy as np

    from aifa.approximations.registry import build
    from aifa.data import storage
    from aifa.data.corpora import build as corpora
    from aifa.models.topics import TopicModel
    from aifa.models.topics.describe import describe_topics
    from aifa.processes.dirichlet import DirichletProcess

    options = CorpusOptions(**reading)
    for name in _OUTPUTS:
        check_output(
            output / name, corpus, options.vocabulary, saved, saved and saved / "model.npz"
        )
    if corpus.is_dir() and output.resolve().is_relative_to(corpus.resolve()):
        raise InputError(f"{output}: is inside the corpus; choose a folder outside it")
    prior = build(approximation, DirichletProcess(), atoms, needs=["expected_log_weights"])
    model = TopicModel.load(saved) if saved else None
    # The bags can be as large as the corpus, so they go on the output's disk, not in /tmp.
    near = next(folder for folder in (output / "x").absolute().parents if folder.exists())
    with (
        tempfile.TemporaryDirectory(prefix=storage.PARTIAL, dir=near) as scratch,
        ExitStack() as stack,
    ):
        known = model.vocabulary if model else None
        spool = corpora.spool_corpus(corpus, options, Path(scratch, "all.npy"), known, progress)
        rows = np.arange(len(spool.bag))
        vocabulary = known or corpora.choose_vocabulary(spool, rows, words)
        bag, tally = corpora.write_bag(spool, rows, vocabulary, Path(scratch, "bag.npy"), corpus)
        model = model or _fit(bag, vocabulary, prior, start, batches, seed)
        files = [stack.enter_context(storage.replacing(output / name)) for name in _OUTPUTS]
        shares = _write_documents(files[2], model, bag, spool.names)
        sample = bag.take(
            np.sort(np.random.default_rng(seed).permutation(rows)[:_COHERENCE_SAMPLE])
        )
        table = describe_topics(model, shares, sample)
        storage.write_table(files[1], table)
        model.save(files[0])

    live = int(table["live"].sum())
    collapsed = len(table) > 1 and bool(shares.max() > 0.8)
    if collapsed and not saved:
        notices.warning(
            f"the fit has collapsed: one topic holds {shares.max():.0%} of the words. The corpus "
            "may be too small or too uniform, or the start too weak"
        )
    result = {
        "output": str(output),
        "atoms": len(table),
        "live_topics": live,
        "collapsed": collapsed,
    }
    result |= tally._asdict() | {"vocabulary": len(vocabulary)}
    lines = [
        f"{tally.documents:,} documents ({tally.empty_documents:,} empty, "
        f"{tally.one_word_documents:,} of one word), {len(vocabulary):,} distinct words",
        f"{live} of {len(table)} topics are live. The largest:",
        *(
            f"  {row.share:5.1%}  {row.words}"
            for row in table.nlargest(min(live, 5), "share").itertuples()
        ),
    ]
    if saved:
        scores = model.score(sample, seed)
        result["score"] = np.nan if np.isnan(scores).all() else np.nanmean(scores)
        lines.append(f"held-out log-likelihood per word: {result['score']:.3f}")
    show(result, [*lines, f"Wrote {', '.join(_OUTPUTS)} to {output}"], as_json)
