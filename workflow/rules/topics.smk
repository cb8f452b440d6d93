# Texts → a bag of words → a topic model for each approximation and K → cold and warm starts.
# Settings and seeds: src/aifa/experiments/topics/jobs.py.

from aifa.experiments.topics.sources import SUMS

topics = study.experiments["topics"]
SHARD = "topics/shards/{shard}.{key}"
TOPICS_FIT = "topics/{approximation}/K{atoms}/trials-{first}-{last}.{key}"
TOPICS_TRACE = "topics/{approximation}/K{atoms}/{start}/trials-{first}-{last}.{key}"


include: "corpora.smk"


rule topics:
    """Target: do independent atoms give topics that are as good as a truncation's?"""
    input:
        results_of("topics"),


rule topics_count:
    """Counts the words in one shard's part of the sample."""
    input:
        source=ancient("data/raw/wikipedia/{shard}"),
        sums=ancient(SUMS),
        vocabularies=raw(topics.vocabularies),
    output:
        part=update(f"{DATA}/{SHARD}.npz"),
        entries=update(f"{DATA}/{SHARD}.npy"),
        record=update(f"{RECORDS}/data/{SHARD}.npz.json"),
    log:
        f"{LOGS}/data/{SHARD}.log",
    benchmark:
        f"{LOGS}/data/{SHARD}.tsv"
    priority: first_job_first()
    group:
        if_short(topics.count, "topics_count")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(topics.count),
        runtime=minutes(topics.count),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(topics.count),
    shell:
        "aifa-job aifa.experiments.topics.shards:count"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule topics_prepare:
    """The training and test documents, from topics_count's shards or from the corpus's files."""
    input:
        **{name: raw(paths) for name, paths in topics.texts.items()},
        vocabularies=raw(topics.vocabularies),
    output:
        corpus=update(f"{DATA}/topics/corpus.{{key}}.npz"),
        entries=update(f"{DATA}/topics/entries.{{key}}.npy"),
        record=update(f"{RECORDS}/data/topics/corpus.{{key}}.npz.json"),
    log:
        f"{LOGS}/data/topics/corpus.{{key}}.log",
    benchmark:
        f"{LOGS}/data/topics/corpus.{{key}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(topics.prepare),
        runtime=minutes(topics.prepare),
    params:
        function=topics.prepare.call.function,
        files=files,
        settings=settings_of(topics.prepare),
    shell:
        "aifa-job {params.function} {params.files} {params.settings} >{log:q} 2>&1"


rule topics_fit:
    """Stochastic variational inference for one approximation and K, for a batch of trials."""
    input:
        corpus=made_by(topics.prepare, "corpus"),
        entries=made_by(topics.prepare, "entries"),
    output:
        fits=update(f"{FITS}/{TOPICS_FIT}.npz"),
        record=update(f"{RECORDS}/fits/{TOPICS_FIT}.npz.json"),
    log:
        f"{LOGS}/{TOPICS_FIT}.log",
    benchmark:
        f"{LOGS}/{TOPICS_FIT}.tsv"
    priority: first_job_first()
    group:
        if_short(topics.fit, "topics_fit")
    conda:
        ENVIRONMENT
    threads: topics.settings["threads"]
    resources:
        **gpu(),
        mem_mb=megabytes(topics.fit),
        runtime=minutes(topics.fit),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(topics.fit),
    shell:
        "aifa-job aifa.experiments.topics.fit:fit {params.files} {params.settings} >{log:q} 2>&1"


rule topics_trace:
    """The score during training. A warm start continues another approximation's cold trace."""
    input:
        corpus=made_by(topics.prepare, "corpus"),
        entries=made_by(topics.prepare, "entries"),
        sources=input_of(topics.trace, "sources"),
    output:
        fits=update(f"{FITS}/{TOPICS_TRACE}.npz"),
        record=update(f"{RECORDS}/fits/{TOPICS_TRACE}.npz.json"),
    log:
        f"{LOGS}/{TOPICS_TRACE}.log",
    benchmark:
        f"{LOGS}/{TOPICS_TRACE}.tsv"
    priority: first_job_first()
    group:
        if_short(topics.trace, "topics_trace", "topics_trace_warm")
    conda:
        ENVIRONMENT
    threads: topics.settings["threads"]
    resources:
        **gpu(),
        mem_mb=megabytes(topics.trace),
        runtime=minutes(topics.trace),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(topics.trace),
    shell:
        "aifa-job aifa.experiments.topics.fit:fit {params.files} {params.settings} >{log:q} 2>&1"


rule topics_tabulate:
    """The held-out scores, the traces and the largest topics."""
    input:
        fits=topics.fits,
        runs=topics.traces,
        long_runs=topics.long_runs,
        prepared=topics.prepare.file,
        guard=unless_outdated(topics.tabulate),
    output:
        summary=table("topics_summary"),
        scores=table("topics_scores"),
        traces=table("topics_traces"),
        words=table("topics_words"),
        corpus=table("topics_corpus"),
        record=study.record(topics.tabulate),
    log:
        f"{LOGS}/topics/tabulate.log",
    benchmark:
        f"{LOGS}/topics/tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(topics.tabulate),
    params:
        files=files,
        settings=settings_of(topics.tabulate),
    shell:
        "aifa-job aifa.experiments.topics.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule topics_plot:
    """The score against K and during training, and the top words."""
    input:
        **csv_files(topics.tabulate),
        guard=unless_outdated(topics.plot),
    output:
        scores=figure("topics_scores"),
        traces=figure("topics_traces"),
        words=figure("topics_words"),
        record=study.record(topics.plot),
    log:
        f"{LOGS}/topics/plot.log",
    benchmark:
        f"{LOGS}/topics/plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(topics.plot),
    params:
        files=files,
        settings=settings_of(topics.plot),
    shell:
        "aifa-job aifa.experiments.topics.plot:plot {params.files} {params.settings} >{log:q} 2>&1"


rule topics_claims:
    """The verdicts on T1 to T4."""
    input:
        **csv_files(topics.tabulate),
        guard=unless_outdated(topics.claims),
    output:
        claims=f"{RUN}/claims/topics.csv",
        record=study.record(topics.claims),
    log:
        f"{LOGS}/topics/claims.log",
    benchmark:
        f"{LOGS}/topics/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(topics.claims),
    params:
        files=files,
        settings=settings_of(topics.claims),
    shell:
        "aifa-job aifa.experiments.topics.claims:decide"
        " {params.files} {params.settings} >{log:q} 2>&1"


# If the config takes this experiment from a published folder, nothing is fitted.
ruleorder: take > topics_tabulate
