"""What the report says of the estimation experiment. It shows the files in this order."""

TITLE = "Hyperparameter estimation"
SUMMARY = (
    "Mass, concentration and discount are estimated by maximum likelihood from IBP draws. "
    "`aifa-grid` is the paper's grid search, which is refined around the true values; no other "
    "estimator sees the truth, except that a sweep at concentration 0 holds it there. "
    "`aifa-offset` has the offset a = 0.03 and the width a/K, where the paper has a = 1. The "
    "control `aifa-few` has only 3 atoms for each feature of the matrix. At the paper's K, "
    "`matched` uses the exact IBP's column rates, from which its own differ by less than "
    "rounding. Its agreement is therefore by construction, and is no test."
)
CAPTIONS = {
    "tables/estimation_summary.csv": "Median and 20% and 80% quantiles of the estimates.",
    "tables/estimation_estimates.csv": "The estimates from each matrix.",
    "tables/estimation_curves.csv": "Negative log-likelihood of one matrix against the discount.",
    "tables/estimation_minimisers.csv": (
        "The discount that each Monte Carlo batch picks, and the one by quadrature."
    ),
    "tables/estimation_quadrature.csv": (
        "The chance that an atom is never used, by our quadrature and by SciPy's at its defaults."
    ),
    "figures/estimation_estimates.png": (
        "Median estimates, with bars from the 20% to the 80% quantile."
    ),
    "figures/estimation_curves.png": (
        "One matrix's likelihood, with mass and concentration at their true values."
    ),
}
