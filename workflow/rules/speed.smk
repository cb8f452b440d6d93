# Timings. A job takes every core, so that nothing else runs beside it.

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
    threads: workflow.resource_settings.cores or 2
    resources:
        **study.resources(speed.cost),
    params:
        step=speed.measure,
