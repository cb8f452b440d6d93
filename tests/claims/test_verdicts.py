import numpy as np
import pytest
from scipy import stats

from aifa.harness import verdicts


def test_the_interval_is_students():
    values = [0.1, 0.4, 0.2, 0.35]
    assert verdicts.interval(values)[1:] == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    with pytest.raises(ValueError, match="non-finite"):
        verdicts.interval([0.1, np.nan])


def test_margins_and_every():
    inside, outside, across, single = (
        verdicts.within(values, 0.3)
        for values in ([0.1, 0.11, 0.12], [-0.5, -0.51], [0.2, 0.3, 0.25], [0.0])
    )
    assert [one.verdict[:6] for one in (inside, outside, across, single)] == [
        "reprod",
        "contra",
        "inconc",
        "inconc",
    ]
    assert verdicts.every({"a": inside, "b": across}).verdict == "inconclusive"
    assert verdicts.every({"a": inside, "b": outside, "c": across}).where.startswith("b (1 of 3")
    assert verdicts.every({}).verdict == "not run"


@pytest.mark.parametrize("side", [-1, 1])
def test_the_case_nearest_to_failing_is_reported(side):
    cases = {
        name: verdicts.exactly(value, -1, 1)
        for name, value in [("far", -0.5 * side), ("near", 0.8 * side)]
    }
    assert verdicts.every(cases).where.startswith("near")


def test_a_reproduced_claim_whose_control_was_not_caught_is_counted_apart():
    rows = [("reproduced", "passed"), ("reproduced", "caught"), ("contradicted", "passed")]
    rows += [("reproduced", "unclear"), ("reproduced", "")]
    found = [
        verdicts.standing({"id": "D1", "verdict": verdict, "control": control})
        for verdict, control in rows
    ]
    assert found == ["uninformative", "reproduced", "contradicted", "uninformative", "reproduced"]


def test_a_claim_that_compares_no_priors_counts_whatever_its_control():
    row = {"verdict": "reproduced", "control": "passed"}
    counted = [
        key
        for key in ["D1", "D2", "D3", "D4", "D5", "D6", "D7", "T1", "T2", "T3", "F1"]
        if verdicts.standing(row | {"id": key}) == "reproduced"
    ]
    assert counted == ["D2", "D3", "D6", "D7", "T2"]
