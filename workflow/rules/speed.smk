# Timings. A job takes every core, so that nothing else runs beside it.

speed = study.plans["speed"]


rule speed_measure:
    input:
        unpack(speed.inputs),
    output:
        table=speed.part_files("{part}"),
    log:
        speed.log("{part}"),
    benchmark:
        speed.benchmark("{part}")
    conda:
        ENVIRONMENT
    threads: workflow.resource_settings.cores or 2
    resources:
        mem_mb=memory(speed.cost),
        runtime=minutes(speed.cost),
    params:
        step=speed.measure,
        files=study.files,
    shell:
        JOB


rule speed_claims:
    input:
        library=speed.table_files["library"],
    output:
        claims=speed.claims_file,
    log:
        speed.log("claims"),
    benchmark:
        speed.benchmark("claims")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=speed.decide,
        files=study.files,
    shell:
        JOB
