# IBP draws → estimates and likelihood curves → tables, figures and claims.

estimation = study.plans["estimation"]


rule estimation_prepare:
    output:
        matrices=estimation.data("{case}/trials-{first}-{last}.npz"),
    log:
        estimation.log("prepare/{case}/trials-{first}-{last}"),
    benchmark:
        estimation.benchmark("prepare/{case}/trials-{first}-{last}")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=estimation.prepare,
        files=study.files,
    shell:
        JOB


rule estimation_fit:
    input:
        matrices=estimation.data("{case}/trials-{first}-{last}.npz"),
    output:
        fits=estimation.fit_file("{case}/{approximation}/trials-{first}-{last}.npz"),
    log:
        estimation.log("{case}/{approximation}/trials-{first}-{last}"),
    benchmark:
        estimation.benchmark("{case}/{approximation}/trials-{first}-{last}")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(estimation.fit_cost),
        runtime=minutes(estimation.fit_cost),
    params:
        step=estimation.fit,
        files=study.files,
    shell:
        JOB


rule estimation_curve:
    output:
        fits=estimation.fit_file("curves/{approximation}.npz"),
    log:
        estimation.log("curves/{approximation}"),
    benchmark:
        estimation.benchmark("curves/{approximation}")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(estimation.curve_cost),
        runtime=minutes(estimation.curve_cost),
    params:
        step=estimation.curve,
        files=study.files,
    shell:
        JOB


rule estimation_tabulate:
    input:
        unpack(estimation.tabulate_inputs),
    output:
        **tables_of(estimation),
    log:
        estimation.log("tabulate"),
    benchmark:
        estimation.benchmark("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=estimation.tabulate,
        files=study.files,
    shell:
        JOB


rule estimation_plot:
    input:
        **estimation.table_files,
    output:
        **figures_of(estimation),
    log:
        estimation.log("plot"),
    benchmark:
        estimation.benchmark("plot")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=estimation.step("plot:plot"),
        files=study.files,
    shell:
        JOB


rule estimation_claims:
    input:
        **estimation.table_files,
    output:
        claims=estimation.claims_file,
    log:
        estimation.log("claims"),
    benchmark:
        estimation.benchmark("claims")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=estimation.decide,
        files=study.files,
    shell:
        JOB
