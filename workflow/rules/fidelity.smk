# Small data sets → chains of the exact and of each finite model, and the worst-case distances.

fidelity = study.plans["fidelity"]
fit = "{case}/{approximation}/K{atoms}/trials-{first}-{last}"


localrules:
    fidelity_prepare,


use rule job as fidelity_prepare with:
    output:
        data=fidelity.data("{case}.npz"),
    log:
        fidelity.log("prepare/{case}"),
    benchmark:
        fidelity.benchmark("prepare/{case}")
    params:
        step=fidelity.prepare,


use rule job as fidelity_fit with:
    input:
        data=fidelity.data("{case}.npz"),
    output:
        fits=fidelity.fit_file(fit),
        timing=fidelity.timing_file(fidelity.fit_file(fit)),
    log:
        fidelity.log(fit),
    benchmark:
        fidelity.benchmark(fit)
    resources:
        **study.resources(fidelity.fit_cost),
    params:
        step=fidelity.fit,


use rule job as fidelity_worst_case with:
    input:
        data=fidelity.prepared,
    output:
        fits=fidelity.fit_file("worst-case"),
    log:
        fidelity.log("worst-case"),
    benchmark:
        fidelity.benchmark("worst-case")
    params:
        step=fidelity.worst_case,
