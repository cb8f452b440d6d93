"""What the report says of the error experiment. It shows the files in this order."""

TITLE = "Approximation error"
SUMMARY = (
    "The worst-case total variation between N observations from a process and from its "
    "approximation, computed by likelihood ratio and set beside the paper's bounds."
)
CAPTIONS = {
    "tables/error_atoms.csv": (
        "Atoms for the tolerance: by the exact distance, the theorems and the floor. "
        "`truncation_atoms` is what the bound of the matching truncation asks for. The atoms "
        "of `stick-breaking` are rounds, each of which has as many atoms as the mass on average."
    ),
    "tables/error_distance.csv": (
        "Distance and bounds along the grids of K and of N. `half_mass` is the distance of "
        "E3's control, and `aifa_lower_bound` the bound that E4's is held to."
    ),
    "tables/error_features.csv": "Expected numbers of features in N observations.",
    "tables/error_traits.csv": (
        "The paper's footnote that K = 500 is enough for the extended gamma process: the number "
        "of traits in its 600 documents under the AIFA and the process, and their `distance`."
    ),
    "tables/error_convergence.csv": (
        "Largest errors of the Laplace transform and EPPF, and the control's."
    ),
    "figures/error_against_atoms.png": (
        "Beta–Bernoulli distance against K. No IFA can be below the floor."
    ),
    "figures/error_against_observations.png": "Beta–Bernoulli distance against N.",
    "figures/error_bounds.png": "The distance between the paper's bounds, without a discount.",
    "figures/error_features.png": "Expected features as a share of the target's.",
    "figures/error_convergence.png": (
        "Errors of half the space's Laplace transform, and of partitions of four."
    ),
}
