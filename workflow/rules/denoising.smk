# Picture → noise → fits over K → cold and warm starts → tables, figures and claims.

denoising = study.plans["denoising"]


rule denoising_download:
    output:
        file="data/raw/{number,[0-9.]+}.tiff",
    log:
        denoising.log("download/{number}"),
    benchmark:
        denoising.benchmark("download/{number}")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=denoising.download,
        files=study.files,
    shell:
        JOB


rule denoising_prepare:
    input:
        source=denoising.source,
    output:
        picture=denoising.data("{image}.npz"),
    log:
        denoising.log("prepare/{image}"),
    benchmark:
        denoising.benchmark("prepare/{image}")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=denoising.prepare,
        files=study.files,
    shell:
        JOB


rule denoising_fit:
    input:
        picture=denoising.data("{image}.npz"),
    output:
        fits=denoising.fit_file("{image}/{approximation}/K{atoms}/trials-{first}-{last}.npz"),
    log:
        denoising.log("{image}/{approximation}/K{atoms}/trials-{first}-{last}"),
    benchmark:
        denoising.benchmark("{image}/{approximation}/K{atoms}/trials-{first}-{last}")
    conda:
        ENVIRONMENT
    threads: denoising.settings["threads"]
    resources:
        **study.gpu_resources,
        mem_mb=memory(denoising.fit_cost),
        runtime=minutes(denoising.fit_cost),
    params:
        step=denoising.fit,
        files=study.files,
    shell:
        JOB


rule denoising_trace:
    input:
        picture=denoising.data("{image}.npz"),
        sources=denoising.warm_starts,
    output:
        fits=denoising.fit_file(
            "{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}.npz"
        ),
    log:
        denoising.log("{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}"),
    benchmark:
        denoising.benchmark("{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}")
    conda:
        ENVIRONMENT
    threads: denoising.settings["threads"]
    resources:
        **study.gpu_resources,
        mem_mb=memory(denoising.fit_cost),
        runtime=minutes(denoising.fit_cost),
    params:
        step=denoising.trace,
        files=study.files,
    shell:
        JOB


rule denoising_tabulate:
    input:
        unpack(denoising.tabulate_inputs),
    output:
        **tables_of(denoising),
    log:
        denoising.log("tabulate"),
    benchmark:
        denoising.benchmark("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=denoising.tabulate,
        files=study.files,
    shell:
        JOB


rule denoising_plot:
    input:
        unpack(denoising.plot_inputs),
        **denoising.table_files,
    output:
        **figures_of(denoising),
    log:
        denoising.log("plot"),
    benchmark:
        denoising.benchmark("plot")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=denoising.step("plot:plot"),
        files=study.files,
    shell:
        JOB


rule denoising_claims:
    input:
        **denoising.table_files,
    output:
        claims=denoising.claims_file,
    log:
        denoising.log("claims"),
    benchmark:
        denoising.benchmark("claims")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=denoising.decide,
        files=study.files,
    shell:
        JOB
