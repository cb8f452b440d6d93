"""The paper's claims that the dispersion experiment tests. `claims.py` decides them."""

from aifa.harness.claim import Claim

SECTION = "6.5"
_USABLE = "; inconclusive where R-hat is above {margins[C3_usable]:g}"
DATA = ("true_atoms", "documents", "words", "word_concentration")
POSTERIOR = (*DATA, "mass", "concentration", "upper", "drop_rate_prior")
_FIT = (*POSTERIOR, "warmup", "iterations")
_GRIDS = ("shapes", "atoms")
_PANEL = r"dispersion/(?P<shape>[^/]+)/K(?P<atoms>\d+)/"


CLAIMS = {
    "C1": Claim(
        "The posterior tells over- from underdispersion",
        "mass on the true side of 1",
        "at least {margin:.0%} of the mass on the true side in every panel" + _USABLE,
        "tables/dispersion_posterior.csv",
        _FIT,
        _GRIDS,
        fits=_PANEL,
        unit="mass on the true side",
    ),
    "C2": Claim(
        "95% intervals contain the true τ",
        "in all six panels",
        "the truth's quantile between 0.025 and 0.975 in every panel" + _USABLE,
        "tables/dispersion_posterior.csv",
        _FIT,
        _GRIDS,
        fits=_PANEL,
        unit="the truth's quantile",
        note="It has no control; the coverage over fresh data sets tests the intervals.",
    ),
    "C3": Claim(
        "The chains converge",
        "R-hat below 1.01",
        "R-hat below {margin:g} in every panel",
        "tables/dispersion_posterior.csv",
        (*_FIT, "sampler"),
        _GRIDS,
        fits=_PANEL,
        unit="R-hat",
    ),
}
