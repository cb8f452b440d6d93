"""The verdicts of all experiments, the report and the manifest."""



rule claims:
    localrule: True
    input:
        unpack(study.claims_inputs),
    output:
        claims=report(study.claims_file, category="Verdicts"),
    params:
        step=study.merge_claims,
        files=study.files,
    log:
        study.log("claims"),
    benchmark:
        study.benchmark("claims")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    conda:
        ENVIRONMENT
    shell:
        JOB


rule report_page:
    localrule: True
    input:
        unpack(study.report_inputs),
    output:
        page=study.report_file,
    params:
        step=study.report,
        files=study.files,
    log:
        study.log("report"),
    benchmark:
        study.benchmark("report")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    conda:
        ENVIRONMENT
    shell:
        JOB


rule manifest:
    localrule: True
    input:
        page=study.report_file,
    output:
        manifest=study.manifest_file,
    params:
        step=study.manifest,
        files=study.files,
    log:
        study.log("manifest"),
    benchmark:
        study.benchmark("manifest")
    threads: 1
    resources:
        mem_mb=memory(),
        runtime=minutes(),
    conda:
        ENVIRONMENT
    shell:
        JOB
