# Corpus → bag of words → fits over K → cold and warm starts.

topics = study.plans["topics"]
fit = "{approximation}/K{atoms}/trials-{first}-{last}"
trace = "{approximation}/K{atoms}/{start}/trials-{first}-{last}"


localrules:
    topics_download,


use rule job as topics_download with:
    output:
        file="data/raw/wikipedia/{shard}",
    log:
        topics.log("download/{shard}"),
    benchmark:
        topics.benchmark("download/{shard}")
    params:
        step=topics.download,


use rule job as topics_count with:
    input:
        unpack(topics.shard_inputs),
    output:
        **topics.shard_files("{shard}"),
    log:
        topics.log("count/{shard}"),
    benchmark:
        topics.benchmark("count/{shard}")
    resources:
        **study.resources(topics.count_cost),
    params:
        step=topics.count,


use rule job as topics_prepare with:
    input:
        unpack(topics.prepare_inputs),
    output:
        **topics.corpus_files,
    log:
        topics.log("prepare"),
    benchmark:
        topics.benchmark("prepare")
    resources:
        **study.resources(topics.prepare_cost),
    params:
        step=topics.prepare,


use rule job as topics_fit with:
    input:
        **topics.corpus_files,
    output:
        fits=topics.fit_file(fit),
    log:
        topics.log(fit),
    benchmark:
        topics.benchmark(fit)
    threads: topics.settings["threads"]
    resources:
        **study.resources(topics.fit_cost, gpu=True),
    params:
        step=topics.fit,


use rule job as topics_trace with:
    input:
        **topics.corpus_files,
        sources=topics.warm_starts,
    output:
        fits=topics.fit_file(trace),
    log:
        topics.log(trace),
    benchmark:
        topics.benchmark(trace)
    threads: topics.settings["threads"]
    resources:
        **study.resources(topics.fit_cost, gpu=True),
    params:
        step=topics.fit,
