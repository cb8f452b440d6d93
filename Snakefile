# The benchmark. config/README.md explains the settings, and docs/architecture.md the parts.

from aifa.harness.study import Study

study = Study.from_workflow(workflow)
config.update(study.config)


report: "workflow/report/workflow.rst"


include: "workflow/rules/functions.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/summary.smk"


# Each target ends in a report, which holds the targets asked for and those run before.
for target in study.plans:

    include: f"workflow/rules/{target}.smk"

    rule:
        name:
            target
        input:
            study.manifest_file,


rule all:
    default_target: True
    input:
        study.manifest_file,
