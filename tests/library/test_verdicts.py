import numpy as np
import pandas as pd
import pytest
from scipy import stats

from aifa.audit import verdicts
from aifa.data.storage import write_table
from aifa.experiments.denoising import claims as denoising
from aifa.experiments.dispersion import claims as dispersion
from aifa.harness.config import load_config
from aifa.harness.study import Study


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


def decided(module, experiment, folder, **tables):
    plan = Study(load_config()).plans[experiment]
    for name, table in tables.items():
        write_table(folder / name, table)
    files = {name: folder / name for name in plan.tables}
    settings = {"rows": plan.claim_rows(), "scale": "x", "margins": plan.config["margins"]}
    claims = module.decide(**files, **settings, **plan.claim_settings())["claims"]
    return dict(zip(claims["id"], claims["verdict"], strict=True))


def grid(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


@pytest.mark.parametrize("holds", [True, False])
def test_denoising_claims_follow_the_numbers(tmp_path, holds):
    shared = {"image": ["a"], "approximation": ["aifa", "bondesson"], "trial": [1, 2]}
    scores = grid(**shared, atoms=[10, 20, 30]).assign(input_psnr=25 if holds else 99)
    bend, gap = (-60, 0.1) if holds else (60, 0.5)
    scores["psnr"] = 34 + bend / scores["atoms"] + gap * (scores["approximation"] == "aifa")
    between = scores.assign(against="aifa", best_to_original=20 if holds else 50)
    traces = grid(**shared, start=["cold", "from aifa"], sweep=[0, 1])
    traces["psnr"] = np.where(
        traces["start"] == "cold", 33, 34 - traces["sweep"] * (0.1 if holds else 2)
    )
    found = decided(denoising, "denoising", tmp_path, psnr=scores, between=between, traces=traces)
    assert found.pop("D7") == "not run"
    assert set(found.values()) == {"reproduced" if holds else "contradicted"}


@pytest.mark.parametrize(
    ("r_hat", "below", "expected"),
    [(1.0, (0.999, 0.5), "rrr"), (1.02, (0.5, 0.001), "ccc"), (1.1, (0.999, 0.5), "iic")],
)
def test_dispersion_claims_follow_the_numbers(tmp_path, r_hat, below, expected):
    panel = {
        "truth": 0.7,
        "atoms": 5,
        "r_hat": r_hat,
        "ess": 2000,
        "below_one": below[0],
        "below_truth": below[1],
    }
    found = decided(dispersion, "dispersion", tmp_path, posterior=pd.DataFrame([panel]))
    assert "".join(verdict[0] for verdict in found.values()) == expected
