# Power-law data for each concentration (a `case`) → a factor model for each approximation and K.
# Settings and seeds: src/aifa/experiments/factors/jobs.py.

factors = study.experiments["factors"]
FACTORS_DATA = "factors/{case}.{key}"
FACTORS_FIT = "factors/{case}/{start}/{approximation}/K{atoms}/trials-{first}-{last}.{key}"


rule factors:
    """Target: does the AIFA predict as well as earlier independent approximations?"""
    input:
        results_of("factors"),


rule factors_prepare:
    """Draws training and test points from the linear–Gaussian model."""
    output:
        data=update(f"{DATA}/{FACTORS_DATA}.npz"),
        record=update(f"{RECORDS}/data/{FACTORS_DATA}.npz.json"),
    log:
        f"{LOGS}/data/{FACTORS_DATA}.log",
    benchmark:
        f"{LOGS}/data/{FACTORS_DATA}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(factors.prepare),
    params:
        files=files,
        settings=settings_of(factors.prepare),
    shell:
        "aifa-job aifa.experiments.factors.prepare:prepare"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule factors_fit:
    """Variational inference for one approximation and K, for a batch of trials."""
    input:
        data=made_by(factors.prepare),
    output:
        fits=update(f"{FITS}/{FACTORS_FIT}.npz"),
        record=update(f"{RECORDS}/fits/{FACTORS_FIT}.npz.json"),
    log:
        f"{LOGS}/{FACTORS_FIT}.log",
    benchmark:
        f"{LOGS}/{FACTORS_FIT}.tsv"
    priority: first_job_first()
    group:
        if_short(factors.fit, "factors_fit")
    conda:
        ENVIRONMENT
    resources:
        **gpu(study.config["backend"] == "torch"),
        mem_mb=megabytes(factors.fit),
        runtime=minutes(factors.fit),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(factors.fit),
    shell:
        "aifa-job aifa.experiments.factors.fit:fit {params.files} {params.settings} >{log:q} 2>&1"


rule factors_tabulate:
    """The fits' predictive scores, beside those of the truth and of one Gaussian."""
    input:
        fits=factors.fits,
        tuned=factors.tuned,
        data=factors.data_sets,
        guard=unless_outdated(factors.tabulate),
    output:
        summary=table("factors_summary"),
        predictive=table("factors_predictive"),
        tuning=table("factors_tuning"),
        record=study.record(factors.tabulate),
    log:
        f"{LOGS}/factors/tabulate.log",
    benchmark:
        f"{LOGS}/factors/tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(factors.tabulate),
    params:
        files=files,
        settings=settings_of(factors.tabulate),
    shell:
        "aifa-job aifa.experiments.factors.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule factors_plot:
    """The scores against K, and against the AIFA's own settings."""
    input:
        **csv_files(factors.tabulate),
        guard=unless_outdated(factors.plot),
    output:
        accurate=figure("factors_accurate"),
        predictive=figure("factors_predictive"),
        tuning=figure("factors_tuning"),
        record=study.record(factors.plot),
    log:
        f"{LOGS}/factors/plot.log",
    benchmark:
        f"{LOGS}/factors/plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(factors.plot),
    params:
        files=files,
        settings=settings_of(factors.plot),
    shell:
        "aifa-job aifa.experiments.factors.plot:plot {params.files} {params.settings} >{log:q} 2>&1"


rule factors_new_features:
    """The new features that each prior expects in the test points, given the true assignments."""
    input:
        guard=unless_outdated(factors.new_features),
    output:
        new_features=table("factors_new_features"),
        record=study.record(factors.new_features),
    log:
        f"{LOGS}/factors/new_features.log",
    benchmark:
        f"{LOGS}/factors/new_features.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(factors.new_features),
    params:
        files=files,
        settings=settings_of(factors.new_features),
    shell:
        "aifa-job aifa.experiments.factors.new_features:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule factors_new_features_plot:
    """Those features against K."""
    input:
        **csv_files(factors.new_features),
        guard=unless_outdated(factors.new_features_plot),
    output:
        new_features=figure("factors_new_features"),
        record=study.record(factors.new_features_plot),
    log:
        f"{LOGS}/factors/new_features_plot.log",
    benchmark:
        f"{LOGS}/factors/new_features_plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(factors.new_features_plot),
    params:
        files=files,
        settings=settings_of(factors.new_features_plot),
    shell:
        "aifa-job aifa.experiments.factors.plot:plot_new_features"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule factors_claims:
    """The verdicts on F1 to F3."""
    input:
        **csv_files(factors.tabulate),
        guard=unless_outdated(factors.claims),
    output:
        claims=f"{RUN}/claims/factors.csv",
        record=study.record(factors.claims),
    log:
        f"{LOGS}/factors/claims.log",
    benchmark:
        f"{LOGS}/factors/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(factors.claims),
    params:
        files=files,
        settings=settings_of(factors.claims),
    shell:
        "aifa-job aifa.experiments.factors.claims:decide"
        " {params.files} {params.settings} >{log:q} 2>&1"


# If the config takes this experiment from a published folder, nothing is fitted.
ruleorder: take > factors_tabulate
