import json

import pandas as pd
from helpers import ROOT

from aifa.experiments.speed.tabulate import keep
from aifa.experiments.speed.timing import Row, over_runs, table


def test_three_runs_give_a_median_and_a_range():
    values = iter([12.0, 9.0, 11.0])
    found = table(over_runs(5, lambda: [Row("ratio", next(values), "times")]))["table"]
    assert found.loc[0, ["value", "low", "high"]].tolist() == [11, 9, 12]


def test_a_kept_timing_names_the_commit_that_first_measured_it(tmp_path):
    path, manifest = tmp_path / "topics.csv", ROOT / "results/reference/manifest.json"
    commit = json.loads(manifest.read_text())["experiments"]["speed"]["commit"][:7]
    rows = pd.DataFrame([Row("ratio", 2.0, "times")])
    for more, expected in [
        ({"target": "met"}, f"commit {commit}"),
        ({"timed_by": "first"}, "first"),
    ]:
        rows.assign(**more).to_csv(path, index=False)
        kept = keep(path, manifest)["table"]
        assert list(kept) == [*Row._fields, "timed_by"] and kept["timed_by"].item() == expected
