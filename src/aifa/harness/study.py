"""All the experiments of one config, and the jobs that gather their results."""

import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path

from aifa.data.storage import sha256
from aifa.harness.config import Config
from aifa.harness.digest import code_digest
from aifa.harness.experiment import Experiment
from aifa.harness.locations import ROOT
from aifa.harness.plan import Job, Plan

PAGES = {
    "template": str(ROOT / "workflow/report/report.html.jinja"),
    "departures": str(ROOT / "docs/departures.md"),
}
_DRAFT = "provenance/manifest.json"


class Study(Plan):
    """`shown` names the experiments that a report holds, in the order of `experiments`."""

    def __init__(
        self, config: Config, kinds: Sequence[type[Experiment]], stored: Iterable[str] | None = None
    ) -> None:
        super().__init__(config, stored)
        self.experiments = {kind.name: kind(self) for kind in kinds}

    def claims(self, shown: Sequence[str]) -> Job:
        deciding = [one for one in self.experiments.values() if one.has_claims]
        modules = [f"{one.package}.statements" for one in deciding]
        decided = [f"{self.folder}/claims/{one.name}.csv" for one in deciding if one.name in shown]
        settings = {"statements": modules, "margins": self.config["margins"]}
        function, outputs = "aifa.harness.summary:merge_claims", {"claims": "claims.csv"}
        return self.job(function, outputs, {"decided": decided}, settings, modules)

    def margins(self) -> Job:
        figure = {"figure": ["figures/claims_margins.png", "figures/claims_margins.pdf"]}
        claims = {"claims": f"{self.folder}/claims.csv"}
        return self.job("aifa.harness.report.margins:plot", figure, claims)

    def report(self, shown: Sequence[str], records: Sequence[str] = ()) -> Job:
        """`records` are the provenance records of the jobs that sum up."""
        captions = {name: f"{self.experiments[name].package}.captions" for name in shown}
        withheld = [file for name in shown for file in self.experiments[name].withheld]
        settings = {"captions": list(captions.items()), "withheld": withheld, "config": self.config}
        page, outputs = "aifa.harness.report.page", {"page": "report.html", "draft": _DRAFT}
        sources = [
            code_digest(page, *captions.values()),
            *(sha256(Path(p)) for p in PAGES.values()),
        ]
        settings |= {
            "records": records,
            "code": hashlib.sha256(str(sources).encode()).hexdigest()[:16],
        }
        return self.job(f"{page}:report", outputs, PAGES, settings, captions.values())

    def manifest(self) -> Job:
        inputs = {"page": "report.html", "draft": _DRAFT}
        paths = {key: f"{self.folder}/{name}" for key, name in inputs.items()}
        return self.job("aifa.harness.manifest:finish", {"manifest": "manifest.json"}, paths)
