"""The paper's claims that the error experiment tests. `claims.py` decides them."""

from aifa.harness.claim import Claim

SECTION = "4"
_PROCESSES = ("masses", "concentrations")


CLAIMS = {
    "H6": Claim(
        "K=100,000 gives the target's number of features for d ≤ 0.5",
        "no noticeable change beyond K=100,000",
        "expected count within {margin:.0%} of the target's, at γ=3, α=1, N=1,000 and "
        "each of the paper's discounts",
        "tables/error_features.csv",
        fits="/beta/aifa",
        unit="relative gap in features",
        note="H1 and H6 are one finding. It has no control, since it is an exact computation.",
        section="6.4",
    ),
    "E1": Claim(
        "AIFAs converge to their CRMs",
        "Theorem",
        "every process's Laplace transform error falls with K, and its log–log slope over the "
        "grid's last decade is below −{margin:g}",
        "tables/error_convergence.csv",
        ("atom_grid",),
        unit="log–log slope",
        section="3.1",
    ),
    "E2": Claim(
        "Normalised AIFAs' EPPFs converge",
        "Theorem",
        "the same for the gamma and generalised gamma processes' EPPFs, with a slope "
        "below −{margin:g}",
        "tables/error_convergence.csv",
        ("atom_grid",),
        unit="log–log slope",
        section="3.3",
    ),
    "E3": Claim(
        "The upper bounds hold",
        "Theorem",
        "distance ÷ bound at most 1, wherever the bound is below 1; truncations included",
        "tables/error_distance.csv",
        fits="/beta/(?P<name>aifa|bondesson)|/others",
        unit="distance ÷ bound",
        note="The bound for truncated stick-breaking, which the paper quotes from Ishwaran and "
        "James, is false as printed, and holds once corrected. "
        "The Dirichlet process's bound is used with the factor that its proof has.",
    ),
    "E4": Claim(
        "The lower bounds hold",
        "Theorem",
        "distance ÷ bound at least 1",
        "tables/error_distance.csv",
        fits="/beta/aifa|/others",
        unit="distance ÷ bound",
        note="The 1/K bound is used with the factor 1/8 that its proof has.",
    ),
    "E5": Claim(
        "At d=0 the error falls as 1/K",
        "1/K up to logarithms",
        "log–log slope within {margin:g} of −1, over the K above the expected number of traits",
        "tables/error_distance.csv",
        ("atom_grid", "observations"),
        _PROCESSES,
        fits="/beta/aifa|/others",
        unit="log–log slope",
    ),
    "E6": Claim(
        "In the worst case a TFA needs far fewer atoms",
        "log(N/ε) against 1/ε",
        "atoms by the TFA's bound ÷ atoms by the AIFA's exact distance below 1",
        "tables/error_atoms.csv",
        ("tolerance", "observations"),
        _PROCESSES,
        fits="/beta/aifa|/others",
        unit="atoms, TFA ÷ AIFA",
        note="It has no control, since it is itself a comparison of two priors.",
    ),
}
