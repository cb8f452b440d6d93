# The verdicts of all experiments, the report and the manifest.


rule claims:
    input:
        unpack(study.claims_inputs),
    output:
        claims=report(study.claims_file, category="Verdicts"),
    log:
        study.log("claims"),
    benchmark:
        study.benchmark("claims")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=study.merge_claims,
        files=study.files,
    shell:
        JOB


rule report_page:
    input:
        unpack(study.report_inputs),
    output:
        page=study.report_file,
    log:
        study.log("report"),
    benchmark:
        study.benchmark("report")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=study.report,
        files=study.files,
    shell:
        JOB


rule manifest:
    input:
        page=study.report_file,
    output:
        manifest=study.manifest_file,
    log:
        study.log("manifest"),
    benchmark:
        study.benchmark("manifest")
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    params:
        step=study.manifest,
        files=study.files,
    shell:
        JOB
