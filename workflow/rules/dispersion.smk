# Counts → a job for each chain → tables, figures and claims.

dispersion = study.plans["dispersion"]


rule dispersion_prepare:
    output:
        data=dispersion.data("{case}.npz"),
    log:
        dispersion.log("prepare/{case}"),
    benchmark:
        dispersion.benchmark("prepare/{case}")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=dispersion.prepare,
        files=study.files,
    shell:
        JOB


rule dispersion_fit:
    input:
        data=dispersion.data("{case}.npz"),
    output:
        fits=dispersion.fit_file("{case}/K{atoms}/chain-{chain}.npz"),
    log:
        dispersion.log("{case}/K{atoms}/chain-{chain}"),
    benchmark:
        dispersion.benchmark("{case}/K{atoms}/chain-{chain}")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(dispersion.fit_cost),
        runtime=minutes(dispersion.fit_cost),
    params:
        step=dispersion.fit,
        files=study.files,
    shell:
        JOB


rule dispersion_tabulate:
    input:
        unpack(dispersion.tabulate_inputs),
    output:
        **tables_of(dispersion),
    log:
        dispersion.log("tabulate"),
    benchmark:
        dispersion.benchmark("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=dispersion.tabulate,
        files=study.files,
    shell:
        JOB


rule dispersion_plot:
    input:
        unpack(dispersion.plot_inputs),
        **dispersion.table_files,
    output:
        **figures_of(dispersion),
    log:
        dispersion.log("plot"),
    benchmark:
        dispersion.benchmark("plot")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=dispersion.step("plot:plot"),
        files=study.files,
    shell:
        JOB


rule dispersion_claims:
    input:
        **dispersion.table_files,
    output:
        claims=dispersion.claims_file,
    log:
        dispersion.log("claims"),
    benchmark:
        dispersion.benchmark("claims")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=dispersion.decide,
        files=study.files,
    shell:
        JOB
