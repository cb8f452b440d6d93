"""The paper's claims that the factors experiment tests. `claims.py` decides them."""

from aifa.harness.claim import Claim

SECTION = "6.3"
FIT = (
    *("mass", "discount", "training_points", "test_points"),
    *("steps", "batch_size", "learning_rate", "predictive_draws"),
)
_GRIDS = ("concentrations", "atoms")


_UNIT = "relative gap in the score"


def _rival(name: str) -> Claim:
    rule = f"(AIFA − {name}) ÷ |{name}| within {{margin:.1%}} at every K, from the paper's start"
    fits = rf"factors/(?P<concentration>[^/]+)/ideal/(aifa|{name.lower()})/K(?P<atoms>\d+)/"
    statement = f"AIFA predicts as well as {name}"
    return Claim(
        statement,
        "similar at every K",
        rule,
        "tables/factors_predictive.csv",
        FIT,
        _GRIDS,
        fits,
        _UNIT,
    )


CLAIMS = {
    "F1": _rival("BFRY"),
    "F2": _rival("GenPar"),
    "F3": Claim(
        "The AIFA's a and b_K hardly matter",
        "no big impact",
        "every two settings within {margin:.1%} at every K",
        "tables/factors_tuning.csv",
        FIT,
        (*_GRIDS, "tuning.offsets", "tuning.width_powers"),
        fits=r"/K(?P<atoms>\d+)/",
        unit=_UNIT,
        section="L.2",
    ),
}
