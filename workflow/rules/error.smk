# Distances and bounds for each approximation → tables, figures and claims.

error = study.plans["error"]


rule error_features:
    output:
        fits=error.fit_file("beta/{approximation}.npz"),
    log:
        error.log("beta/{approximation}"),
    benchmark:
        error.benchmark("beta/{approximation}")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(error.cost),
        runtime=minutes(error.cost),
    params:
        step=error.features,
        files=study.files,
    shell:
        JOB


rule error_other_pairs:
    output:
        fits=error.fit_file("others.npz"),
    log:
        error.log("others"),
    benchmark:
        error.benchmark("others")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(error.cost),
        runtime=minutes(error.cost),
    params:
        step=error.others,
        files=study.files,
    shell:
        JOB


rule error_convergence:
    output:
        fits=error.fit_file("limits.npz"),
    log:
        error.log("limits"),
    benchmark:
        error.benchmark("limits")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(error.cost),
        runtime=minutes(error.cost),
    params:
        step=error.convergence,
        files=study.files,
    shell:
        JOB


rule error_tabulate:
    input:
        unpack(error.tabulate_inputs),
    output:
        **tables_of(error),
    log:
        error.log("tabulate"),
    benchmark:
        error.benchmark("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=error.tabulate,
        files=study.files,
    shell:
        JOB


rule error_plot:
    input:
        **error.table_files,
    output:
        **figures_of(error),
    log:
        error.log("plot"),
    benchmark:
        error.benchmark("plot")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=error.step("plot:plot"),
        files=study.files,
    shell:
        JOB


rule error_claims:
    input:
        **error.table_files,
    output:
        claims=error.claims_file,
    log:
        error.log("claims"),
    benchmark:
        error.benchmark("claims")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=error.decide,
        files=study.files,
    shell:
        JOB
