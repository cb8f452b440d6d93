# Timings. On one machine a job takes every core, so that nothing else runs beside it.

speed = study.plans["speed"]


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
