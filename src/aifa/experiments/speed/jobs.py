"""The files, settings and seeds of the jobs in `workflow/rules/speed.smk`."""

from functools import cached_property
from pathlib import Path

from aifa.experiments.speed import costs
from aifa.experiments.topics.jobs import Topics
from aifa.harness.experiment import Experiment, csv_files
from aifa.harness.plan import Job, files_of
from aifa.harness.provenance import Files

# Each part's keys of the config.
PARTS = {
    "denoising": ("repeats", "side"),
    "library": ("repeats",),
    "factors": ("repeats", "steps"),
    "topics": ("repeats", "seconds", "documents"),
    "dispersion": ("repeats", "iterations"),
    "nuts": ("data", "discounts", "tolerance", "draws"),
}


class Speed(Experiment):
    name, in_all = "speed", False

    @cached_property
    def parts(self) -> list[str]:
        """Claim E7 needs the library's part."""
        return [part for part in PARTS if part in ("library", *self.settings["parts"])]

    def check(self) -> None:
        if "topics" in self.parts and "topics" not in self.settings["keep"]:
            Topics(self.plan).check_corpus()

    def measure(self, part: str) -> Job:
        corpus = Topics(self.plan).prepare.outputs if part == "topics" else {}
        settings = self.pick(*PARTS[part]) | {"seed": self.seed(part)}
        table = {"table": f"fits/speed/{part}.csv"}
        return self.job(f"{part}:measure", table, corpus, settings, cost=costs.measure)

    def keep(self, part: str) -> Job:
        """The timing of the published folder that `take` names."""
        source = Path(self.config["take"]["from"])
        files = {"published": f"speed/{part}.csv", "manifest": "manifest.json"}
        inputs: Files = {key: str(source / name) for key, name in files.items()}
        return self.job("tabulate:keep", {"table": f"fits/speed/kept/{part}.csv"}, inputs)

    @cached_property
    def timings(self) -> list[str]:
        kept = self.settings["keep"]
        return files_of((self.keep if part in kept else self.measure)(part) for part in self.parts)

    @cached_property
    def tabulate(self) -> Job:
        """Timings stay out of tables/, whose files must repeat."""
        tables = {part: [f"speed/{part}.csv", f"speed/{part}.tex"] for part in self.parts}
        return self.job("tabulate:tabulate", tables, {"timings": self.timings})

    @cached_property
    def claims(self) -> Job:
        return self.deciding({"library": csv_files(self.tabulate)["library"]})

    @property
    def from_tables(self) -> list[Job]:
        return [self.claims]

    @property
    def scale(self) -> str:
        return "paper"
