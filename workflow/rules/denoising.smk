# Picture → noisy picture → a dictionary for each approximation and K → cold and warm starts.
# Settings and seeds: src/aifa/experiments/denoising/jobs.py.

from aifa.experiments.denoising.images import SIPI, source_of

denoising = study.experiments["denoising"]
PICTURE = "denoising/{image}.{key}"
DENOISING_FIT = "denoising/{image}/{approximation}/K{atoms}/trials-{first}-{last}.{key}"
DENOISING_TRACE = "denoising/{image}/{approximation}/K{atoms}/{start}/trials-{first}-{last}.{key}"
DENOISING_CROP = (
    "denoising/{image}/crops/{kind}/side{side}/{approximation}/trials-{first}-{last}.{key}"
)


rule denoising:
    """Target: do independent atoms denoise a picture as well as a truncation?"""
    input:
        results_of("denoising"),


rule denoising_download:
    """One of the paper's pictures, from the USC-SIPI database."""
    output:
        file="data/raw/{name}",
    log:
        f"{LOGS}/denoising/download/{{name}}.log",
    benchmark:
        f"{LOGS}/denoising/download/{{name}}.tsv"
    wildcard_constraints:
        name=absent(*map(source_of, SIPI)),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=750,
    params:
        files=files,
        settings=download_of(denoising),
    shell:
        "aifa-job aifa.data.download:fetch" " {params.files} {params.settings} >{log:q} 2>&1"


rule denoising_prepare:
    """A picture's central square in grey, and a copy with noise."""
    input:
        source=lambda wildcards: raw(denoising.source(wildcards.image)),
    output:
        picture=update(f"{DATA}/{PICTURE}.npz"),
        record=update(f"{RECORDS}/data/{PICTURE}.npz.json"),
    log:
        f"{LOGS}/data/{PICTURE}.log",
    benchmark:
        f"{LOGS}/data/{PICTURE}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(denoising.prepare),
    params:
        files=files,
        settings=settings_of(denoising.prepare),
    shell:
        "aifa-job aifa.experiments.denoising.prepare:prepare"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule denoising_fit:
    """Gibbs sampling of one dictionary, for a batch of trials."""
    input:
        picture=made_by(denoising.prepare),
    output:
        fits=update(f"{FITS}/{DENOISING_FIT}.npz"),
        record=update(f"{RECORDS}/fits/{DENOISING_FIT}.npz.json"),
    log:
        f"{LOGS}/{DENOISING_FIT}.log",
    benchmark:
        f"{LOGS}/{DENOISING_FIT}.tsv"
    priority: first_job_first()
    group:
        if_short(denoising.fit, "denoising_fit")
    conda:
        ENVIRONMENT
    threads: denoising.settings["threads"]
    resources:
        **gpu(),
        mem_mb=megabytes(denoising.fit),
        runtime=minutes(denoising.fit),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(denoising.fit),
    shell:
        "aifa-job aifa.experiments.denoising.fit:fit {params.files} {params.settings} >{log:q} 2>&1"


rule denoising_trace:
    """The PSNR after each sweep, from a cold start or from another approximation's denoising_fit."""
    input:
        picture=made_by(denoising.prepare),
        sources=input_of(denoising.trace, "sources"),
    output:
        fits=update(f"{FITS}/{DENOISING_TRACE}.npz"),
        record=update(f"{RECORDS}/fits/{DENOISING_TRACE}.npz.json"),
    log:
        f"{LOGS}/{DENOISING_TRACE}.log",
    benchmark:
        f"{LOGS}/{DENOISING_TRACE}.tsv"
    priority: first_job_first()
    group:
        if_short(denoising.trace, "denoising_trace")
    conda:
        ENVIRONMENT
    threads: denoising.settings["threads"]
    resources:
        **gpu(),
        mem_mb=megabytes(denoising.trace),
        runtime=minutes(denoising.trace),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(denoising.trace),
    shell:
        "aifa-job aifa.experiments.denoising.fit:trace"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule denoising_crop:
    """Long chains on a small and very noisy picture, where the prior can matter."""
    input:
        picture=made_by(denoising.prepare),
    output:
        fits=update(f"{FITS}/{DENOISING_CROP}.npz"),
        record=update(f"{RECORDS}/fits/{DENOISING_CROP}.npz.json"),
    log:
        f"{LOGS}/{DENOISING_CROP}.log",
    benchmark:
        f"{LOGS}/{DENOISING_CROP}.tsv"
    priority: first_job_first()
    group:
        if_short(denoising.crop, "denoising_crop")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(denoising.crop),
        runtime=minutes(denoising.crop),
        one_at_a_time=1,
    params:
        files=files,
        settings=settings_of(denoising.crop),
    shell:
        "aifa-job aifa.experiments.denoising.crops:fit"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule denoising_tabulate:
    """Scores every fit against the clean picture."""
    input:
        fits=denoising.fits,
        runs=denoising.traces,
        crops=denoising.crops,
        pictures=denoising.pictures,
        guard=unless_outdated(denoising.tabulate),
    output:
        summary=table("denoising_summary"),
        psnr=table("denoising_psnr"),
        between=table("denoising_between"),
        traces=table("denoising_traces"),
        crops=table("denoising_crops"),
        record=study.record(denoising.tabulate),
    log:
        f"{LOGS}/denoising/tabulate.log",
    benchmark:
        f"{LOGS}/denoising/tabulate.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(denoising.tabulate),
    params:
        files=files,
        settings=settings_of(denoising.tabulate),
    shell:
        "aifa-job aifa.experiments.denoising.tabulate:tabulate"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule denoising_plot_fits:
    """The first trial's pictures and dictionaries."""
    input:
        prepared=denoising.pictures,
        fits=denoising.first_trials,
        guard=unless_outdated(denoising.plot_fits),
    output:
        pictures=figure("denoising_pictures"),
        dictionary=figure("denoising_dictionary"),
        record=study.record(denoising.plot_fits),
    log:
        f"{LOGS}/denoising/plot_fits.log",
    benchmark:
        f"{LOGS}/denoising/plot_fits.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(denoising.plot_fits),
    params:
        files=files,
        settings=settings_of(denoising.plot_fits),
    shell:
        "aifa-job aifa.experiments.denoising.plot:plot_fits"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule denoising_plot:
    """The PSNR against K, along the traces, and on the crops."""
    input:
        **csv_files(denoising.tabulate),
        guard=unless_outdated(denoising.plot),
    output:
        psnr=figure("denoising_psnr"),
        traces=figure("denoising_traces"),
        crops=figure("denoising_crops"),
        record=study.record(denoising.plot),
    log:
        f"{LOGS}/denoising/plot.log",
    benchmark:
        f"{LOGS}/denoising/plot.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(denoising.plot),
    params:
        files=files,
        settings=settings_of(denoising.plot),
    shell:
        "aifa-job aifa.experiments.denoising.plot:plot"
        " {params.files} {params.settings} >{log:q} 2>&1"


rule denoising_claims:
    """The verdicts on D1 to D7."""
    input:
        **csv_files(denoising.tabulate),
        guard=unless_outdated(denoising.claims),
    output:
        claims=f"{RUN}/claims/denoising.csv",
        record=study.record(denoising.claims),
    log:
        f"{LOGS}/denoising/claims.log",
    benchmark:
        f"{LOGS}/denoising/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(denoising.claims),
    params:
        files=files,
        settings=settings_of(denoising.claims),
    shell:
        "aifa-job aifa.experiments.denoising.claims:decide"
        " {params.files} {params.settings} >{log:q} 2>&1"


# If the config takes this experiment from a published folder, nothing is fitted.
ruleorder: take > denoising_tabulate > denoising_plot_fits
