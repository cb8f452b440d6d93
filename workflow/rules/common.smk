# What all rules share. A rule's `step` names a function and its settings, and `job` calls it.

from aifa.harness.locations import ROOT

ENVIRONMENT = str(ROOT / "environment.yml")
JOB = "printf '%s\\n' {params.step:q} {params.files[orders]:q} | {params.files[python]} -m aifa.harness.job >{log:q} 2>&1"


wildcard_constraints:
    **dict.fromkeys(["image", "approximation", "start", "case", "part"], "[^/]+"),
    **dict.fromkeys(["atoms", "first", "last", "chain"], r"\d+"),


onstart:
    study.start(on_this_machine=workflow.local_exec)


rule job:
    log:
        study.log("job"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **study.resources(),
    params:
        files=study.files,
    shell:
        JOB
