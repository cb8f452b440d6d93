# Distances and bounds for each approximation, and the AIFA's convergence.

error = study.plans["error"]


use rule job as error_features with:
    output:
        fits=error.fit_file("beta/{approximation}"),
    log:
        error.log("beta/{approximation}"),
    benchmark:
        error.benchmark("beta/{approximation}")
    resources:
        **study.resources(error.cost),
    params:
        step=error.features,


use rule job as error_other_pairs with:
    output:
        fits=error.fit_file("others"),
    log:
        error.log("others"),
    benchmark:
        error.benchmark("others")
    resources:
        **study.resources(error.cost),
    params:
        step=error.others,


use rule job as error_convergence with:
    output:
        fits=error.fit_file("limits"),
    log:
        error.log("limits"),
    benchmark:
        error.benchmark("limits")
    resources:
        **study.resources(error.cost),
    params:
        step=error.convergence,
