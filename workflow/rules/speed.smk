# Timings. Each compares two programs in one job, and wants an idle machine.
# Settings and seeds: src/aifa/experiments/speed/jobs.py.

speed = study.experiments["speed"]


rule speed:
    """Target: how fast are the samplers? It is not part of `all`."""
    input:
        results_of("speed"),


rule speed_measure:
    """One part's timings. It takes every core of one machine, or two of a cluster's node."""
    input:
        unpack(
            lambda wildcards: {
                k: ancient(v) for k, v in speed.measure(wildcards.part).inputs.items()
            }
        ),
    output:
        table=update(f"{FITS}/speed/{{part}}.{{key}}.csv"),
        record=update(f"{RECORDS}/fits/speed/{{part}}.{{key}}.csv.json"),
    log:
        f"{LOGS}/speed/{{part}}.{{key}}.log",
    benchmark:
        f"{LOGS}/speed/{{part}}.{{key}}.tsv"
    wildcard_constraints:
        part="[a-z]+",
    conda:
        ENVIRONMENT
    threads: lambda wildcards: workflow.cores if workflow.cores <= os.cpu_count() else 2
    resources:
        mem_mb=megabytes(speed.measure),
        runtime=minutes(speed.measure),
    params:
        files=files,
        settings=settings_of(speed.measure),
    shell:
        "aifa-job aifa.experiments.speed.{wildcards.part}:measure"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule speed_keep:
    """A part that `speed.keep` names, from the published folder in place of a new timing."""
    input:
        published=input_of(speed.keep, "published"),
        manifest=input_of(speed.keep, "manifest"),
    output:
        table=update(f"{FITS}/speed/kept/{{part}}.{{key}}.csv"),
        record=update(f"{RECORDS}/fits/speed/kept/{{part}}.{{key}}.csv.json"),
    log:
        f"{LOGS}/speed/kept/{{part}}.{{key}}.log",
    benchmark:
        f"{LOGS}/speed/kept/{{part}}.{{key}}.tsv"
    wildcard_constraints:
        part="[a-z]+",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(speed.keep),
    params:
        files=files,
        settings=settings_of(speed.keep),
    shell:
        "aifa-job aifa.experiments.speed.tabulate:keep"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule speed_tabulate:
    """Gives the timings of these settings the names that the report reads."""
    input:
        timings=speed.timings,
        guard=unless_outdated(speed.tabulate),
    output:
        **{part: table(part, "speed") for part in speed.parts},
        record=study.record(speed.tabulate),
    log:
        f"{LOGS}/speed/tabulate.log",
    benchmark:
        f"{LOGS}/speed/tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(speed.tabulate),
    params:
        files=files,
        settings=settings_of(speed.tabulate),
    shell:
        "aifa-job aifa.experiments.speed.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule speed_claims:
    """The verdict on E7."""
    input:
        library=f"{RUN}/speed/library.csv",
        guard=unless_outdated(speed.claims),
    output:
        claims=f"{RUN}/claims/speed.csv",
        record=study.record(speed.claims),
    log:
        f"{LOGS}/speed/claims.log",
    benchmark:
        f"{LOGS}/speed/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(speed.claims),
    params:
        files=files,
        settings=settings_of(speed.claims),
    shell:
        "aifa-job aifa.experiments.speed.claims:decide"
        " {params.files} {params.settings} >{log:q} 2>&1"


# If the config takes this experiment from a published folder, nothing is fitted.
ruleorder: take > speed_tabulate
