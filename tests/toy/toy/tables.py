import pandas as pd

from aifa.harness.trials import read_trials


def tabulate(fits, trials):
    return {"scores": pd.DataFrame(read_trials(fits, trials))}
