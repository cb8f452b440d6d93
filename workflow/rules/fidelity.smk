# Finite models' posteriors against the infinite model's, in three parts: the blocked samplers on a
# few data sets, the ranking on many, and the engines. A `case` is a model, a data set and a process.
# Settings and seeds: src/aifa/experiments/fidelity/jobs.py.

fidelity = study.experiments["fidelity"]
ranking, engines = fidelity.ranking, fidelity.engines
POINTS = "fidelity/{case}.{key}"
FIDELITY_FIT = "fidelity/{case}/{approximation}/K{atoms}/trials-{first}-{last}.{key}"
EXACT_CHAINS = "fidelity/ranking/{prior}/N{observations}/exact/trials-{first}-{last}.{key}"
RANKING_CURVE = "fidelity/ranking/{prior}/N{observations}/{approximation}.{key}"
ENGINE_FIT = "fidelity/engines/{case}/{engine}/{approximation}/K{atoms}/trials-{first}-{last}.{key}"


rule fidelity:
    """Target: how many atoms does each approximation need to match the exact posterior?"""
    input:
        results_of("fidelity"),


rule fidelity_prepare:
    """A small data set, real or simulated, with its held-out points."""
    output:
        data=update(f"{DATA}/{POINTS}.npz"),
        record=update(f"{RECORDS}/data/{POINTS}.npz.json"),
    log:
        f"{LOGS}/data/{POINTS}.log",
    benchmark:
        f"{LOGS}/data/{POINTS}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(fidelity.prepare),
    params:
        files=files,
        settings=settings_of(fidelity.prepare),
    shell:
        "aifa-job aifa.experiments.fidelity.prepare:prepare"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_fit:
    """The chains of one finite model's blocked sampler, or at K0 of the exact collapsed one."""
    input:
        data=made_by(fidelity.prepare),
    output:
        fits=update(f"{FITS}/{FIDELITY_FIT}.npz"),
        timing=update(f"{FITS}/speed/{FIDELITY_FIT}.json"),
        record=update(f"{RECORDS}/fits/{FIDELITY_FIT}.npz.json"),
    log:
        f"{LOGS}/{FIDELITY_FIT}.log",
    benchmark:
        f"{LOGS}/{FIDELITY_FIT}.tsv"
    priority: first_job_first()
    group:
        if_short(fidelity.fit, "fidelity_fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(fidelity.fit),
        runtime=minutes(fidelity.fit),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(fidelity.fit),
    shell:
        "aifa-job aifa.experiments.fidelity.fit:fit {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_worst_case:
    """The distance between the priors, at the same grid points."""
    input:
        data=ancient(fidelity.data_sets),
    output:
        fits=update(f"{FITS}/fidelity/worst-case.{{key}}.npz"),
        record=update(f"{RECORDS}/fits/fidelity/worst-case.{{key}}.npz.json"),
    log:
        f"{LOGS}/fidelity/worst-case.{{key}}.log",
    benchmark:
        f"{LOGS}/fidelity/worst-case.{{key}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(fidelity.worst_case),
        runtime=minutes(fidelity.worst_case),
    params:
        files=files,
        settings=settings_of(fidelity.worst_case),
    shell:
        "aifa-job aifa.experiments.fidelity.worst_case:measure"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_check:
    """Reweights the exact chains to each finite model, as a check on its blocked sampler."""
    input:
        exact=ancient(fidelity.exact_fits),
    output:
        fits=update(f"{FITS}/fidelity/reweighted.{{key}}.npz"),
        record=update(f"{RECORDS}/fits/fidelity/reweighted.{{key}}.npz.json"),
    log:
        f"{LOGS}/fidelity/reweighted.{{key}}.log",
    benchmark:
        f"{LOGS}/fidelity/reweighted.{{key}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(fidelity.reweighted),
        runtime=minutes(fidelity.reweighted),
    params:
        files=files,
        settings=settings_of(fidelity.reweighted),
    shell:
        "aifa-job aifa.experiments.fidelity.check:measure"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_tabulate:
    """Each blocked sampler's distance from the exact posterior."""
    input:
        fits=fidelity.fits,
        worst=fidelity.worst_case.file,
        checks=fidelity.reweighted.file,
        guard=unless_outdated(fidelity.tabulate),
    output:
        summary=table("fidelity_summary"),
        counts=table("fidelity_counts"),
        record=study.record(fidelity.tabulate),
    log:
        f"{LOGS}/fidelity/tabulate.log",
    benchmark:
        f"{LOGS}/fidelity/tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(fidelity.tabulate),
    params:
        files=files,
        settings=settings_of(fidelity.tabulate),
    shell:
        "aifa-job aifa.experiments.fidelity.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_plot:
    """Those distances against the same by reweighting."""
    input:
        **csv_files(fidelity.tabulate),
        guard=unless_outdated(fidelity.plot),
    output:
        distance=figure("fidelity_distance"),
        record=study.record(fidelity.plot),
    log:
        f"{LOGS}/fidelity/plot.log",
    benchmark:
        f"{LOGS}/fidelity/plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(fidelity.plot),
    params:
        files=files,
        settings=settings_of(fidelity.plot),
    shell:
        "aifa-job aifa.experiments.fidelity.plot:plot"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_cost:
    """What an effective draw costs, from the times that fidelity_fit took."""
    input:
        summary=f"{RUN}/tables/fidelity_summary.csv",
        timings=fidelity.timings,
        guard=unless_outdated(fidelity.cost),
    output:
        table=table("fidelity", "speed"),
        record=study.record(fidelity.cost),
    log:
        f"{LOGS}/fidelity/cost.log",
    benchmark:
        f"{LOGS}/fidelity/cost.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(fidelity.cost),
    params:
        files=files,
        settings=settings_of(fidelity.cost),
    shell:
        "aifa-job aifa.experiments.fidelity.cost:measure"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_cost_plot:
    """That cost at equal accuracy."""
    input:
        cost=f"{RUN}/speed/fidelity.csv",
        summary=f"{RUN}/tables/fidelity_summary.csv",
        guard=unless_outdated(fidelity.cost_plot),
    output:
        figure=figure("speed_fidelity"),
        record=study.record(fidelity.cost_plot),
    log:
        f"{LOGS}/fidelity/cost_plot.log",
    benchmark:
        f"{LOGS}/fidelity/cost_plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(fidelity.cost_plot),
    params:
        files=files,
        settings=settings_of(fidelity.cost_plot),
    shell:
        "aifa-job aifa.experiments.fidelity.cost:plot"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_ranking_exact:
    """Draws a batch of data sets, and runs the collapsed sampler on each."""
    output:
        fits=update(f"{FITS}/{EXACT_CHAINS}.npz"),
        record=update(f"{RECORDS}/fits/{EXACT_CHAINS}.npz.json"),
    log:
        f"{LOGS}/{EXACT_CHAINS}.log",
    benchmark:
        f"{LOGS}/{EXACT_CHAINS}.tsv"
    priority: first_job_first()
    group:
        if_short(ranking.exact, "fidelity_ranking_exact")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(ranking.exact),
        runtime=minutes(ranking.exact),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(ranking.exact),
    shell:
        "aifa-job aifa.experiments.fidelity.ranking.fit:exact"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_ranking_distances:
    """Reweights those chains to one approximation at every K."""
    input:
        exact=input_of(ranking.distances, "exact"),
    output:
        fits=update(f"{FITS}/{RANKING_CURVE}.npz"),
        record=update(f"{RECORDS}/fits/{RANKING_CURVE}.npz.json"),
    log:
        f"{LOGS}/{RANKING_CURVE}.log",
    benchmark:
        f"{LOGS}/{RANKING_CURVE}.tsv"
    priority: first_job_first()
    group:
        if_short(ranking.distances, "fidelity_ranking_distances")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(ranking.distances),
        runtime=minutes(ranking.distances),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(ranking.distances),
    shell:
        "aifa-job aifa.experiments.fidelity.ranking.fit:distances"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_ranking_tabulate:
    """The mean distances over the data sets, and the atoms that they call for."""
    input:
        fits=ranking.fits,
        guard=unless_outdated(ranking.tabulate),
    output:
        atoms=table("fidelity_atoms"),
        ranking=table("fidelity_ranking"),
        record=study.record(ranking.tabulate),
    log:
        f"{LOGS}/fidelity/ranking_tabulate.log",
    benchmark:
        f"{LOGS}/fidelity/ranking_tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(ranking.tabulate),
    params:
        files=files,
        settings=settings_of(ranking.tabulate),
    shell:
        "aifa-job aifa.experiments.fidelity.ranking.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_ranking_plot:
    """The atoms that each approximation needs, and its distance against K."""
    input:
        **csv_files(ranking.tabulate),
        guard=unless_outdated(ranking.plot),
    output:
        atoms=figure("fidelity_atoms"),
        ranking=figure("fidelity_ranking"),
        record=study.record(ranking.plot),
    log:
        f"{LOGS}/fidelity/ranking_plot.log",
    benchmark:
        f"{LOGS}/fidelity/ranking_plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(ranking.plot),
    params:
        files=files,
        settings=settings_of(ranking.plot),
    shell:
        "aifa-job aifa.experiments.fidelity.ranking.plot:plot"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_engines_fit:
    """Gibbs sampling, NUTS or SVI on a mixture whose concentration is unknown."""
    input:
        data=made_by(fidelity.prepare),
    output:
        fits=update(f"{FITS}/{ENGINE_FIT}.npz"),
        timing=update(f"{FITS}/speed/{ENGINE_FIT}.json"),
        record=update(f"{RECORDS}/fits/{ENGINE_FIT}.npz.json"),
    log:
        f"{LOGS}/{ENGINE_FIT}.log",
    benchmark:
        f"{LOGS}/{ENGINE_FIT}.tsv"
    priority: first_job_first()
    group:
        if_short(engines.fit, "fidelity_engines_fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(engines.fit),
        runtime=minutes(engines.fit),
        one_at_a_time=1,
    params:
        function=lambda wildcards: job_of(engines.fit, wildcards).call.function,
        files=files,
        settings=settings_of(engines.fit),
    shell:
        "aifa-job {params.function} {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_engines_tabulate:
    """Each engine's errors and effective draws."""
    input:
        fits=engines.fits,
        guard=unless_outdated(engines.tabulate),
    output:
        engines=table("fidelity_engines"),
        record=study.record(engines.tabulate),
    log:
        f"{LOGS}/fidelity/engines_tabulate.log",
    benchmark:
        f"{LOGS}/fidelity/engines_tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(engines.tabulate),
    params:
        files=files,
        settings=settings_of(engines.tabulate),
    shell:
        "aifa-job aifa.experiments.fidelity.engines.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule fidelity_engines_seconds:
    """The engines' CPU times."""
    input:
        engines=f"{RUN}/tables/fidelity_engines.csv",
        timings=engines.timings,
        guard=unless_outdated(engines.seconds),
    output:
        table=table("fidelity_engines", "speed"),
        record=study.record(engines.seconds),
    log:
        f"{LOGS}/fidelity/engines_seconds.log",
    benchmark:
        f"{LOGS}/fidelity/engines_seconds.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(engines.seconds),
    params:
        files=files,
        settings=settings_of(engines.seconds),
    shell:
        "aifa-job aifa.experiments.fidelity.engines.tabulate:seconds"
        " {params.files} {params.settings} >{log:q} 2>&1"


# If the config takes this experiment from a published folder, nothing is fitted.
ruleorder: take > fidelity_tabulate > fidelity_cost > fidelity_ranking_tabulate
ruleorder: take > fidelity_engines_tabulate > fidelity_engines_seconds
