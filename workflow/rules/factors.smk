# Data sets → batched fits over K, starts and AIFA settings → tables, figures and claims.

factors = study.plans["factors"]


rule factors_prepare:
    output:
        data=factors.data("{case}.npz"),
    log:
        factors.log("prepare/{case}"),
    benchmark:
        factors.benchmark("prepare/{case}")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=factors.prepare,
        files=study.files,
    shell:
        JOB


rule factors_fit:
    input:
        data=factors.data("{case}.npz"),
    output:
        fits=factors.fit_file("{case}/{start}/{approximation}/K{atoms}/trials-{first}-{last}.npz"),
    log:
        factors.log("{case}/{start}/{approximation}/K{atoms}/trials-{first}-{last}"),
    benchmark:
        factors.benchmark("{case}/{start}/{approximation}/K{atoms}/trials-{first}-{last}")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **study.gpu_resources,
        mem_mb=memory(factors.fit_cost),
        runtime=minutes(factors.fit_cost),
    params:
        step=factors.fit,
        files=study.files,
    shell:
        JOB


rule factors_tabulate:
    input:
        unpack(factors.tabulate_inputs),
    output:
        **tables_of(factors),
    log:
        factors.log("tabulate"),
    benchmark:
        factors.benchmark("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=factors.tabulate,
        files=study.files,
    shell:
        JOB


rule factors_plot:
    input:
        **factors.table_files,
    output:
        **figures_of(factors),
    log:
        factors.log("plot"),
    benchmark:
        factors.benchmark("plot")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=factors.step("plot:plot"),
        files=study.files,
    shell:
        JOB


rule factors_claims:
    input:
        **factors.table_files,
    output:
        claims=factors.claims_file,
    log:
        factors.log("claims"),
    benchmark:
        factors.benchmark("claims")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=factors.decide,
        files=study.files,
    shell:
        JOB
