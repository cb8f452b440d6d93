"""What the report says of the dispersion experiment. It shows the files in this order."""

TITLE = "Dispersion estimation"
SUMMARY = (
    "Counts are drawn from a large AIFA of the Xgamma–CMP process, and the shape τ is sampled "
    "under smaller ones. Counts are overdispersed for τ < 1 and underdispersed for τ > 1."
)
CAPTIONS = {
    "tables/dispersion_posterior.csv": "The posterior of τ in each panel, with its diagnostics.",
    "tables/dispersion_topics.csv": (
        "The most used true topics, and their matches in the first chain's last state."
    ),
    "tables/dispersion_coverage.csv": (
        "How many 95% intervals hold the true τ, over data sets drawn afresh."
    ),
    "tables/dispersion_intervals.csv": (
        "The posterior of τ on each of those data sets, from one chain."
    ),
    "tables/dispersion_controls.csv": (
        "The controls: data with τ = 1, and each panel's chains cut short."
    ),
    "figures/dispersion_posterior.png": (
        "The posterior of τ. Titles give the percentile at which the truth falls."
    ),
    "figures/dispersion_coverage.png": "The median and 95% interval of τ on each fresh data set.",
    "figures/dispersion_traces.png": "τ along up to eight chains, with the warm-up shaded.",
    "figures/dispersion_topics.png": (
        "The most used true topics, and their matches at the largest K."
    ),
}
