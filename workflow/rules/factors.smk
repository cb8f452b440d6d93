# Data sets → batched fits over K, starts and AIFA settings.

factors = study.plans["factors"]
fit = "{case}/{start}/{approximation}/K{atoms}/trials-{first}-{last}"


localrules:
    factors_prepare,


use rule job as factors_prepare with:
    output:
        data=factors.data("{case}.npz"),
    log:
        factors.log("prepare/{case}"),
    benchmark:
        factors.benchmark("prepare/{case}")
    params:
        step=factors.prepare,


use rule job as factors_fit with:
    input:
        data=factors.data("{case}.npz"),
    output:
        fits=factors.fit_file(fit),
    log:
        factors.log(fit),
    benchmark:
        factors.benchmark(fit)
    resources:
        **study.resources(factors.fit_cost, gpu=True),
    params:
        step=factors.fit,
