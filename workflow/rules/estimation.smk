# IBP draws → estimates, and likelihood curves.

estimation = study.plans["estimation"]
matrices = "{case}/trials-{first}-{last}"
fit = "{case}/{approximation}/trials-{first}-{last}"


localrules:
    estimation_prepare,


use rule job as estimation_prepare with:
    output:
        matrices=estimation.data(f"{matrices}.npz"),
    log:
        estimation.log(f"prepare/{matrices}"),
    benchmark:
        estimation.benchmark(f"prepare/{matrices}")
    params:
        step=estimation.prepare,


use rule job as estimation_fit with:
    input:
        matrices=estimation.data(f"{matrices}.npz"),
    output:
        fits=estimation.fit_file(fit),
    log:
        estimation.log(fit),
    benchmark:
        estimation.benchmark(fit)
    resources:
        **study.resources(estimation.fit_cost),
    params:
        step=estimation.fit,


use rule job as estimation_curve with:
    output:
        fits=estimation.fit_file("curves/{approximation}"),
    log:
        estimation.log("curves/{approximation}"),
    benchmark:
        estimation.benchmark("curves/{approximation}")
    resources:
        **study.resources(estimation.curve_cost),
    params:
        step=estimation.curve,
