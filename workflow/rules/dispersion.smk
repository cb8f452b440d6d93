# Counts → a job for each chain. The intervals' coverage comes from many more data sets.

dispersion = study.plans["dispersion"]
fit = "{case}/K{atoms}/chain-{chain}"
coverage = "{case}/coverage/trials-{first}-{last}"


localrules:
    dispersion_prepare,


use rule job as dispersion_prepare with:
    output:
        data=dispersion.data("{case}.npz"),
    log:
        dispersion.log("prepare/{case}"),
    benchmark:
        dispersion.benchmark("prepare/{case}")
    params:
        step=dispersion.prepare,


use rule job as dispersion_fit with:
    input:
        data=dispersion.data("{case}.npz"),
    output:
        fits=dispersion.fit_file(fit),
    log:
        dispersion.log(fit),
    benchmark:
        dispersion.benchmark(fit)
    resources:
        **study.resources(dispersion.fit_cost),
    params:
        step=dispersion.fit,


use rule job as dispersion_coverage with:
    output:
        fits=dispersion.fit_file(coverage),
    log:
        dispersion.log(coverage),
    benchmark:
        dispersion.benchmark(coverage)
    resources:
        **study.resources(dispersion.coverage_cost),
    params:
        step=dispersion.coverage,
