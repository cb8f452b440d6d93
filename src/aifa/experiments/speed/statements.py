"""The paper's claims that the speed experiment tests. `claims.py` decides them."""

from aifa.harness.claim import Claim

SECTION = "5"
CLAIMS = {
    "E7": Claim(
        "The AIFA's update of atom sizes is cheaper than the TFA's",
        "independent conjugate draws against coupled truncated ones",
        "time per update at K=1,000, TFA ÷ AIFA, above 1",
        "speed/library.csv",
        unit="time, TFA ÷ AIFA",
        note="It has no control, since it is a timing.",
    )
}
