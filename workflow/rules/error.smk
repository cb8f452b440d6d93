# Exact distances between each process and its approximations. There are no data to prepare.
# Settings and seeds: src/aifa/experiments/error/jobs.py.

error = study.experiments["error"]
DISTANCES = "error/beta/{approximation}.{key}"


rule error:
    """Target: how far is each approximation from its process, in the worst case?"""
    input:
        results_of("error"),


rule error_features:
    """One approximation of the beta process: its distances, bounds and numbers of features."""
    output:
        fits=update(f"{FITS}/{DISTANCES}.npz"),
        record=update(f"{RECORDS}/fits/{DISTANCES}.npz.json"),
    log:
        f"{LOGS}/{DISTANCES}.log",
    benchmark:
        f"{LOGS}/{DISTANCES}.tsv"
    priority: first_job_first()
    group:
        if_short(error.features, "error_features")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(error.features),
        runtime=minutes(error.features),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(error.features),
    shell:
        "aifa-job aifa.experiments.error.fit:beta_bernoulli"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule error_other_pairs:
    """The same for the gamma and Dirichlet processes, and for negative binomial counts."""
    output:
        fits=update(f"{FITS}/error/others.{{key}}.npz"),
        record=update(f"{RECORDS}/fits/error/others.{{key}}.npz.json"),
    log:
        f"{LOGS}/error/others.{{key}}.log",
    benchmark:
        f"{LOGS}/error/others.{{key}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(error.other_pairs),
        runtime=minutes(error.other_pairs),
    params:
        files=files,
        settings=settings_of(error.other_pairs),
    shell:
        "aifa-job aifa.experiments.error.fit:other_pairs"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule error_atoms_only:
    """The atoms that one approximation needs, on processes for which no curves are drawn."""
    output:
        fits=update(f"{FITS}/error/atoms/{{approximation}}.{{key}}.npz"),
        record=update(f"{RECORDS}/fits/error/atoms/{{approximation}}.{{key}}.npz.json"),
    log:
        f"{LOGS}/error/atoms/{{approximation}}.{{key}}.log",
    benchmark:
        f"{LOGS}/error/atoms/{{approximation}}.{{key}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(error.atoms_only),
        runtime=minutes(error.atoms_only),
    params:
        files=files,
        settings=settings_of(error.atoms_only),
    shell:
        "aifa-job aifa.experiments.error.fit:atoms_only"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule error_traits:
    """Whether K = 500 is enough for the extended gamma process, as a footnote of the paper says."""
    input:
        guard=unless_outdated(error.traits),
    output:
        traits=table("error_traits"),
        record=study.record(error.traits),
    log:
        f"{LOGS}/error/traits.log",
    benchmark:
        f"{LOGS}/error/traits.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(error.traits),
    params:
        files=files,
        settings=settings_of(error.traits),
    shell:
        "aifa-job aifa.experiments.error.traits:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule error_convergence:
    """The AIFA's Laplace transform and partition probabilities, against every process's."""
    output:
        fits=update(f"{FITS}/error/limits.{{key}}.npz"),
        record=update(f"{RECORDS}/fits/error/limits.{{key}}.npz.json"),
    log:
        f"{LOGS}/error/limits.{{key}}.log",
    benchmark:
        f"{LOGS}/error/limits.{{key}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(error.convergence),
        runtime=minutes(error.convergence),
    params:
        files=files,
        settings=settings_of(error.convergence),
    shell:
        "aifa-job aifa.experiments.error.convergence:measure"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule error_tabulate:
    """The atoms needed, the distances, the features and the convergence."""
    input:
        fits=error.fits,
        limits=error.convergence.file,
        guard=unless_outdated(error.tabulate),
    output:
        atoms=table("error_atoms"),
        distance=table("error_distance"),
        features=table("error_features"),
        convergence=table("error_convergence"),
        record=study.record(error.tabulate),
    log:
        f"{LOGS}/error/tabulate.log",
    benchmark:
        f"{LOGS}/error/tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(error.tabulate),
    params:
        files=files,
        settings=settings_of(error.tabulate),
    shell:
        "aifa-job aifa.experiments.error.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule error_plot:
    """The distances against K and N, beside their bounds."""
    input:
        **csv_files(error.tabulate),
        guard=unless_outdated(error.plot),
    output:
        against_atoms=figure("error_against_atoms"),
        against_observations=figure("error_against_observations"),
        bounds=figure("error_bounds"),
        features=figure("error_features"),
        convergence=figure("error_convergence"),
        record=study.record(error.plot),
    log:
        f"{LOGS}/error/plot.log",
    benchmark:
        f"{LOGS}/error/plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(error.plot),
    params:
        files=files,
        settings=settings_of(error.plot),
    shell:
        "aifa-job aifa.experiments.error.plot:plot {params.files} {params.settings} >{log:q} 2>&1"


rule error_claims:
    """The verdicts on E1 to E6, and on H6."""
    input:
        **csv_files(error.tabulate),
        guard=unless_outdated(error.claims),
    output:
        claims=f"{RUN}/claims/error.csv",
        record=study.record(error.claims),
    log:
        f"{LOGS}/error/claims.log",
    benchmark:
        f"{LOGS}/error/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(error.claims),
    params:
        files=files,
        settings=settings_of(error.claims),
    shell:
        "aifa-job aifa.experiments.error.claims:decide"
        " {params.files} {params.settings} >{log:q} 2>&1"


# If the config takes this experiment from a published folder, nothing is fitted.
ruleorder: take > error_tabulate
