"""The topic experiment's grid, files and claims."""

from itertools import chain
from pathlib import Path
from typing import Any, ClassVar

from aifa.approximations.protocols import SupportsExpectedLogWeights, SupportsExpectedWeights
from aifa.approximations.registry import build
from aifa.experiments.topics.sources import BUNDLED, CHECKSUMS, SHARDS, WIKIPEDIA, sources_of
from aifa.harness.grid import (
    CONTROL,
    Wildcards,
    covering,
    slug,
    start_cells,
    start_label,
    trials_of,
)
from aifa.harness.plan import Claim, Cost, Plan, describe_step
from aifa.processes.dirichlet import DirichletProcess

_OTHER_START = {"clusters": "random", "random": "clusters"}
MODEL = (
    *("corpus", "vocabulary", "words", "training_documents", "test_documents", "concentration"),
    *("document_concentration", "document_atoms", "word_concentration"),
    *("start", "batch_size", "delay", "forgetting"),
)
STARTS = (*MODEL, "starts.atoms", "starts.warm_after", "starts.batches")


class Topics(Plan):
    name = "topics"
    pair = ("fsd", "tsb")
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
        ),
        "T2": Claim(
            "Topics improve with K",
            "−7.30 at K=20 to −6.94 at 300",
            "slope against log K above 0",
            "scores",
            (*MODEL, "batches", "atoms"),
        ),
        "T3": Claim(
            "Each one's mode is a good start for the other",
            "within 0.5%",
            "a warm trace's largest change within {margin:.1%} of its first score",
            "traces",
            STARTS,
        ),
        "T4": Claim(
            "Cold starts end where warm starts do",
            "similar final scores",
            "final score from the random start, (cold − warm) ÷ |warm|, within {margin:.1%}",
            "traces",
            STARTS,
        ),
    }

    def check(self) -> None:
        process = DirichletProcess(self.settings["concentration"])
        for name in self.settings["approximations"]:
            build(name, process, 2, needs=[SupportsExpectedWeights, SupportsExpectedLogWeights])

    def check_files(self) -> None:
        if self.settings["corpus"] != WIKIPEDIA:
            for path in chain(*self.sources(None).values()):
                self.require(Path(path).exists(), "topics", f"{path}: no such file or folder")

    def sources(self, wildcards: Wildcards) -> dict[str, list[str]]:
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

    def download(self, wildcards: Wildcards) -> str:
        url, name = (
            self.settings["download_url"].replace("{file}", wildcards.shard),
            wildcards.shard,
        )
        return describe_step("downloads:fetch", url=url, checksum=CHECKSUMS.get(name), name=name)

    @property
    def _reading(self) -> dict[str, Any]:
        return self.pick("text_column", "encoding") | {
            "sections": self.settings["corpus"] == BUNDLED
        }

    def shard_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        source = sources_of(WIKIPEDIA)[SHARDS.index(wildcards.shard)]
        return {"source": source, "vocabularies": self.sources(wildcards)["vocabularies"]}

    def shard_files(self, shard: str) -> dict[str, str]:
        return {
            "part": self.data(f"shards/{shard}.npz"),
            "entries": self.data(f"shards/{shard}.npy"),
        }

    def _shares(self, wildcards: Wildcards) -> dict[str, int]:
        """The shards are equally long, so each gives an equal share of the sample."""
        place = SHARDS.index(wildcards.shard)
        sizes = self.pick("training_documents", "test_documents")
        shares = {key: len(range(place, size, len(SHARDS))) for key, size in sizes.items()}
        return shares | {"training_documents": max(shares["training_documents"], 1)}

    def count(self, wildcards: Wildcards) -> str:
        settings: dict[str, Any] = self._shares(wildcards)
        seed = self.seed("corpus", wildcards.shard)
        return self.step("shards:count", reading=self._reading, seed=seed, **settings)

    def count_cost(self, wildcards: Wildcards) -> Cost:
        documents = sum(self._shares(wildcards).values())
        return Cost(400 + documents / 200, 20 + documents * 5e-4)

    def prepare_inputs(self, wildcards: Wildcards) -> dict[str, list[str]]:
        files = self.sources(wildcards)
        if self.settings["corpus"] != WIKIPEDIA:
            return files
        parts, counted = zip(*(self.shard_files(shard).values() for shard in SHARDS), strict=True)
        return {"parts": [*parts], "counted": [*counted], "vocabularies": files["vocabularies"]}

    def prepare(self, wildcards: Wildcards) -> str:
        settings: dict[str, Any] = self.pick("words")
        settings |= {"reading": self._reading, "seed": self.seed("corpus")}
        if self.settings["corpus"] == WIKIPEDIA:
            return self.step("shards:join", **settings)
        sizes = self.pick("training_documents", "test_documents")
        return self.step("prepare:prepare", **settings, **sizes)

    def prepare_cost(self, wildcards: Wildcards) -> Cost:
        if self.settings["corpus"] == WIKIPEDIA:
            documents = min(self.settings["training_documents"], 6_500_000)
            return Cost(500 + documents**0.5, 60 + documents * 1e-4)
        path = Path(sources_of(self.settings["corpus"])[0])
        size = sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())
        return Cost(700 + min(1800, size / 2e5), 30 + size * 2e-6)

    @property
    def corpus_files(self) -> dict[str, str]:
        return {"corpus": self.data("corpus.npz"), "entries": self.data("entries.npy")}

    def _course(self, wildcards: Wildcards) -> dict[str, Any]:
        """How a run starts, how long it lasts, and when its state is kept."""
        kind, starts = wildcards.get("start"), self.settings["starts"]
        course = self.pick("start", "batches", "delay") | {
            "traced": kind is not None,
            "keep_after": None,
        }
        if kind == "long":
            return course | {"batches": self.settings["long_run"]["batches"]}
        if kind == "cold":
            return course | {"batches": starts["batches"], "keep_after": starts["warm_after"]}
        if kind == "other":
            return course | {
                "batches": starts["batches"],
                "start": _OTHER_START[self.settings["start"]],
            }
        if kind:
            start = start_label(kind, [CONTROL, *self.settings["approximations"]])
            return course | {
                "batches": starts["batches"],
                "start": start,
                "delay": starts["warm_after"],
            }
        return course

    def fit(self, wildcards: Wildcards) -> str:
        name, atoms = self.approximation(wildcards), int(wildcards.atoms)
        settings = self._course(wildcards) | self.trial_seeds(wildcards, atoms)
        settings |= self.pick("concentration", "batch_size", "forgetting")
        settings |= {
            "model": self.pick("document_concentration", "document_atoms", "word_concentration")
        }
        return self.step(
            "fit:fit", [name], approximation=name, atoms=atoms, device=self.torch_device, **settings
        )

    def fit_cost(self, wildcards: Wildcards) -> Cost:
        atoms, trials = int(wildcards.atoms), len(trials_of(wildcards))
        visits = self._course(wildcards)["batches"] * self.settings["batch_size"]
        visits += 20 * self.settings["test_documents"]
        held = max(self.settings["words"], 8000) * atoms * (60 + 12 * trials) / 2**20
        return Cost(700 + held, 30 + trials * visits * (200 + atoms) * 1e-6)

    def _cell(self, cell: str, trials: int | None = None) -> list[str]:
        return self.trial_files(
            cell, trials or self.settings["trials"], self.settings["trials_per_job"]
        )

    def warm_starts(self, wildcards: Wildcards) -> list[str]:
        if not wildcards.start.startswith("from-"):
            return []
        cell = f"{wildcards.start.removeprefix('from-')}/K{wildcards.atoms}/cold"
        return covering(
            self._cell(cell, max(self.settings["trials"], int(wildcards.last))), wildcards
        )

    def tabulate_inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        names, atoms = self.settings["approximations"], self.settings["starts"]["atoms"]
        grid = [f"{slug(name)}/K{k}" for name, k in self.grid_cells()]
        runs = start_cells(names, atoms) + [f"{slug(name)}/K{atoms}/other" for name in names]
        runs += self.control_starts()
        long_run = self.settings["long_run"]
        longest = [
            f"{slug(name)}/K{long_run['atoms']}/long" for name in names if long_run["batches"]
        ]
        return {
            "prepared": self.corpus_files["corpus"],
            "fits": [file for cell in grid for file in self._cell(cell)],
            "runs": [file for cell in runs for file in self._cell(cell)],
            "long_runs": [file for cell in longest for file in self._cell(cell, 1)],
        }

    def tabulate(self, wildcards: Wildcards) -> str:
        return self.step("tabulate:tabulate", **self.pick("trials"))
