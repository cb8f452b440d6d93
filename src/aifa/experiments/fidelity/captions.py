"""What the report says of the fidelity experiment. It shows the files in this order."""

TITLE = "Fidelity to the exact posterior"
SUMMARY = (
    "On small problems a collapsed Gibbs sampler draws from the infinite model's posterior. "
    "The ranking reweights those draws, on many data sets, to each finite model's posterior. "
    "On a few data sets each finite model's own blocked Gibbs sampler runs too, which checks "
    "the reweighting and measures the cost. There a point `differs` if its distance is more "
    "than twice its noise, and one whose chains have not mixed is flagged."
)
CAPTIONS = {
    "tables/fidelity_atoms.csv": (
        "The K from which the mean distance of the whole allocation stays within the "
        "tolerance, with its 95% interval. Approximations whose intervals overlap share a "
        "rank."
    ),
    "tables/fidelity_ranking.csv": (
        "Means over the data sets, with 95% intervals: the `distance` of the number of "
        "clusters or features, that of the whole allocation, and the gain in held-out log "
        "density."
    ),
    "tables/fidelity_engines.csv": (
        "Each engine on a mixture whose concentration is unknown: its errors, and its "
        "effective draws for 1,000 sweeps or gradients."
    ),
    "speed/fidelity_engines.csv": "The engines' CPU times.",
    "tables/fidelity_summary.csv": (
        "Blocked samplers: each point's distances from the exact posterior, with the second "
        "exact run's as the floor, the worst case, and the same distance `reweighted`."
    ),
    "tables/fidelity_counts.csv": "The posterior of the number of clusters or features.",
    "speed/fidelity.csv": "What an effective draw costs, in CPU time.",
    "figures/fidelity_atoms.png": "The atoms that each approximation needs, at the largest N.",
    "figures/fidelity_ranking.png": (
        "The mean distance of the whole allocation against K, with its 95% interval. Dotted "
        "lines are the distance of the number of clusters or features."
    ),
    "figures/fidelity_distance.png": (
        "The check: the count's distance by each blocked sampler, against the same by "
        "reweighting. Hollow points have not mixed, and grey is twice the typical noise."
    ),
}
