# Counts for each true shape τ (a `case`) → a job for each K and chain.
# Settings and seeds: src/aifa/experiments/dispersion/jobs.py.

dispersion = study.experiments["dispersion"]
COUNTS = "dispersion/{case}.{key}"
CHAIN = "dispersion/{case}/K{atoms}/chain-{chain}.{key}"
COVERAGE = "dispersion/{case}/coverage/trials-{first}-{last}.{key}"


rule dispersion:
    """Target: can the AIFA tell overdispersed counts from underdispersed ones?"""
    input:
        results_of("dispersion"),


rule dispersion_prepare:
    """Draws documents' word counts from a large AIFA."""
    output:
        data=update(f"{DATA}/{COUNTS}.npz"),
        record=update(f"{RECORDS}/data/{COUNTS}.npz.json"),
    log:
        f"{LOGS}/data/{COUNTS}.log",
    benchmark:
        f"{LOGS}/data/{COUNTS}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(dispersion.prepare),
    params:
        files=files,
        settings=settings_of(dispersion.prepare),
    shell:
        "aifa-job aifa.experiments.dispersion.prepare:prepare"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule dispersion_fit:
    """One chain for τ."""
    input:
        data=made_by(dispersion.prepare),
    output:
        fits=update(f"{FITS}/{CHAIN}.npz"),
        record=update(f"{RECORDS}/fits/{CHAIN}.npz.json"),
    log:
        f"{LOGS}/{CHAIN}.log",
    benchmark:
        f"{LOGS}/{CHAIN}.tsv"
    priority: first_job_first()
    group:
        if_short(dispersion.fit, "dispersion_fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(dispersion.fit),
        runtime=minutes(dispersion.fit),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(dispersion.fit),
    shell:
        "aifa-job aifa.experiments.dispersion.fit:fit"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule dispersion_coverage:
    """Draws a batch of fresh data sets, and runs one chain on each."""
    output:
        fits=update(f"{FITS}/{COVERAGE}.npz"),
        record=update(f"{RECORDS}/fits/{COVERAGE}.npz.json"),
    log:
        f"{LOGS}/{COVERAGE}.log",
    benchmark:
        f"{LOGS}/{COVERAGE}.tsv"
    priority: first_job_first()
    group:
        if_short(dispersion.coverage, "dispersion_coverage")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(dispersion.coverage),
        runtime=minutes(dispersion.coverage),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(dispersion.coverage),
    shell:
        "aifa-job aifa.experiments.dispersion.coverage:fit"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule dispersion_tabulate:
    """The posteriors of τ, their diagnostics, and the intervals' coverage."""
    input:
        fits=dispersion.fits,
        poisson=dispersion.poisson,
        repeats=dispersion.repeats,
        data=dispersion.data_sets,
        guard=unless_outdated(dispersion.tabulate),
    output:
        posterior=table("dispersion_posterior"),
        topics=table("dispersion_topics"),
        coverage=table("dispersion_coverage"),
        intervals=table("dispersion_intervals"),
        controls=table("dispersion_controls"),
        record=study.record(dispersion.tabulate),
    log:
        f"{LOGS}/dispersion/tabulate.log",
    benchmark:
        f"{LOGS}/dispersion/tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(dispersion.tabulate),
    params:
        files=files,
        settings=settings_of(dispersion.tabulate),
    shell:
        "aifa-job aifa.experiments.dispersion.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule dispersion_plot_fits:
    """The chains' histograms, traces and topics."""
    input:
        data=dispersion.data_sets,
        fits=dispersion.fits,
        guard=unless_outdated(dispersion.plot_fits),
    output:
        posterior=figure("dispersion_posterior"),
        traces=figure("dispersion_traces"),
        topics=figure("dispersion_topics"),
        record=study.record(dispersion.plot_fits),
    log:
        f"{LOGS}/dispersion/plot_fits.log",
    benchmark:
        f"{LOGS}/dispersion/plot_fits.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(dispersion.plot_fits),
    params:
        files=files,
        settings=settings_of(dispersion.plot_fits),
    shell:
        "aifa-job aifa.experiments.dispersion.plot:plot_fits"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule dispersion_plot:
    """Each fresh data set's interval."""
    input:
        intervals=f"{RUN}/tables/dispersion_intervals.csv",
        guard=unless_outdated(dispersion.plot),
    output:
        coverage=figure("dispersion_coverage"),
        record=study.record(dispersion.plot),
    log:
        f"{LOGS}/dispersion/plot.log",
    benchmark:
        f"{LOGS}/dispersion/plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(dispersion.plot),
    params:
        files=files,
        settings=settings_of(dispersion.plot),
    shell:
        "aifa-job aifa.experiments.dispersion.plot:plot"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule dispersion_claims:
    """The verdicts on C1 to C3."""
    input:
        **csv_files(dispersion.tabulate),
        guard=unless_outdated(dispersion.claims),
    output:
        claims=f"{RUN}/claims/dispersion.csv",
        record=study.record(dispersion.claims),
    log:
        f"{LOGS}/dispersion/claims.log",
    benchmark:
        f"{LOGS}/dispersion/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(dispersion.claims),
    params:
        files=files,
        settings=settings_of(dispersion.claims),
    shell:
        "aifa-job aifa.experiments.dispersion.claims:decide"
        " {params.files} {params.settings} >{log:q} 2>&1"


# If the config takes this experiment from a published folder, nothing is fitted.
ruleorder: take > dispersion_tabulate > dispersion_plot_fits
