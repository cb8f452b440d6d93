"""The paper's claims that the denoising experiment tests. `claims.py` decides them."""

from aifa.harness.claim import Claim

SECTION = "6.1"
# The IFA and the truncation that the claims compare.
PAIR = ("aifa", "bondesson")
# The K of claim D7, where the control runs too.
CLAIMED_ATOMS = (60,)
FIT = ("side", "noise", "mass", "concentration", "first_round_sweeps", "sweeps")
STARTS = (*FIT, "starts.atoms", "starts.sweeps")
_GRIDS = ("images", "atoms")
_PAIR = r"denoising/(?P<image>[^/]+)/(aifa|bondesson)/"
_EACH = r"denoising/(?P<image>[^/]+)/(?P<name>aifa|bondesson)/"


CLAIMS = {
    "D1": Claim(
        "AIFA and TFA denoise equally well",
        "similar PSNR at every K",
        "AIFA − TFA within {margin:g} dB at every K, per image",
        "tables/denoising_psnr.csv",
        FIT,
        _GRIDS,
        fits=_PAIR + r"K(?P<atoms>\d+)/",
        unit="dB, AIFA − TFA",
    ),
    "D2": Claim(
        "Both beat the noisy input",
        "input at 24.6 dB",
        "gain in dB above 0 at every K",
        "tables/denoising_psnr.csv",
        FIT,
        _GRIDS,
        fits=_EACH + r"K(?P<atoms>\d+)/",
        unit="dB gained",
    ),
    "D3": Claim(
        "Quality rises with K, then levels off",
        "31.0 dB at K=10, 33.9 at 60, 34.1 at 100",
        "gain in dB over the grid's first half is above 0 and above that over the second",
        "tables/denoising_psnr.csv",
        (*FIT, "atoms"),
        ("images",),
        fits=_EACH,
        unit="dB",
    ),
    "D4": Claim(
        "The two outputs are closer to each other than to the original",
        "about 50, 50 and 47 dB between them",
        "PSNR between them − the better PSNR to the original above 0 at every K",
        "tables/denoising_between.csv",
        FIT,
        _GRIDS,
        fits=_PAIR + r"K(?P<atoms>\d+)/",
        unit="dB",
    ),
    "D5": Claim(
        "Each one's mode is a good start for the other",
        "within 1%",
        "a warm trace's largest change within {margin:.1%} of its first PSNR",
        "tables/denoising_traces.csv",
        STARTS,
        ("images",),
        fits=_EACH + r"K\d+/from-(aifa|bondesson)/",
        unit="relative change",
    ),
    "D6": Claim(
        "Cold starts level off below warm starts",
        "about 33.5 against 34 dB",
        "final PSNR, warm − cold, above 0",
        "tables/denoising_traces.csv",
        STARTS,
        ("images",),
        fits=_EACH + r"K\d+/(cold|from-aifa|from-bondesson)/",
        unit="dB, warm − cold",
    ),
    "D7": Claim(
        "K=60 gives the paper's PSNRs",
        "33.81/34.03, 34.62/34.76, 30.06/30.24 dB",
        "ours − the paper's no more than {margin:g} dB below 0; SIPI images only",
        "tables/denoising_psnr.csv",
        FIT,
        fits=_EACH + "K60/",
        unit="dB, ours − the paper's",
        note="The paper does not name its pictures. We identified them by these same PSNRs, "
        "so agreement is weak evidence.",
    ),
}
