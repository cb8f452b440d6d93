# Each experiment's tables, figures and verdicts; then all verdicts, the report and the manifest.


for plan in study.plans.values():
    for stage in plan.stages():

        # `use rule` cannot take a computed name.
        rule:
            name:
                f"{plan.name}_{stage.name}"
            input:
                unpack(stage.inputs),
            output:
                **reported(plan, stage),
            log:
                plan.log(stage.name),
            benchmark:
                plan.benchmark(stage.name)
            localrule: True
            conda:
                ENVIRONMENT
            resources:
                **study.resources(),
            params:
                step=stage.step,
                files=study.files,
            shell:
                JOB


localrules:
    claims,
    claims_margins,
    report_page,
    manifest,


use rule job as claims with:
    input:
        unpack(study.claims_inputs),
    output:
        claims=report(study.claims_file, category="Verdicts"),
    log:
        study.log("claims"),
    benchmark:
        study.benchmark("claims")
    params:
        step=study.merge_claims,


use rule job as claims_margins with:
    input:
        claims=study.claims_file,
    output:
        figure=study.margins_files,
    log:
        study.log("margins"),
    benchmark:
        study.benchmark("margins")
    params:
        step=study.margins,


use rule job as report_page with:
    input:
        unpack(study.report_inputs),
    output:
        page=study.report_file,
    log:
        study.log("report"),
    benchmark:
        study.benchmark("report")
    params:
        step=study.report,


use rule job as manifest with:
    input:
        page=study.report_file,
    output:
        manifest=study.manifest_file,
    log:
        study.log("manifest"),
    benchmark:
        study.benchmark("manifest")
    params:
        step=study.manifest,
