# The verdicts, the report and the manifest; and the two rules that deal with published folders.
#
# The report holds the targets that were asked for, and the experiments whose results are current.
# Those are no inputs here, or `--forceall` on one target would refit all the others.

from aifa.harness.study import PAGES


rule claims:
    """Gathers the experiments' verdicts. A claim of an experiment that the report lacks is `not run`."""
    input:
        asked=verdicts_asked_for,
    output:
        claims=report(f"{RUN}/claims.csv", category="Verdicts", labels={"name": "claims"}),
        record=study.record(study.gathering["claims"]),
    log:
        f"{LOGS}/claims.log",
    benchmark:
        f"{LOGS}/claims.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(study.gathering["claims"]),
    params:
        files=files_with_earlier_verdicts,
        settings=lambda wildcards: setting_flags(study.gather(study.shown)["claims"].call),
    shell:
        "aifa-job aifa.harness.summary:merge_claims {params.files} {params.settings} >{log:q} 2>&1"


rule claims_margins:
    """Each claim's interval against its margin."""
    input:
        claims=f"{RUN}/claims.csv",
    output:
        figure=figure("claims_margins"),
        record=study.record(study.gathering["margins"]),
    log:
        f"{LOGS}/claims_margins.log",
    benchmark:
        f"{LOGS}/claims_margins.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(study.gathering["margins"]),
    params:
        files=files,
        settings=settings_of(study.gathering["margins"]),
    shell:
        "aifa-job aifa.harness.report.margins:plot {params.files} {params.settings} >{log:q} 2>&1"


rule report_page:
    """The report, and a draft of the manifest from the provenance records."""
    input:
        results=results_asked_for,
        claims=study.products([study.gathering["claims"], study.gathering["margins"]]),
        template=raw(PAGES["template"]),
        departures=raw(PAGES["departures"]),
    output:
        page=f"{RUN}/report.html",
        draft=f"{RECORDS}/manifest.json",
        record=study.record(study.gathering["report"]),
    log:
        f"{LOGS}/report_page.log",
    benchmark:
        f"{LOGS}/report_page.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(study.gathering["report"]),
    params:
        files=files_of_report,
        settings=lambda wildcards: setting_flags(study.gather(study.shown)["report"].call),
    shell:
        "aifa-job aifa.harness.report.page:report {params.files} {params.settings} >{log:q} 2>&1"


rule manifest:
    """What made every file. This also sets aside the tables and figures of other settings."""
    input:
        page=f"{RUN}/report.html",
        draft=f"{RECORDS}/manifest.json",
    output:
        manifest=f"{RUN}/manifest.json",
        record=study.record(study.gathering["manifest"]),
    log:
        f"{LOGS}/manifest.log",
    benchmark:
        f"{LOGS}/manifest.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(study.gathering["manifest"]),
    params:
        files=files,
        settings=settings_of(study.gathering["manifest"]),
    shell:
        "aifa-job aifa.harness.manifest:finish {params.files} {params.settings} >{log:q} 2>&1"


rule take:
    """Copies the tables of the experiments in the config's `take` from a published folder."""
    input:
        manifest=raw(study.take.inputs["manifest"]),
    output:
        steps=f"{RECORDS}/taken.json",
        results=study.take.outputs["results"],
        record=study.record(study.take),
    log:
        f"{LOGS}/take.log",
    benchmark:
        f"{LOGS}/take.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=megabytes(study.take),
    params:
        files=files,
        settings=settings_of(study.take),
    shell:
        "aifa-job aifa.harness.publishing:take {params.files} {params.settings} >{log:q} 2>&1"


rule publish:
    """Target: copies the run's tables, figures, report and manifest to `results/<publish_as>/`."""
    input:
        results=results_of(),
        manifest=f"{RUN}/manifest.json",
    log:
        f"{LOGS}/publish.log",
    benchmark:
        f"{LOGS}/publish.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=750,
    params:
        settings=lambda wildcards: setting_flags(study.publishing()),
    shell:
        "aifa-job aifa.harness.publishing:publish"
        " --in manifest {input.manifest:q} {params.settings} >{log:q} 2>&1"
