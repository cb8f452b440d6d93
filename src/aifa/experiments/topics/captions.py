"""What the report says of the topics experiment. It shows the files in this order."""

TITLE = "Topic modelling"
SUMMARY = (
    "The modified HDP is fitted by stochastic variational inference. The approximations share "
    "their start and order of batches, and are scored on held-out words of test documents."
)
CAPTIONS = {
    "tables/topics_summary.csv": (
        "Held-out log-likelihood per word: mean and standard deviation across trials."
    ),
    "tables/topics_scores.csv": "The score and the number of live topics of each fit.",
    "tables/topics_traces.csv": "The score during training, from cold and warm starts.",
    "tables/topics_words.csv": "The largest topics of the first trial at the largest K.",
    "tables/topics_corpus.csv": "What the corpus holds.",
    "figures/topics_scores.png": (
        "Score and live topics against K. Bars are one standard deviation across trials."
    ),
    "figures/topics_traces.png": "The score against documents seen, from each kind of start.",
    "figures/topics_words.png": "The top words of the largest topics.",
}
