"""The paper's claims that the topics experiment tests. `claims.py` decides them."""

from aifa.harness.claim import Claim

SECTION = "6.2"
# The IFA and the truncation that the claims compare.
PAIR = ("fsd", "tsb")
MODEL = (
    *("corpus", "vocabulary", "words", "training_documents", "test_documents", "concentration"),
    *("document_concentration", "document_atoms", "word_concentration"),
    *("start", "batch_size", "delay", "forgetting"),
)
# The traces do not depend on `start`, which only the grid uses.
STARTS = (
    *(key for key in MODEL if key != "start"),
    "starts.atoms",
    "starts.warm_after",
    "starts.batches",
)


CLAIMS = {
    "T1": Claim(
        "FSD and TSB give equally good topics",
        "similar at every K",
        "FSD − TSB within {margin:g} nats a word at every K",
        "tables/topics_scores.csv",
        (*MODEL, "batches"),
        ("atoms",),
        fits=r"/(fsd|tsb)/K(?P<atoms>\d+)/",
        unit="nats a word, FSD − TSB",
    ),
    "T2": Claim(
        "Topics improve with K",
        "−7.30 at K=20 to −6.94 at 300",
        "slope against log K above 0",
        "tables/topics_scores.csv",
        (*MODEL, "batches", "atoms"),
        fits="/(?P<name>fsd|tsb)/",
        unit="nats a word for each e-fold of K",
    ),
    "T3": Claim(
        "Each one's mode is a good start for the other",
        "within 0.5%",
        "a warm trace's largest change within {margin:.1%} of its first score",
        "tables/topics_traces.csv",
        STARTS,
        fits=r"/(?P<name>fsd|tsb)/K\d+/from-(fsd|tsb)/",
        unit="relative change",
    ),
    "T4": Claim(
        "Cold starts end where warm starts do",
        "similar final scores",
        "final score, (cold − warm) ÷ |warm|, within {margin:.1%}; the cold fit and the warm "
        "one's ancestor both begin from the paper's random start",
        "tables/topics_traces.csv",
        STARTS,
        fits=r"/(?P<name>fsd|tsb)/K\d+/(cold|from-fsd|from-tsb)/",
        unit="relative gap, cold − warm",
        note="It has no control, since it is about the optimiser's start and not the prior.",
    ),
}
