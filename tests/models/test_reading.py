"""Tables that read without a fault, and yet cannot be the survey that they seem."""

import numpy as np
import pandas as pd
import pytest

from aifa import InputError
from aifa.models import estimate_beta_process, estimate_dispersion, reading
from aifa.processes import IBP, BetaProcess
from aifa.readers.tables import TableOptions, as_table

_rng = np.random.default_rng(0)
_present = IBP(BetaProcess(6, 6, 0.3)).draw(_rng, 20)
SURVEY = pd.DataFrame(_present * _rng.integers(1, 9, _present.shape))
SURVEY = SURVEY.add_prefix("sp").add_prefix("plot ", axis=0)
OLDER = SURVEY.drop(["plot 4", "plot 9", "plot 13"])
EFFORT = {"observers": (1, 4), "minutes": (20, 60), "wind": (1, 6)}
EFFORT = {name: _rng.integers(*ends, 20) for name, ends in EFFORT.items()}


def judged(frame, **options):
    table = as_table(frame, TableOptions(**options), presence=True)
    reading.check_covariates(table, presence=True)
    for check in (reading.check_totals, reading.check_orientation, reading.check_edges):
        check(table)
    return table.values


def with_row(name, row, frame=SURVEY):
    return pd.concat([frame, row.to_frame(name).T])


DOUBTFUL = {
    "stale total": (with_row("Total", OLDER.sum()), ["Total"]),
    "in Finnish": (with_row("Yhteensä", OLDER.sum()), ["Yhteensä"]),
    "stale mean": (with_row("Ø", OLDER.mean())[::-1], ["Ø"]),
    "stale total column": (
        SURVEY.assign(Sum=SURVEY.drop(columns=["sp20", "sp0", "sp31"]).sum(axis=1)),
        ["Sum"],
    ),
    "effort": (SURVEY.assign(**EFFORT), list(EFFORT)),
    "effort first": (SURVEY.assign(**EFFORT).iloc[:, ::-1], list(EFFORT)[::-1]),
    "effort, named like species": (
        SURVEY.assign(**{f"v{n}": _rng.integers(1, 6, 20) for n in range(6)}),
        [f"v{n}" for n in range(6)],
    ),
    "a measurement": (SURVEY.assign(Säure=EFFORT["minutes"] / 61), ["Säure"]),
    "one covariate": (SURVEY.assign(minutes=EFFORT["minutes"]), ["minutes"]),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_few_unlike_lines_stop_the_estimate(name):
    frame, lines = DOUBTFUL[name]
    with pytest.raises(InputError) as refusal:
        estimate_beta_process(frame)
    assert f"drop={lines} or keep={lines}" in str(refusal.value)
    assert judged(frame, drop=lines).shape == SURVEY.shape
    assert judged(frame, keep=lines).shape == frame.shape


def test_a_stale_total_without_a_name_stops_the_dispersion_too(rng):
    counts = rng.poisson(3, (15, 12))
    counts = np.vstack([counts, np.delete(counts, [3, 7, 9], axis=0).sum(axis=0)])
    with pytest.raises(InputError, match=r"drop=\['row 16'\]"):
        estimate_dispersion(counts)
    np.testing.assert_array_equal(judged(counts, drop=["row 16"]), counts[:-1])


def test_features_in_rows_stop_the_estimate(aifa):
    SURVEY.T.to_csv("in.csv")
    aifa("estimate", "in.csv").refuses("--transpose", "--no-transpose")
    np.testing.assert_array_equal(judged(SURVEY.T, transpose=True), SURVEY)
    np.testing.assert_array_equal(judged(SURVEY.T, transpose=False), SURVEY.T)
