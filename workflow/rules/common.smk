# What all rules share. A rule's `step` names a function and its settings; JOB calls it.

from aifa.experiments.locations import ROOT
from aifa.experiments.plan import memory, minutes

ENVIRONMENT = str(ROOT / "environment.yml")
JOB = "printf '%s\\n' {params.step:q} {params.files[orders]:q} | {params.files[python]} -m aifa.experiments.job >{log:q} 2>&1"


wildcard_constraints:
    **dict.fromkeys(["image", "approximation", "start", "case", "part"], "[^/]+"),
    **dict.fromkeys(["atoms", "first", "last", "chain"], r"\d+"),


def figures_of(plan):
    return {
        name: [report(png, category=plan.title, labels={"figure": name}), pdf]
        for name, (png, pdf) in plan.figure_outputs.items()
    }


def tables_of(plan):
    return {
        name: [report(csv, category=plan.title, labels={"table": name}), tex]
        for name, (csv, tex) in plan.table_outputs.items()
    }


onstart:
    study.start(on_this_machine=workflow.local_exec)
