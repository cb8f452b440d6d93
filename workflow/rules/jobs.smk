# A rule for each one that an experiment declares, in `rules()` of src/aifa/experiments/*/plan.py.
# They are declared in Python so that `aifa verify` can derive a run's steps without running it.
# `snakemake --list-rules` names them, and `snakemake --rulegraph` draws them.


for declared in study.rules:

    rule:
        name:
            declared.name
        input:
            unpack(study.inputs(declared)),
        output:
            **reported(declared),
            provenance=study.records(declared),
        log:
            f"{declared.log}.log",
        benchmark:
            f"{declared.log}.tsv"
        wildcard_constraints:
            **declared.constraints,
        priority: study.priority(declared)
        group:
            study.group(declared)
        localrule: declared.light
        conda:
            ENVIRONMENT
        threads: study.threads(declared)
        resources:
            **study.resources(declared),
        params:
            job=study.spec(declared),
            python=lambda wildcards, input: study.python,
        shell:
            "printf '%s\\n' {params.job:q} | {params.python} -m aifa.harness.job >{log:q} 2>&1"
