# Indian buffet draws for each true parameter (a `case`) → each approximation's estimates.
# Settings and seeds: src/aifa/experiments/estimation/jobs.py.

estimation = study.experiments["estimation"]
MATRICES = "estimation/{case}/trials-{first}-{last}.{key}"
ESTIMATION_FIT = "estimation/{case}/{approximation}/trials-{first}-{last}.{key}"
CURVE = "estimation/curves/{approximation}.{key}"


rule estimation:
    """Target: can the AIFA recover the parameters of an Indian buffet process?"""
    input:
        results_of("estimation"),


rule estimation_prepare:
    """Draws a feature matrix for each trial of a batch."""
    output:
        matrices=update(f"{DATA}/{MATRICES}.npz"),
        record=update(f"{RECORDS}/data/{MATRICES}.npz.json"),
    log:
        f"{LOGS}/data/{MATRICES}.log",
    benchmark:
        f"{LOGS}/data/{MATRICES}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(estimation.prepare),
    params:
        files=files,
        settings=settings_of(estimation.prepare),
    shell:
        "aifa-job aifa.experiments.estimation.prepare:prepare"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule estimation_fit:
    """Estimates the mass, the concentration and the discount from each matrix of a batch."""
    input:
        matrices=made_by(estimation.prepare),
    output:
        fits=update(f"{FITS}/{ESTIMATION_FIT}.npz"),
        record=update(f"{RECORDS}/fits/{ESTIMATION_FIT}.npz.json"),
    log:
        f"{LOGS}/{ESTIMATION_FIT}.log",
    benchmark:
        f"{LOGS}/{ESTIMATION_FIT}.tsv"
    priority: first_job_first()
    group:
        if_short(estimation.fit, "estimation_fit")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(estimation.fit),
        runtime=minutes(estimation.fit),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(estimation.fit),
    shell:
        "aifa-job aifa.experiments.estimation.fit:fit"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule estimation_curve:
    """One matrix's likelihood against the discount, by quadrature and by Monte Carlo."""
    output:
        fits=update(f"{FITS}/{CURVE}.npz"),
        record=update(f"{RECORDS}/fits/{CURVE}.npz.json"),
    log:
        f"{LOGS}/{CURVE}.log",
    benchmark:
        f"{LOGS}/{CURVE}.tsv"
    priority: first_job_first()
    group:
        if_short(estimation.curve, "estimation_curve")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(estimation.curve),
        runtime=minutes(estimation.curve),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(estimation.curve),
    shell:
        "aifa-job aifa.experiments.estimation.curves:measure"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule estimation_tabulate:
    """The estimates, their quantiles, and the curves' minimisers."""
    input:
        fits=estimation.fits,
        likelihoods=estimation.curves,
        guard=unless_outdated(estimation.tabulate),
    output:
        summary=table("estimation_summary"),
        estimates=table("estimation_estimates"),
        curves=table("estimation_curves"),
        minimisers=table("estimation_minimisers"),
        quadrature=table("estimation_quadrature"),
        record=study.record(estimation.tabulate),
    log:
        f"{LOGS}/estimation/tabulate.log",
    benchmark:
        f"{LOGS}/estimation/tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(estimation.tabulate),
    params:
        files=files,
        settings=settings_of(estimation.tabulate),
    shell:
        "aifa-job aifa.experiments.estimation.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule estimation_plot:
    """The estimates against the truth, and the curves."""
    input:
        **csv_files(estimation.tabulate),
        guard=unless_outdated(estimation.plot),
    output:
        estimates=figure("estimation_estimates"),
        curves=figure("estimation_curves"),
        record=study.record(estimation.plot),
    log:
        f"{LOGS}/estimation/plot.log",
    benchmark:
        f"{LOGS}/estimation/plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(estimation.plot),
    params:
        files=files,
        settings=settings_of(estimation.plot),
    shell:
        "aifa-job aifa.experiments.estimation.plot:plot"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule estimation_claims:
    """The verdicts on H1 to H5."""
    input:
        **csv_files(estimation.tabulate),
        guard=unless_outdated(estimation.claims),
    output:
        claims=f"{RUN}/claims/estimation.csv",
        record=study.record(estimation.claims),
    log:
        f"{LOGS}/estimation/claims.log",
    benchmark:
        f"{LOGS}/estimation/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(estimation.claims),
    params:
        files=files,
        settings=settings_of(estimation.claims),
    shell:
        "aifa-job aifa.experiments.estimation.claims:decide"
        " {params.files} {params.settings} >{log:q} 2>&1"


# If the config takes this experiment from a published folder, nothing is fitted.
ruleorder: take > estimation_tabulate
