from aifa.data.storage import read_table
from aifa.harness.evidence import claims_table
from aifa.harness.verdicts import above


def decide(scores, **description):
    return claims_table(findings={"H1": above(read_table(scores)["headline"])}, **description)
