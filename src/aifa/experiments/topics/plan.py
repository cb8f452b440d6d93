"""The topic experiment's grid, files and claims."""

from itertools import chain
from pathlib import Path
from typing import ClassVar

from aifa.approximations.protocols import SupportsExpectedLogWeights, SupportsExpectedWeights
from aifa.approximations.registry import build
from aifa.audit.provenance import Call, Files, Settings
from aifa.experiments.topics.sources import BUNDLED, CHECKSUMS, SHARDS, WIKIPEDIA, sources_of
from aifa.harness.grid import (
    CONTROL,
    covering,
    slug,
    start_label,
    start_points,
    trials_of,
)
from aifa.harness.plan import Claim, Plan, absent, download
from aifa.harness.rules import Cost, Rule, Wildcards
from aifa.processes.dirichlet import DirichletProcess

_SHARD_MEGABYTES = 400
# A counted article has about 150 distinct words, at 8 bytes each.
_ARTICLE_MEGABYTES = 1.2e-3
MODEL = (
    *("corpus", "vocabulary", "words", "training_documents", "test_documents", "concentration"),
    *("document_concentration", "document_atoms", "word_concentration"),
    *("start", "batch_size", "delay", "forgetting"),
)
# The traces do not depend on `start`, which only the grid uses.
STARTS = (
    *(key for key in MODEL if key != "start"),
    "starts.atoms",
    "starts.warm_after",
    "starts.batches",
)


class Topics(Plan):
    name = "topics"
    pair = ("fsd", "tsb")
    paper_section = "6.2"
    title = "Topic modelling"
    summary = (
        "The modified HDP is fitted by stochastic variational inference. The approximations share "
        "their start and order of batches, and are scored on held-out words of test documents."
    )
    tables: ClassVar = {
        "summary": "Held-out log-likelihood per word: mean and standard deviation across trials.",
        "scores": "The score and the number of live topics of each fit.",
        "traces": "The score during training, from cold and warm starts.",
        "words": "The largest topics of the first trial at the largest K.",
        "corpus": "What the corpus holds.",
    }
    figures: ClassVar = {
        "scores": "Score and live topics against K. Bars are one standard deviation across trials.",
        "traces": "The score against documents seen, from each kind of start.",
        "words": "The top words of the largest topics.",
    }
    claims: ClassVar = {
        "T1": Claim(
            "FSD and TSB give equally good topics",
            "similar at every K",
            "FSD − TSB within {margin:g} nats a word at every K",
            "scores",
            (*MODEL, "batches"),
            ("atoms",),
            fits=r"/(fsd|tsb)/K(?P<atoms>\d+)/",
            unit="nats a word, FSD − TSB",
        ),
        "T2": Claim(
            "Topics improve with K",
            "−7.30 at K=20 to −6.94 at 300",
            "slope against log K above 0",
            "scores",
            (*MODEL, "batches", "atoms"),
            fits="/(?P<name>fsd|tsb)/",
            unit="nats a word for each e-fold of K",
        ),
        "T3": Claim(
            "Each one's mode is a good start for the other",
            "within 0.5%",
            "a warm trace's largest change within {margin:.1%} of its first score",
            "traces",
            STARTS,
            fits=r"/(?P<name>fsd|tsb)/K\d+/from-(fsd|tsb)/",
            unit="relative change",
        ),
        "T4": Claim(
            "Cold starts end where warm starts do",
            "similar final scores",
            "final score, (cold − warm) ÷ |warm|, within {margin:.1%}; the cold fit and the warm "
            "one's ancestor both begin from the paper's random start",
            "traces",
            STARTS,
            fits=r"/(?P<name>fsd|tsb)/K\d+/(cold|from-fsd|from-tsb)/",
            unit="relative gap, cold − warm",
            note="It has no control, since it is about the optimiser's start and not the prior.",
        ),
    }

    def rules(self) -> list[Rule]:
        """Corpus → bag of words → fits over K → cold and warm starts."""
        fit = "{approximation}/K{atoms}/trials-{first}-{last}"
        trace = "{approximation}/K{atoms}/{start}/trials-{first}-{last}"
        return [
            Rule(
                "topics_download",
                outputs={"file": "data/raw/wikipedia/{shard}"},
                choices={"shard": absent("data/raw/wikipedia/{}", SHARDS)},
                call=self.download_call,
                log=self.log("download/{shard}"),
                cost=lambda wildcards: Cost(disk_megabytes=_SHARD_MEGABYTES),
                light=True,
            ),
            Rule(
                "topics_count",
                inputs=self.shard_inputs,
                outputs=self.shard_files("{shard}"),
                call=self.count,
                log=self.log("count/{shard}"),
                cost=self.count_cost,
            ),
            Rule(
                "topics_prepare",
                inputs=self.prepare_inputs,
                outputs=self.corpus_files,
                call=self.prepare,
                log=self.log("prepare"),
                cost=self.prepare_cost,
            ),
            Rule(
                "topics_fit",
                inputs=self.corpus_files,
                outputs={"fits": self.fit_file(fit)},
                call=self.fit,
                log=self.log(fit),
                cost=self.fit_cost,
                threads=self.settings["threads"],
                uses_gpu=True,
            ),
            Rule(
                "topics_trace",
                inputs=lambda wildcards: {
                    **self.corpus_files,
                    "sources": self.warm_starts(wildcards),
                },
                outputs={"fits": self.fit_file(trace)},
                call=self.fit,
                log=self.log(trace),
                cost=self.fit_cost,
                threads=self.settings["threads"],
                uses_gpu=True,
            ),
        ]

    def check(self) -> None:
        process = DirichletProcess(self.settings["concentration"])
        for name in self.settings["approximations"]:
            build(name, process, 2, needs=[SupportsExpectedWeights, SupportsExpectedLogWeights])

    def check_files(self) -> None:
        if self.settings["corpus"] != WIKIPEDIA:
            for path in chain(*self.sources().values()):
                self.require(Path(path).exists(), "topics", f"{path}: no such file or folder")

    def sources(self) -> dict[str, list[str]]:
        from aifa.readers.corpora.counts import find_vocabulary
        from aifa.readers.corpora.texts import COUNT_FORMATS, CorpusOptions, detect_format

        corpus, vocabulary = self.settings["corpus"], self.settings["vocabulary"]
        sources = sources_of(corpus)
        local = Path(sources[0])
        if corpus != WIKIPEDIA and not vocabulary and local.is_file():
            counted = detect_format(local, CorpusOptions()) in COUNT_FORMATS
            vocabulary = counted and find_vocabulary(local)
        return {
            "sources": sources,
            "vocabularies": [str(Path(vocabulary).expanduser())] if vocabulary else [],
        }

    def download_call(self, wildcards: Wildcards) -> Call:
        url, name = (
            self.settings["download_url"].replace("{file}", wildcards.shard),
            wildcards.shard,
        )
        return download(url=url, checksum=CHECKSUMS.get(name), name=name)

    @property
    def _reading(self) -> Settings:
        return self.pick("text_column", "encoding") | {
            "sections": self.settings["corpus"] == BUNDLED
        }

    def shard_inputs(self, wildcards: Wildcards) -> Files:
        source = sources_of(WIKIPEDIA)[SHARDS.index(wildcards.shard)]
        return {"source": source, "vocabularies": self.sources()["vocabularies"]}

    def shard_files(self, shard: str) -> dict[str, str]:
        return {
            "part": self.data(f"shards/{shard}.npz"),
            "entries": self.data(f"shards/{shard}.npy"),
        }

    def _sample_sizes(self, wildcards: Wildcards) -> dict[str, int]:
        """The shards are equally long, so each gives an equal part of the sample."""
        place = SHARDS.index(wildcards.shard)
        sizes = self.pick("training_documents", "test_documents")
        parts = {key: len(range(place, size, len(SHARDS))) for key, size in sizes.items()}
        return parts | {"training_documents": max(parts["training_documents"], 1)}

    def count(self, wildcards: Wildcards) -> Call:
        settings: Settings = self._sample_sizes(wildcards)
        seed = self.seed("corpus", wildcards.shard)
        return self.call("shards:count", reading=self._reading, seed=seed, **settings)

    def count_cost(self, wildcards: Wildcards) -> Cost:
        documents = sum(self._sample_sizes(wildcards).values())
        return Cost(400 + documents / 200, 5 + documents * 5e-4, documents * _ARTICLE_MEGABYTES)

    def prepare_inputs(self, wildcards: Wildcards) -> Files:
        files = self.sources()
        if self.settings["corpus"] != WIKIPEDIA:
            return files
        parts, counted = zip(*(self.shard_files(shard).values() for shard in SHARDS), strict=True)
        return {"parts": [*parts], "counted": [*counted], "vocabularies": files["vocabularies"]}

    def prepare(self, wildcards: Wildcards) -> Call:
        settings: Settings = self.pick("words")
        settings |= {"reading": self._reading, "seed": self.seed("corpus")}
        if self.settings["corpus"] == WIKIPEDIA:
            return self.call("shards:join", **settings)
        sizes = self.pick("training_documents", "test_documents")
        return self.call("prepare:prepare", **settings, **sizes)

    def prepare_cost(self, wildcards: Wildcards) -> Cost:
        if self.settings["corpus"] == WIKIPEDIA:
            documents = min(self.settings["training_documents"], 6_500_000)
            return Cost(500 + documents**0.5, 10 + documents * 1e-4, documents * _ARTICLE_MEGABYTES)
        path = Path(sources_of(self.settings["corpus"])[0])
        size = sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())
        return Cost(700 + min(1800, size / 2e5), 5 + size * 1e-6, 4 * size / 1e6)

    @property
    def corpus_files(self) -> dict[str, str]:
        return {"corpus": self.data("corpus.npz"), "entries": self.data("entries.npy")}

    def _course(self, wildcards: Wildcards) -> Settings:
        """How a run starts, how long it lasts, and when its state is kept."""
        kind, starts = wildcards.get("start"), self.settings["starts"]
        course = self.pick("start", "batches", "delay") | {
            "traced": kind is not None,
            "keep_after": None,
        }
        if kind == "long":
            return course | {"batches": self.settings["long_run"]["batches"]}
        if kind == "cold":
            # The warm starts descend from this one, so it always has the paper's start.
            course |= {"start": "random", "keep_after": starts["warm_after"]}
            # No claim reads the control's cold trace, so it stops there.
            only_a_source = self.approximation(wildcards) not in self.settings["approximations"]
            return course | {"batches": starts["warm_after" if only_a_source else "batches"]}
        if kind == "other":
            batches = min(starts["batches"], self.settings["batches"])
            return course | {"batches": batches, "start": "clusters"}
        if kind:
            start = start_label(kind, [CONTROL, *self.settings["approximations"]])
            return course | {
                "batches": starts["batches"],
                "start": start,
                "delay": starts["warm_after"],
            }
        return course

    def fit(self, wildcards: Wildcards) -> Call:
        name, atoms = self.approximation(wildcards), int(wildcards.atoms)
        settings = self._course(wildcards) | self.trial_seeds(wildcards, atoms)
        settings |= self.pick("concentration", "batch_size", "forgetting")
        settings |= {
            "model": self.pick("document_concentration", "document_atoms", "word_concentration")
        }
        return self.call(
            "fit:fit", [name], approximation=name, atoms=atoms, device=self.torch_device, **settings
        )

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        atoms, trials = int(wildcards.atoms), len(trials_of(wildcards))
        visits = self._course(wildcards)["batches"] * self.settings["batch_size"]
        visits += 20 * self.settings["test_documents"]
        held = max(self.settings["words"], 8000) * atoms * (60 + 12 * trials) / 2**20
        keeps_state = wildcards.get("start") == "cold"
        stored = 0.1 + keeps_state * trials * self.settings["words"] * atoms * 4e-6
        each = (150 + atoms) * (1.1e-6 if self.torch_device else 5e-7)
        return Cost(700 + held, 5 + trials * visits * each, stored)

    def _files(self, point: str, trials: int | None = None) -> list[str]:
        return self.trial_files(
            point, trials or self.settings["trials"], self.settings["trials_per_job"]
        )

    def warm_starts(self, wildcards: Wildcards) -> list[str]:
        if not wildcards.start.startswith("from-"):
            return []
        point = f"{wildcards.start.removeprefix('from-')}/K{wildcards.atoms}/cold"
        return covering(
            self._files(point, max(self.settings["trials"], int(wildcards.last))), wildcards
        )

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        names, atoms = self.settings["approximations"], self.settings["starts"]["atoms"]
        grid = [f"{slug(name)}/K{k}" for name, k in self.grid_points()]
        runs = start_points(names, atoms) + [f"{slug(name)}/K{atoms}/other" for name in names]
        runs += self.control_starts()
        long_run = self.settings["long_run"]
        longest = [
            f"{slug(name)}/K{long_run['atoms']}/long" for name in names if long_run["batches"]
        ]
        return {
            "prepared": self.corpus_files["corpus"],
            "fits": [file for point in grid for file in self._files(point)],
            "runs": [file for point in runs for file in self._files(point)],
            "long_runs": [file for point in longest for file in self._files(point, 1)],
        }

    def tabulate(self, wildcards: Wildcards) -> Call:
        return self.call("tabulate:tabulate", **self.pick("trials"))
