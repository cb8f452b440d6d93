"""The parts of the speed target."""

from typing import ClassVar

from aifa.audit.provenance import Call, Files, Settings
from aifa.experiments.topics.plan import Topics
from aifa.harness.plan import Claim, Plan
from aifa.harness.rules import Cost, Rule, Wildcards


class Speed(Plan):
    name = "speed"
    in_all = False
    paper_section = "5"
    title = "Speed"
    summary = (
        "Each ratio compares two programs in one job, which asks for all cores so that it runs "
        "alone."
    )
    tables: ClassVar = {
        "denoising": "The dictionary sampler and `aifa denoise`.",
        "library": "Column probabilities, and the updates of atom sizes.",
        "factors": "Variational fits of the factor model.",
        "topics": "The topic model, on the corpus that the config names.",
        "dispersion": "The dispersion sampler.",
        "nuts": "NUTS on a mixture: exchangeable atoms against plain Beta sticks.",
    }
    figures: ClassVar = {}
    claims: ClassVar = {
        "E7": Claim(
            "The AIFA's update of atom sizes is cheaper than the TFA's",
            "independent conjugate draws against coupled truncated ones",
            "time per update at K=1,000, TFA ÷ AIFA, above 1",
            "library",
            unit="time, TFA ÷ AIFA",
            note="It has no control, since it is a timing.",
        )
    }

    @property
    def table_outputs(self) -> dict[str, list[str]]:
        """Timings stay out of tables/, whose files must repeat."""
        wanted = {"library", *self.settings["parts"]}
        return {part: self.part_files(part) for part in self.tables if part in wanted}

    def part_files(self, part: str) -> list[str]:
        return [f"{self.folder}/speed/{part}.{suffix}" for suffix in ("csv", "tex")]

    def evidence(self, claim: Claim) -> str:
        return f"speed/{claim.evidence}.csv"

    def scale(self) -> str:
        return "paper"

    def rules(self) -> list[Rule]:
        """On one machine a timing takes every core, so that nothing else runs beside it."""
        return [
            Rule(
                "speed_measure",
                inputs=self.inputs,
                outputs={"table": self.part_files("{part}")},
                choices={"part": list(self.tables)},
                call=self.measure,
                log=self.log("{part}"),
                cost=self.cost,
                threads=None,
                timings=("table",),
            )
        ]

    def summing_rules(self) -> list[Rule]:
        return self.claims_rules({"library": self.table_files["library"]}, timings=("claims",))

    def measure(self, wildcards: Wildcards) -> Call:
        parts: dict[str, Settings] = {
            "denoising": self.pick("repeats", "side"),
            "library": self.pick("repeats"),
            "factors": self.pick("repeats", "steps"),
            "topics": self.pick("repeats", "seconds", "documents"),
            "dispersion": self.pick("repeats", "iterations"),
            "nuts": self.pick("data", "discounts", "tolerance", "draws"),
        }
        part = wildcards.part
        return self.call(f"{part}:measure", seed=self.seed(part), **parts[part])

    def check_files(self) -> None:
        if "topics" in self.settings["parts"]:
            Topics(self.config).check_files()

    def inputs(self, wildcards: Wildcards) -> Files:
        return Topics(self.config).corpus_files if wildcards.part == "topics" else {}

    def cost(self, wildcards: Wildcards) -> Cost:
        seconds = {"library": 30, "topics": 300 + 25 * self.settings["seconds"]}
        seconds["nuts"] = 120 + len(self.settings["data"]) * self.settings["draws"]
        return Cost(2500, seconds.get(wildcards.part, 400 + self.settings["iterations"] / 200))
