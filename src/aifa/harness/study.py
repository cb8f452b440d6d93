"""One run of the benchmark: its config, its experiments, and the rules that sum them up."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from aifa.audit.digest import code_digest
from aifa.audit.manifest import REPORT
from aifa.audit.provenance import Call, Files
from aifa.audit.steps import describe_call
from aifa.data.storage import sha256
from aifa.exceptions import InputError
from aifa.harness.config import Config
from aifa.harness.graph import Graph
from aifa.harness.locations import CACHE, ROOT
from aifa.harness.plan import Plan
from aifa.harness.rules import Rule, Wildcards
from aifa.numerics.kernel_cache import kernel_cache

PAGES = {
    "template": str(ROOT / "workflow/report/report.html.jinja"),
    "departures": str(ROOT / "docs/departures.md"),
}


def read_by_report(plan: Plan) -> list[str]:
    """The results that the report shows. Their jobs write the other tables and figures too."""
    section = plan.section()
    shown = (f"{plan.folder}/{file}" for file, _ in section["tables"] + section["figures"])
    return [*plan.claims_files, *shown]


class Study:
    """`shown` gives the experiments that the report holds. It is called only when it is needed.

    `stored` names the fits that exist, for a run that is not in the working folder.
    """

    def __init__(
        self,
        config: Config,
        experiments: Sequence[type[Plan]],
        shown: Callable[[], Iterable[str]] = lambda: ["all"],
        stored: Iterable[str] | None = None,
    ) -> None:
        self.config = config
        self.plans = {kind.name: kind(config, stored) for kind in experiments}
        self.folder = f"results/{config['name']}"
        self.claims_file = f"{self.folder}/claims.csv"
        self.report_file = f"{self.folder}/{REPORT}"
        self.manifest_file = f"{self.folder}/manifest.json"
        self._margins = [f"{self.folder}/figures/claims_margins.{s}" for s in ("png", "pdf")]
        self._shown = lambda: self.plans_of(shown())
        rules = [rule for plan in self.plans.values() for rule in plan.all_rules()]
        self.summing_rules = self._summing_rules()
        self.graph = Graph(self.folder, [*rules, *self.summing_rules])

    def plans_of(self, targets: Iterable[str]) -> list[Plan]:
        """The experiments that the targets ask for. Without a target of ours, that is `all`."""
        named = set(targets) & {"all", *self.plans} or {"all"}
        return [p for p in self.plans.values() if p.name in named or ("all" in named and p.in_all)]

    def check(self) -> None:
        with kernel_cache(CACHE):
            for name, plan in self.plans.items():
                try:
                    plan.check()
                except InputError as error:
                    raise InputError(f"{name}: {error}") from error

    def log(self, name: str) -> str:
        return f"{self.folder}/logs/{name}"

    def code_digest(self) -> str:
        """Of all the code that plans or makes the report's files, and of the report's template."""
        planning = code_digest(__name__, *(type(plan).__module__ for plan in self.plans.values()))
        steps = {job.step["code"] for job in self.graph.jobs_behind([self.report_file])}
        parts = [planning, *sorted(steps), *(sha256(Path(path)) for path in PAGES.values())]
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]

    def _summing_rules(self) -> list[Rule]:
        def decided(wildcards: Wildcards) -> Files:
            return {"decided": [file for plan in self._shown() for file in plan.claims_files]}

        def results(wildcards: Wildcards) -> Files:
            files = [path for plan in self._shown() for path in read_by_report(plan)]
            return {
                "claims": self.claims_file,
                "margins": self._margins[0],
                "results": files,
                **PAGES,
            }

        return [
            Rule(
                "claims",
                inputs=decided,
                outputs={"claims": self.claims_file},
                call=self._merge_claims,
                log=self.log("claims"),
                light=True,
                heading="Verdicts",
            ),
            Rule(
                "claims_margins",
                inputs={"claims": self.claims_file},
                outputs={"figure": self._margins},
                call=lambda _: describe_call("margins:plot", "aifa.harness.report.margins", [], {}),
                log=self.log("margins"),
                light=True,
            ),
            Rule(
                "report_page",
                inputs=results,
                outputs={"page": self.report_file},
                call=self._report,
                log=self.log("report"),
                light=True,
                timings=("page",),
            ),
            Rule(
                "manifest",
                inputs={"page": self.report_file},
                outputs={"manifest": self.manifest_file},
                call=self._manifest,
                log=self.log("manifest"),
                light=True,
            ),
        ]

    def _merge_claims(self, wildcards: Wildcards) -> Call:
        """A claim's letter is its subject. Subjects come in the order of the plans."""
        rows = [row for plan in self.plans.values() for row in plan.claim_rows()]
        subjects = [row["id"][0] for row in rows]
        rows.sort(key=lambda row: (subjects.index(row["id"][0]), row["id"]))
        return describe_call("summary:merge_claims", "aifa.harness.summary", [], {"rows": rows})

    def _report(self, wildcards: Wildcards) -> Call:
        settings = {"sections": [p.section() for p in self._shown()], "name": self.config["name"]}
        return describe_call("summary:report", "aifa.harness.report.page", [], settings)

    def _manifest(self, wildcards: Wildcards) -> Call:
        settings = {"config": self.config, "code_digest": self.code_digest()}
        return describe_call("summary:manifest", "aifa.harness.summary", [], settings)
