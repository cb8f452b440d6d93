"""Picture → noise → fits over K → cold and warm starts → tables, figures and claims."""

denoising = study.plans["denoising"]


rule denoising_download:
    localrule: True
    output:
        file="data/raw/{number,[0-9.]+}.tiff",
    params:
        step=denoising.download,
        files=study.files,
    log:
        denoising.log("download/{number}"),
    benchmark:
        denoising.benchmark("download/{number}")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    conda:
        ENVIRONMENT
    shell:
        JOB


rule denoising_prepare:
    localrule: True
    input:
        source=denoising.source,
    output:
        picture=denoising.data("{image}.npz"),
    params:
        step=denoising.prepare,
        files=study.files,
    log:
        denoising.log("prepare/{image}"),
    benchmark:
        denoising.benchmark("prepare/{image}")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    conda:
        ENVIRONMENT
    shell:
        JOB


rule denoising_fit:
    input:
        picture=denoising.data("{image}.npz"),
    output:
        fits=denoising.fit_file("{image}/{approximation}/K{atoms}/trials-{first}-{last}.npz"),
    params:
        step=denoising.fit,
        files=study.files,
    log:
        denoising.log("{image}/{approximation}/K{atoms}/trials-{first}-{last}"),
    benchmark:
        denoising.benchmark("{image}/{approximation}/K{atoms}/trials-{first}-{last}")
    threads: denoising.settings["threads"]
    resources:
        mem_mb=memory(denoising.fit_cost),
        runtime=minutes(denoising.fit_cost),
        **study.gpu_resources,
    conda:
        ENVIRONMENT
    shell:
        JOB


rule denoising_trace:
    input:
        picture=denoising.data("{image}.npz"),
        sources=denoising.warm_starts,
    output:
        fits=denoising.fit_file("{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}.npz"),
    params:
        step=denoising.trace,
        files=study.files,
    log:
        denoising.log("{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}"),
    benchmark:
        denoising.benchmark("{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}")
    threads: denoising.settings["threads"]
    resources:
        mem_mb=memory(denoising.fit_cost),
        runtime=minutes(denoising.fit_cost),
        **study.gpu_resources,
    conda:
        ENVIRONMENT
    shell:
        JOB


rule denoising_tabulate:
    input:
        unpack(denoising.tabulate_inputs),
    output:
        **tables_of(denoising),
    params:
        step=denoising.tabulate,
        files=study.files,
    log:
        denoising.log("tabulate"),
    benchmark:
        denoising.benchmark("tabulate")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    conda:
        ENVIRONMENT
    shell:
        JOB


rule denoising_plot:
    input:
        unpack(denoising.plot_inputs),
        **denoising.table_files,
    output:
        **figures_of(denoising),
    params:
        step=denoising.step("plot:plot"),
        files=study.files,
    log:
        denoising.log("plot"),
    benchmark:
        denoising.benchmark("plot")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    conda:
        ENVIRONMENT
    shell:
        JOB


rule denoising_claims:
    localrule: True
    input:
        **denoising.table_files,
    output:
        claims=denoising.claims_file,
    params:
        step=denoising.decide,
        files=study.files,
    log:
        denoising.log("claims"),
    benchmark:
        denoising.benchmark("claims")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    conda:
        ENVIRONMENT
    shell:
        JOB
