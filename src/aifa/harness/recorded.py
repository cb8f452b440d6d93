"""The plan of a finished run, derived from the config that its manifest records."""

from collections.abc import Sequence
from pathlib import Path

from aifa.audit.manifest import Manifest, hashes_in
from aifa.audit.planned import PlannedRun
from aifa.audit.provenance import first_output
from aifa.harness.config import load_config
from aifa.harness.plan import Plan
from aifa.harness.study import PAGES, Study


def planned_run(manifest: Manifest, experiments: Sequence[type[Plan]]) -> PlannedRun:
    """The manifest only tells which experiments ran, and how their trials were batched."""
    config = load_config([], manifest["config"], "the recorded config")
    names = {*hashes_in(manifest), *map(first_output, manifest["steps"])}

    def ran(plan: Plan) -> bool:
        return any(study.graph.name_of(path) in names for path in plan.results)

    def shown() -> list[str]:
        return [name for name, plan in study.plans.items() if ran(plan)]

    study = Study(config, experiments, shown, [name for name in names if name.startswith("fits/")])
    jobs = study.graph.jobs_behind([study.report_file])
    return PlannedRun(
        [job.step for job in jobs],
        {first_output(job.step) for job in jobs if job.rule.light},
        study.code_digest(),
        {Path(path).name: Path(path) for path in PAGES.values()},
    )
