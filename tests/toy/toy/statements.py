from aifa.harness.claim import Claim

CLAIMS = {"H1": Claim("Sizes are positive", "yes", "above 0", "tables/estimation_scores.csv")}
