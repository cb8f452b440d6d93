TITLE, SUMMARY = "A toy", "It draws from the prior."
CAPTIONS = {f"tables/{name}_scores.csv": "The total size." for name in ("estimation", "factors")}
