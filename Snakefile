# The benchmark. config/README.md explains the settings, and docs/architecture.md the parts.

from aifa.experiments.catalogue import EXPERIMENTS
from aifa.harness.workflow import SnakemakeStudy

study = SnakemakeStudy(workflow, config, EXPERIMENTS)


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/jobs.smk"


onstart:
    study.start()


# Each target ends in a report, which holds the targets asked for and those run before.
for target in study.targets:

    rule:
        name:
            target
        input:
            study.target(target),


rule all:
    default_target: True
    input:
        study.target("all"),
