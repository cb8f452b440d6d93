# The two corpora that the topic experiment can fetch: Wikipedia of 2023, for the paper's scale, and
# the articles of 2015 that the published run used. data/README.md gives their origins.

from aifa.experiments.topics.sources import ARTICLES, COUNTS, SUMS, WIKIPEDIA, WORDS, sources_of


rule topics_download:
    """One of the 41 shards of Wikipedia."""
    output:
        file="data/raw/wikipedia/{name}",
    log:
        f"{LOGS}/topics/download/{{name}}.log",
    benchmark:
        f"{LOGS}/topics/download/{{name}}.tsv"
    wildcard_constraints:
        name=absent(*sources_of(WIKIPEDIA)),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=750,
    params:
        files=files,
        settings=download_of(topics),
    shell:
        "aifa-job aifa.data.download:fetch" " {params.files} {params.settings} >{log:q} 2>&1"


rule topics_checksums:
    """The sha256 of each shard at the pinned revision. topics_count checks its shard by it."""
    output:
        file="data/raw/wikipedia/{name}",
    log:
        f"{LOGS}/topics/download/{{name}}.log",
    benchmark:
        f"{LOGS}/topics/download/{{name}}.tsv"
    wildcard_constraints:
        name=absent(SUMS),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=750,
    params:
        files=files,
        settings=download_of(topics),
    shell:
        "aifa-job aifa.experiments.topics.downloads:list_checksums"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule topics_download_articles:
    """The articles of 2015, from 400 files."""
    output:
        file="data/raw/{name}",
    log:
        f"{LOGS}/topics/download/{{name}}.log",
    benchmark:
        f"{LOGS}/topics/download/{{name}}.tsv"
    wildcard_constraints:
        name=absent(ARTICLES),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=750,
    params:
        files=files,
        settings=download_of(topics),
    shell:
        "aifa-job aifa.experiments.topics.downloads:join_articles"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule topics_download_words:
    """The word list of Hoffman's onlineldavb."""
    output:
        file="data/raw/{name}",
    log:
        f"{LOGS}/topics/download/{{name}}.log",
    benchmark:
        f"{LOGS}/topics/download/{{name}}.tsv"
    wildcard_constraints:
        name=absent(WORDS),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=750,
    params:
        files=files,
        settings=download_of(topics),
    shell:
        "aifa-job aifa.data.download:fetch" " {params.files} {params.settings} >{log:q} 2>&1"


rule topics_build_corpus:
    """Counts those words in those articles."""
    input:
        articles=ancient(ARTICLES),
        words=ancient(WORDS),
    output:
        file="data/raw/{name}",
    log:
        f"{LOGS}/topics/download/{{name}}.log",
    benchmark:
        f"{LOGS}/topics/download/{{name}}.tsv"
    wildcard_constraints:
        name=absent(COUNTS),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=750,
    params:
        files=files,
        settings=download_of(topics),
    shell:
        "aifa-job aifa.experiments.topics.downloads:count_articles"
        " {params.files} {params.settings} >{log:q} 2>&1"
