# Picture → noise → fits over K → cold and warm starts.

denoising = study.plans["denoising"]
fit = "{image}/{approximation}/K{atoms}/trials-{first}-{last}"
trace = "{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}"


localrules:
    denoising_download,
    denoising_prepare,


use rule job as denoising_download with:
    output:
        file="data/raw/{number,[0-9.]+}.tiff",
    log:
        denoising.log("download/{number}"),
    benchmark:
        denoising.benchmark("download/{number}")
    params:
        step=denoising.download,


use rule job as denoising_prepare with:
    input:
        source=denoising.source,
    output:
        picture=denoising.data("{image}.npz"),
    log:
        denoising.log("prepare/{image}"),
    benchmark:
        denoising.benchmark("prepare/{image}")
    params:
        step=denoising.prepare,


use rule job as denoising_fit with:
    input:
        picture=denoising.data("{image}.npz"),
    output:
        fits=denoising.fit_file(fit),
    log:
        denoising.log(fit),
    benchmark:
        denoising.benchmark(fit)
    threads: denoising.settings["threads"]
    resources:
        **study.resources(denoising.fit_cost, gpu=True),
    params:
        step=denoising.fit,


use rule job as denoising_trace with:
    input:
        picture=denoising.data("{image}.npz"),
        sources=denoising.warm_starts,
    output:
        fits=denoising.fit_file(trace),
    log:
        denoising.log(trace),
    benchmark:
        denoising.benchmark(trace)
    threads: denoising.settings["threads"]
    resources:
        **study.resources(denoising.fit_cost, gpu=True),
    params:
        step=denoising.trace,
