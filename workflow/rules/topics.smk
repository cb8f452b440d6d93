# Corpus → bag of words → fits over K → cold and warm starts → tables, figures and claims.

topics = study.plans["topics"]


rule topics_download:
    output:
        file="data/raw/wikipedia/{shard}",
    log:
        topics.log("download/{shard}"),
    benchmark:
        topics.benchmark("download/{shard}")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=topics.download,
        files=study.files,
    shell:
        JOB


rule topics_prepare:
    input:
        unpack(topics.sources),
    output:
        **topics.corpus_files,
    log:
        topics.log("prepare"),
    benchmark:
        topics.benchmark("prepare")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(topics.prepare_cost),
        runtime=minutes(topics.prepare_cost),
    params:
        step=topics.prepare,
        files=study.files,
    shell:
        JOB


rule topics_fit:
    input:
        **topics.corpus_files,
    output:
        fits=topics.fit_file("{approximation}/K{atoms}/trials-{first}-{last}.npz"),
    log:
        topics.log("{approximation}/K{atoms}/trials-{first}-{last}"),
    benchmark:
        topics.benchmark("{approximation}/K{atoms}/trials-{first}-{last}")
    conda:
        ENVIRONMENT
    threads: topics.settings["threads"]
    resources:
        **study.gpu_resources,
        mem_mb=memory(topics.fit_cost),
        runtime=minutes(topics.fit_cost),
    params:
        step=topics.fit,
        files=study.files,
    shell:
        JOB


rule topics_trace:
    input:
        **topics.corpus_files,
        sources=topics.warm_starts,
    output:
        fits=topics.fit_file("{approximation}/K{atoms}/{start}/trials-{first}-{last}.npz"),
    log:
        topics.log("{approximation}/K{atoms}/{start}/trials-{first}-{last}"),
    benchmark:
        topics.benchmark("{approximation}/K{atoms}/{start}/trials-{first}-{last}")
    conda:
        ENVIRONMENT
    threads: topics.settings["threads"]
    resources:
        **study.gpu_resources,
        mem_mb=memory(topics.fit_cost),
        runtime=minutes(topics.fit_cost),
    params:
        step=topics.fit,
        files=study.files,
    shell:
        JOB


rule topics_tabulate:
    input:
        unpack(topics.tabulate_inputs),
    output:
        **tables_of(topics),
    log:
        topics.log("tabulate"),
    benchmark:
        topics.benchmark("tabulate")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=topics.tabulate,
        files=study.files,
    shell:
        JOB


rule topics_plot:
    input:
        **topics.table_files,
    output:
        **figures_of(topics),
    log:
        topics.log("plot"),
    benchmark:
        topics.benchmark("plot")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=topics.step("plot:plot"),
        files=study.files,
    shell:
        JOB


rule topics_claims:
    input:
        **topics.table_files,
    output:
        claims=topics.claims_file,
    log:
        topics.log("claims"),
    benchmark:
        topics.benchmark("claims")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=topics.decide,
        files=study.files,
    shell:
        JOB
