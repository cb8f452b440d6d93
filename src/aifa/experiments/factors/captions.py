"""What the report says of the factors experiment. It shows the files in this order."""

TITLE = "Factor analysis"
SUMMARY = (
    "A linear–Gaussian feature model is fitted to power-law data by stochastic variational "
    "inference in Pyro, and scored on held-out points. The paper's `ideal` start is built from "
    "the true features; the `cold` start sees only the training points."
)
CAPTIONS = {
    "tables/factors_summary.csv": (
        "Log-likelihood per test point by the paper's estimate: mean, deviation and best. "
        "`above_gaussian` is the accurate score, less that of one Gaussian."
    ),
    "tables/factors_predictive.csv": "The same for each fit.",
    "tables/factors_tuning.csv": "The AIFA with offset a and width b = K^(−power), for each fit.",
    "tables/factors_new_features.csv": (
        "The features that each prior expects to be `new` in the test points, given the true "
        "assignments of the training points, and what the IBP expects."
    ),
    "figures/factors_new_features.png": (
        "New features expected in the test points, given the true assignments. The priors part "
        "once K is above the number of features seen."
    ),
    "figures/factors_accurate.png": (
        "The accurate score above one full-covariance Gaussian, and the fitted noise."
    ),
    "figures/factors_predictive.png": (
        "The paper's estimate, which decides the claims and rewards inflated noise."
    ),
    "figures/factors_tuning.png": "The paper's estimate for settings of the AIFA's a and b.",
}
