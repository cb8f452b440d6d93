"""The paper's claims that the estimation experiment tests. `claims.py` decides them."""

from aifa.harness.claim import Claim

SECTION = "6.4"
SIZES = ("observations", "atoms")


def _recovery(parameter: str, grid: str, margin: str, note: str = "") -> Claim:
    statement = f"The AIFA recovers the {parameter} as the exact IBP does"
    rule = f"AIFA − exact within {margin} at every true value, by maximum likelihood"
    section = "" if parameter == "discount" else "L.3"
    unit = "relative gap" if "%" in margin else f"{parameter}, AIFA − exact"
    paper, fits = (
        "comparable medians and error bars",
        f"/{parameter}_(?P<truth>[^/]+)/(aifa|exact)/",
    )
    return Claim(
        statement,
        paper,
        rule,
        "tables/estimation_estimates.csv",
        SIZES,
        (grid,),
        fits,
        unit,
        note,
        section,
    )


CLAIMS = {
    "H1": _recovery("discount", "discounts", "{margin:g}", "H1 and H6 are one finding."),
    "H2": _recovery("mass", "masses", "{margin:.0%}"),
    "H3": _recovery("concentration", "concentrations", "{margin:g}"),
    "H4": Claim(
        "Monte Carlo likelihoods of BFRY and GenPar are too noisy to use",
        "the minimiser cannot be read off",
        "the minimiser's standard deviation across batches, or its bias, above {margin:g}",
        "tables/estimation_minimisers.csv",
        (*SIZES, "curves.draws"),
        fits="/(?P<name>bfry|genpar)",
        unit="discount",
    ),
    "H5": Claim(
        "The AIFA is much more reliable than BFRY and GenPar for estimating the discount",
        "default quadrature overflows for them, and Monte Carlo is too noisy",
        "contradicted if, by our quadrature and H1's starts, both are within {margins[H1]:g} "
        "of the exact IBP",
        "tables/estimation_estimates.csv",
        SIZES,
        ("discounts",),
        fits="/(stable|discount)_(?P<truth>[^/]+)/((?P<name>bfry|genpar)|exact)/",
        unit="discount, rival − exact",
        note="It has no control, since it is itself a comparison with the rivals.",
    ),
}
