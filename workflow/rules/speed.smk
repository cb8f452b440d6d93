# Timings. On one machine a job takes every core, so that nothing else runs beside it.

speed = study.plans["speed"]


def speed_threads(wildcards):
    """On a cluster the timings need two cores, and a node's other cores are not this job's."""
    return workflow.cores if workflow.is_main_process and workflow.local_exec else 2


use rule job as speed_measure with:
    input:
        unpack(speed.inputs),
    output:
        table=speed.part_files("{part}"),
    log:
        speed.log("{part}"),
    benchmark:
        speed.benchmark("{part}")
    threads: speed_threads
    resources:
        **study.resources(speed.cost),
    params:
        step=speed.measure,
