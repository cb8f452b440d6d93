# The benchmark. config/README.md explains the settings, and docs/architecture.md the parts.

from aifa.experiments.study import Study

study = Study.from_workflow(workflow)
config.update(study.config)


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/denoising.smk"
include: "workflow/rules/topics.smk"
include: "workflow/rules/factors.smk"
include: "workflow/rules/estimation.smk"
include: "workflow/rules/dispersion.smk"
include: "workflow/rules/error.smk"
include: "workflow/rules/speed.smk"
include: "workflow/rules/audit.smk"


rule all:
    default_target: True
    input:
        study.manifest_file,


# Each target ends in a report, which holds the targets asked for and those run before.
for target in study.plans:

    rule:
        name:
            target
        input:
            study.manifest_file,
