"""The files, settings and seeds of the jobs in `workflow/rules/topics.smk`."""

from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path

from aifa.approximations.protocols import SupportsExpectedLogWeights, SupportsExpectedWeights
from aifa.approximations.registry import build
from aifa.exceptions import NEEDS_GENSIM
from aifa.experiments.topics import costs
from aifa.experiments.topics.sources import (
    ARTICLE_PARTS,
    ARTICLES,
    BUNDLED,
    CHECKSUMS,
    COUNTS,
    COUNTS_CONTENTS,
    PINNED,
    SHARDS,
    SUMS,
    WIKIPEDIA,
    WORDS,
    sources_of,
)
from aifa.experiments.topics.statements import PAIR
from aifa.harness.experiment import FETCH, Download, Experiment, csv_files, paper_config
from aifa.harness.grid import CONTROL, cold_and_warm_starts, slug, start_label
from aifa.harness.plan import Job, Plan, files_of
from aifa.harness.provenance import Files, Settings, flatten
from aifa.processes.dirichlet import DirichletProcess

_SIZES = ("training_documents", "test_documents")


class Topics(Experiment):
    name, pair = "topics", PAIR

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        plan.pinned |= {path: CHECKSUMS.get(Path(path).name, "") for path in sources_of(WIKIPEDIA)}
        plan.pinned |= PINNED
        self._reading = self.pick("text_column", "encoding")
        self._reading["sections"] = self.settings["corpus"] == BUNDLED

    def check(self) -> None:
        self.check_corpus()
        process = DirichletProcess(self.settings["concentration"])
        for name in self.settings["approximations"]:
            build(name, process, 2, needs=[SupportsExpectedWeights, SupportsExpectedLogWeights])

    def check_corpus(self) -> None:
        self.require(find_spec("gensim") is not None, "corpus", NEEDS_GENSIM)
        for path in [*sources_of(self.settings["corpus"]), *self.vocabularies]:
            found = path in self.plan.pinned or Path(path).exists()
            self.require(found, "corpus", f"{path}: no such file or folder")

    def download(self, path: str) -> Download | None:
        name, urls, steps = (
            Path(path).name,
            self.settings["reference_urls"],
            f"{self.package}.downloads",
        )
        url, checksum = self.settings["download_url"], self.plan.pinned.get(path, "")
        if path == SUMS:
            hub = {"hub_url": paper_config()["topics"]["download_url"], "known": CHECKSUMS}
            return Download(f"{steps}:list_checksums", {"url": url, "shards": SHARDS, **hub})
        if path == ARTICLES:
            settings = {"url": urls["articles"], "parts": ARTICLE_PARTS, "checksum": checksum}
            return Download(f"{steps}:join_articles", settings)
        if path == COUNTS:
            inputs = {"articles": ARTICLES, "words": WORDS}
            return Download(f"{steps}:count_articles", {"checksum": COUNTS_CONTENTS}, inputs)
        if path == WORDS or path in sources_of(WIKIPEDIA):
            url = urls["words"] if path == WORDS else url.replace("{file}", name)
            return Download(FETCH, {"url": url, "name": name, "checksum": checksum})
        return None

    @cached_property
    def vocabularies(self) -> list[str]:
        """The word list that the config names, or that lies beside a file of counts."""
        corpus, vocabulary = self.settings["corpus"], self.settings["vocabulary"]
        local, vocabulary = Path(sources_of(corpus)[0]), vocabulary or (corpus == COUNTS and WORDS)
        if corpus not in (BUNDLED, WIKIPEDIA) and not vocabulary and local.is_file():
            from aifa.readers.corpora.counts import find_vocabulary
            from aifa.readers.corpora.texts import COUNT_FORMATS, CorpusOptions, detect_format

            counted = detect_format(local, CorpusOptions()) in COUNT_FORMATS
            vocabulary = counted and find_vocabulary(local)
        return [str(Path(vocabulary).expanduser())] if vocabulary else []

    def count(self, shard: str) -> Job:
        """The shards are equally long, so each gives an equal part of the sample."""
        place = SHARDS.index(shard)
        sizes = {key: len(range(place, self.settings[key], len(SHARDS))) for key in _SIZES}
        sizes["training_documents"] = max(sizes["training_documents"], 1)
        return self.job(
            "shards:count",
            {
                "part": f"data/topics/shards/{shard}.npz",
                "entries": f"data/topics/shards/{shard}.npy",
            },
            {
                "source": sources_of(WIKIPEDIA)[place],
                "sums": SUMS,
                "vocabularies": self.vocabularies,
            },
            {"reading": self._reading, "seed": self.seed("corpus", shard), **sizes},
            cost=costs.count,
        )

    @cached_property
    def texts(self) -> Files:
        """What the corpus is made from: the counted shards of Wikipedia, or else its own files."""
        if self.settings["corpus"] != WIKIPEDIA:
            return {"sources": sources_of(self.settings["corpus"])}
        parts, counted = zip(*(flatten(self.count(shard).outputs) for shard in SHARDS), strict=True)
        return {"parts": [*parts], "counted": [*counted]}

    @cached_property
    def prepare(self) -> Job:
        sharded = self.settings["corpus"] == WIKIPEDIA
        settings = self.pick("words", *(() if sharded else _SIZES))
        settings |= {"contents": COUNTS_CONTENTS} if self.settings["corpus"] == COUNTS else {}
        return self.job(
            "shards:join" if sharded else "prepare:prepare",
            {"corpus": "data/topics/corpus.npz", "entries": "data/topics/entries.npy"},
            {**self.texts, "vocabularies": self.vocabularies},
            settings | {"reading": self._reading, "seed": self.seed("corpus")},
            cost=costs.join if sharded else costs.prepare,
        )

    def _course(self, name: str, start: str) -> Settings:
        """How a traced fit starts, how long it lasts, and when its state is kept."""
        starts = self.settings["starts"]
        if start == "long":
            return {"batches": self.settings["long_run"]["batches"]}
        if start == "cold":
            # No claim reads the control's cold trace, so it stops where the warm starts begin.
            batches = starts["batches" if name in self.settings["approximations"] else "warm_after"]
            # The warm starts descend from this one, so it always has the paper's start.
            return {"start": "random", "keep_after": starts["warm_after"], "batches": batches}
        if start == "other":
            return {
                "start": "clusters",
                "batches": min(starts["batches"], self.settings["batches"]),
            }
        label = start_label(start, [CONTROL, *self.settings["approximations"]])
        return {"start": label, "batches": starts["batches"], "delay": starts["warm_after"]}

    def _fit(self, approximation: str, atoms: int, first: int, last: int) -> Settings:
        model = self.pick("document_concentration", "document_atoms", "word_concentration")
        settings = self.pick(
            "start", "batches", "delay", "concentration", "batch_size", "forgetting"
        )
        settings |= {"approximation": self.approximation(approximation), "atoms": atoms}
        settings |= {"model": model, "device": self.torch_device, "keep_after": None}
        return settings | self.trials(first, last, atoms)

    def fit(self, approximation: str, atoms: int, first: int, last: int) -> Job:
        settings: Settings = self._fit(approximation, atoms, first, last) | {"traced": False}
        fits = {"fits": f"fits/topics/{approximation}/K{atoms}/trials-{first}-{last}.npz"}
        names = [settings["approximation"]]
        return self.job("fit:fit", fits, self.prepare.outputs, settings, names, costs.fit)

    def trace(self, approximation: str, atoms: int, start: str, first: int, last: int) -> Job:
        settings: Settings = self._fit(approximation, atoms, first, last) | {"traced": True}
        source = partial(self.trace, start.removeprefix("from-"), atoms, "cold")
        sources = self.covering(source, first, last) if start.startswith("from-") else []
        return self.job(
            "fit:fit",
            {"fits": f"fits/topics/{approximation}/K{atoms}/{start}/trials-{first}-{last}.npz"},
            {**self.prepare.outputs, "sources": sources},
            settings | self._course(settings["approximation"], start),
            [settings["approximation"]],
            costs.fit,
        )

    @cached_property
    def fits(self) -> list[str]:
        """Each approximation and K."""
        return files_of(self.at_each(self.fit, ((slug(n), k) for n, k in self.grid_points())))

    @cached_property
    def traces(self) -> list[str]:
        """Each approximation from a random start, from each other's state, and from clusters."""
        names, atoms = self.settings["approximations"], self.settings["starts"]["atoms"]
        starts = cold_and_warm_starts(names) + [(slug(name), "other") for name in names]
        cells = ((name, atoms, start) for name, start in starts + self.control_starts())
        return files_of(self.at_each(self.trace, cells))

    @cached_property
    def long_runs(self) -> list[str]:
        long_run = self.settings["long_run"]
        names = self.settings["approximations"] if long_run["batches"] else []
        cells = ((slug(name), long_run["atoms"], "long") for name in names)
        return files_of(self.at_each(self.trace, cells, trials=1))

    @cached_property
    def tabulate(self) -> Job:
        tables = self.table_names("summary", "scores", "traces", "words", "corpus")
        fits = {"fits": self.fits, "runs": self.traces, "long_runs": self.long_runs}
        inputs: Files = {**fits, "prepared": self.prepare.file}
        return self.job("tabulate:tabulate", tables, inputs, self.pick("trials"))

    @cached_property
    def plot(self) -> Job:
        figures = self.figure_names("scores", "traces", "words")
        return self.job("plot:plot", figures, csv_files(self.tabulate))
