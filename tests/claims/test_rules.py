"""Every claim's rule, on tables made to lie just inside, across and just outside its margin."""

from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from aifa.data.storage import write_table
from aifa.experiments.catalogue import EXPERIMENTS
from aifa.experiments.dispersion.tabulate import POISSON, SHORT
from aifa.experiments.estimation.cases import STABLE
from aifa.experiments.speed.library import UPDATE_RATIO
from aifa.harness.config import load_config
from aifa.harness.locations import SCALES
from aifa.harness.study import Study

TRIALS = [1, 2, 3]
INSIDE, ACROSS, OUTSIDE = 0.9, 1.0, 1.1
VERDICTS = {INSIDE: "reproduced", ACROSS: "inconclusive", OUTSIDE: "contradicted"}


def grid(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def shares(table, share):
    """Of a margin, for each row: the trials spread a little about `share`."""
    return share + 0.01 * (table["trial"] - 2)


def own(table, at, claim):
    """The control's rows follow its own setting."""
    is_control = table["approximation"] == "uniform"
    return shares(table, np.where(is_control, at(f"{claim} control"), at(claim)))


def denoising(at):
    names = ["aifa", "bondesson", "uniform"]
    scores = grid(image=["house"], approximation=names, atoms=[20, 40, 60], trial=TRIALS)
    name, atoms = scores["approximation"], scores["atoms"]
    # The second half gains 1 dB, and the first half more or less than that.
    first_half = 1 + (1 - own(scores, at, "D3"))
    scores["psnr"] = (
        34.03 - 0.3 * shares(scores, at("D7")) - (atoms < 60) - first_half * (atoms < 40)
    )
    scores["psnr"] += (name == "aifa") * 0.3 * shares(scores, at("D1"))
    if at("D7 control") == INSIDE:
        scores["psnr"] += (name == "uniform") * 0.3 * shares(scores, at("D1 control"))
    else:
        scores.loc[name == "uniform", "psnr"] = 33.81 - 0.3 * shares(scores, at("D7 control"))
    scores["input_psnr"] = scores["psnr"] - (1 - own(scores, at, "D2"))
    between = scores.query("approximation != 'aifa'").copy()
    between["against"] = between["approximation"].map({"bondesson": "aifa", "uniform": "bondesson"})
    between["best_to_original"] = between["psnr"] - (1 - own(between, at, "D4"))
    runs = [(name, "cold") for name in names]
    runs += [
        (a, f"from {b}")
        for n in ("aifa", "uniform")
        for a, b in [(n, "bondesson"), ("bondesson", n)]
    ]
    traces = []
    for name, start in runs:
        run = grid(
            image=["house"], approximation=[name], start=[start], trial=TRIALS, sweep=[0, 1, 2]
        )
        drift = 0.01 * shares(run, at("D5 control" if "uniform" in name + start else "D5"))
        warm = 34 * (1 - drift * (run["sweep"] == 1))
        traces.append(run.assign(psnr=33 + own(run, at, "D6") if start == "cold" else warm))
    return {"psnr": scores, "between": between, "traces": pd.concat(traces)}


def topics(at):
    scores = grid(approximation=["fsd", "tsb", "uniform"], atoms=[20, 60], trial=TRIALS)
    name = scores["approximation"]
    scores["score"] = -7 + (1 - own(scores, at, "T2")) * np.log(scores["atoms"])
    scores["score"] += (name == "fsd") * 0.03 * shares(scores, at("T1"))
    scores["score"] -= (name == "uniform") * 0.03 * shares(scores, at("T1 control"))
    runs = [(name, start) for name in ("fsd", "tsb") for start in ("clusters", "random")]
    runs += [(a, f"from {b}") for n in ("fsd", "uniform") for a, b in [(n, "tsb"), ("tsb", n)]]
    traces = []
    for name, start in runs:
        run = grid(approximation=[name], start=[start], trial=TRIALS, documents=[0, 1, 2])
        drift = 0.005 * shares(run, at("T3 control" if "uniform" in name + start else "T3"))
        # The clustered start ends where the warm ones do, and must not decide T4.
        cold = {"random": -7 * (1 + 0.005 * shares(run, at("T4"))), "clusters": -7}
        traces.append(run.assign(score=cold.get(start, -7 * (1 + drift * (run["documents"] == 1)))))
    return {"scores": scores, "traces": pd.concat(traces)}


def factors(at):
    scores = []
    for concentration, rival, claim in [(0, "bfry", "F1"), (1, "genpar", "F2")]:
        cell = {"concentration": [concentration], "start": ["ideal", "cold"], "atoms": [5, 9]}
        rows = grid(**cell, approximation=[rival, "aifa", "uniform"], trial=TRIALS)
        gaps = (rows["approximation"] == "aifa") * shares(rows, at(claim))
        gaps -= (rows["approximation"] == "uniform") * shares(rows, at(f"{claim} control"))
        # The cold start is far off, and is not what the claims are about.
        gaps *= np.where(rows["start"] == "cold", 10, 1)
        scores.append(rows.assign(predictive=-10 * (1 + 0.002 * gaps)))
    tuning = grid(offset=[0.1, 1], width_power=[1], atoms=[5, 9], trial=TRIALS)
    tuning["predictive"] = -10 * (1 - 0.002 * (tuning["offset"] < 1) * shares(tuning, at("F3")))
    if at("F3 control") != INSIDE:
        control = scores[0]["approximation"] == "uniform"
        scores[0].loc[control, "predictive"] = -10 * (
            1 - 0.002 * shares(scores[0], at("F3 control"))
        )
    return {"predictive": pd.concat(scores), "tuning": tuning}


def estimation(at):
    # H5 denies that the rivals agree, so it holds where they lie outside.
    rivals = 0.03 * (2 - at("H5"))
    cases = [("discount", "aifa", 0.03 * at("H1")), ("mass", "aifa", 2 * 0.05 * at("H2"))]
    cases += [("concentration", "aifa", 0.25 * at("H3"))]
    cases += [
        (sweep, "aifa-few", margin * at(f"{claim} control"))
        for claim, sweep, margin in [
            ("H1", "discount", 0.03),
            ("H2", "mass", 0.1),
            ("H3", "concentration", 0.25),
        ]
    ]
    cases += [("discount", "aifa-grid", 0.03 * ACROSS), ("discount", "aifa-offset", 0.006)]
    cases += [("discount", "genpar", rivals), (STABLE, "bfry", -rivals)]
    rows = [
        (sweep, 0.5, which, trial, 2 + (which == name) * gap * (1 + 0.01 * (trial - 2)))
        for sweep, name, gap in cases
        for which in (name, "exact")
        for trial in TRIALS
    ]
    columns = ["sweep", "truth", "approximation", "trial", "estimate"]
    minimisers = grid(approximation=["bfry", "genpar", "aifa"], trial=TRIALS).assign(
        quadrature=0.25
    )
    share = np.where(minimisers["approximation"] == "aifa", at("H4 control"), at("H4"))
    minimisers["monte_carlo"] = 0.25 - 0.03 * shares(minimisers, 2 - share)
    return {
        "quadrature": pd.DataFrame({"approximation": ["bfry"], "ours": 0.99, "default": 1e-5}),
        "estimates": pd.DataFrame(rows, columns=columns).drop_duplicates(),
        "minimisers": minimisers,
    }


def dispersion(at):
    panels = pd.DataFrame({"truth": [0.7, 1.5], "atoms": 50, "ess": 1e6})
    panels["below_one"] = [1 - 0.05 * at("C1"), 0.05 * at("C1")]
    panels["below_truth"] = [0.025 * (2 - at("C2")), 1 - 0.025 * (2 - at("C2"))]
    coverage = pd.DataFrame({"truth": [0.7], "covered": 19, "data_sets": 20})
    controls = panels.assign(control=[POISSON, SHORT], below_one=0.05 * at("C1 control"))
    return {
        "posterior": panels.assign(r_hat=1 + 0.01 * at("C3")),
        "coverage": coverage,
        "controls": controls.assign(r_hat=[1, 1 + 0.01 * at("C3 control")]),
    }


def error(at):
    label = {"model": "m", "mass": 3, "concentration": 1, "discount": 0, "approximation": "aifa"}
    distance = grid(atoms=[2, 100, 1000]).assign(**label, varying="atoms", observations=9, traits=5)
    exact = np.minimum(distance["atoms"] ** (-1 + 0.15 * at("E5")), 0.1)
    distance = distance.assign(total_variation=exact, standard_error=0.002 * exact)
    distance = distance.assign(upper_bound=exact / at("E3"), lower_bound=exact * at("E4"))
    halved = distance["upper_bound"] * at("E3 control")
    distance = distance.assign(half_mass=halved, half_mass_error=0.002 * halved)
    cut = np.minimum(distance["atoms"] ** (-1 + 0.15 * at("E5 control")), 0.1)
    truncated = distance.assign(approximation="bondesson", upper_bound=np.nan, lower_bound=np.nan)
    truncated = truncated.assign(total_variation=cut, standard_error=0.002 * cut)
    distance = pd.concat([distance, truncated.assign(aifa_lower_bound=cut * at("E4 control"))])
    features = [label | {"atoms": 10**5, "observations": 1000, "share": 1 - 0.02 * at("H6")}]
    limits = grid(quantity=["Laplace transform", "EPPF"], process=["p"], atoms=[10, 100, 300, 1000])
    for column, suffix in [("error", ""), ("control", " control")]:
        share = np.where(limits["quantity"] == "EPPF", at(f"E2{suffix}"), at(f"E1{suffix}"))
        # A steep fall before the last decade must not count.
        limits[column] = limits["atoms"] ** (-0.25 * (2 - share)) * np.where(
            limits["atoms"] < 100, 99, 1
        )
    return {
        "distance": distance,
        "features": pd.DataFrame(features),
        "convergence": limits,
        "atoms": pd.DataFrame([label | {"atoms": 100, "truncation_atoms": 100 * at("E6")}]),
    }


def speed(at):
    measures = [UPDATE_RATIO + end for end in ("", ", 95% low", ", 95% high")]
    return {
        "library": pd.DataFrame(
            {"measure": measures, "value": 2 - at("E7") + np.array([0, -0.01, 0.01])}
        )
    }


BUILDERS = {
    f.__name__: f for f in (denoising, topics, factors, estimation, dispersion, error, speed)
}
PLANS = {
    scale: Study(load_config([file]), EXPERIMENTS).experiments for scale, file in SCALES.items()
}
HOMES = {claim: name for name, plan in PLANS["paper"].items() for claim in plan.statements}
EXACT = {"E1", "E2", "E6", "H6", "C3"}
UNCONTROLLED = ["T4", "H5", "H6", "C2", "E6", "E7"]
CONTROLLED = [claim for claim in HOMES if claim not in UNCONTROLLED]


@pytest.fixture
def decide(tmp_path):
    def call(claim, moved, scale="paper", change=lambda tables: None):
        plan = PLANS[scale][HOMES[claim]]
        tables = BUILDERS[plan.name](lambda name: moved.get(name, INSIDE))
        change(tables)
        for name, table in tables.items():
            write_table(tmp_path / name, table)
        files = {name: tmp_path / name for name in plan.claims.inputs}
        found = import_module(f"aifa.experiments.{plan.name}.claims").decide(
            **files, **plan.claims.settings
        )
        return found["claims"].set_index("id").loc[claim]

    return call


@pytest.mark.parametrize(
    ("claim", "share"),
    [
        (claim, share)
        for claim in HOMES
        for share in VERDICTS
        if share != ACROSS or claim not in EXACT
    ],
)
def test_each_rule_reaches_each_verdict(decide, claim, share):
    assert decide(claim, {claim: share})["verdict"] == VERDICTS[share]


@pytest.mark.slow
@pytest.mark.parametrize("claim", HOMES)
def test_only_the_listed_claims_have_a_control(decide, claim):
    found = decide(claim, {})
    assert found["control"] == ("passed" if claim in CONTROLLED else "") and found["unit"]
    assert ("no control" in found["note"]) == (claim in UNCONTROLLED)


@pytest.mark.slow
@pytest.mark.parametrize("claim", CONTROLLED)
def test_a_control_is_caught_by_the_claims_own_margin_at_any_scale(decide, claim):
    found = decide(claim, {f"{claim} control": OUTSIDE}, "paper" if claim == "D7" else "smoke")
    assert (found["verdict"], found["control"]) == ("reproduced", "caught")
    if claim not in EXACT:
        assert decide(claim, {f"{claim} control": ACROSS})["control"] == "unclear"


# The theorems hold at any scale, and H6 and E7 are always measured at the paper's.
@pytest.mark.slow
@pytest.mark.parametrize("claim", [claim for claim in HOMES if claim != "D7"])
def test_a_smoke_run_does_not_blame_the_paper_for_its_scale(decide, claim):
    found = decide(claim, {claim: OUTSIDE}, "smoke")
    if claim in ("E3", "E4", "H6", "E7"):
        assert found["verdict"] == "contradicted"
    else:
        assert found["verdict"] == "inconclusive" and "(paper: " in found["where"]


@pytest.mark.parametrize(
    ("claim", "named"), [("T2", "corpus gensim"), ("C3", "iterations 2000"), ("H1", None)]
)
def test_the_demo_names_the_setting_and_fewer_trials_are_no_excuse(decide, claim, named):
    found = decide(claim, {claim: OUTSIDE}, "demo")
    assert found["verdict"] == ("inconclusive" if named else "contradicted")
    assert named is None or named in found["where"]


@pytest.mark.parametrize(("discounts", "excused"), [([0.3], False), ([0.3, 0.9], True)])
def test_a_grid_excuses_a_failure_only_outside_the_papers_range(discounts, excused):
    config = load_config([SCALES["paper"]], {"estimation": {"discounts": discounts, "trials": 2}})
    scales = Study(config, EXPERIMENTS).experiments["estimation"].claims.settings["other_scales"]
    assert set(scales) == ({"H1", "H5"} if excused else set())


def test_a_bound_of_one_or_more_is_no_evidence(decide):
    def loosen(tables):
        tables["distance"]["upper_bound"] = 1.0

    assert decide("E3", {}, change=loosen)["verdict"] == "not run"


def test_an_error_that_rises_on_the_way_does_not_converge(decide):
    def bump(tables):
        tables["convergence"].loc[0, "error"] = 1e-9

    assert decide("E1", {}, change=bump)["verdict"] == "contradicted"


def test_spread_alone_makes_monte_carlo_too_noisy(decide):
    def scatter(tables):
        tables["minimisers"]["monte_carlo"] = 0.25 + 0.1 * (tables["minimisers"]["trial"] - 2)

    found = decide("H4", {}, change=scatter)
    assert (found["verdict"], found["measured"]) == ("reproduced", pytest.approx(0.1))


def test_quality_that_falls_and_then_falls_faster_does_not_level_off(decide):
    def fall(tables):
        tables["psnr"]["psnr"] = 34 - tables["psnr"]["atoms"] ** 2 / 1000

    assert decide("D3", {}, change=fall)["verdict"] == "contradicted"


@pytest.mark.parametrize("claim", ["C1", "C2"])
def test_chains_that_disagree_decide_nothing(decide, claim):
    assert decide(claim, {"C3": 5.1})["verdict"] == "inconclusive"
    assert "19 of 20" in decide("C2", {})["note"]


def test_the_papers_psnrs_need_its_pictures(decide):
    assert decide("D7", {}, "demo")["verdict"] == "not run"


def test_a_true_shape_of_one_has_no_side(decide):
    def poisson(tables):
        tables["posterior"].loc[1, ["truth", "below_one"]] = 1, 0.5

    assert decide("C1", {}, change=poisson)["verdict"] == "reproduced"


def test_as_many_atoms_are_not_fewer(decide):
    assert decide("E6", {"E6": 1})["verdict"] == "contradicted"


def test_the_papers_own_grid_search_and_a_small_offset_are_reported_beside_h1(decide):
    found = decide("H1", {"H1": OUTSIDE})
    assert found["verdict"] == "contradicted" and "one finding" in found["note"]
    assert "centred on the truth, has the medians 2 for 0.5." in found["note"]
    assert "offset at 0.03 it is reproduced, with 0.006" in found["note"]


def test_h5_says_whether_default_quadrature_fails(decide):
    def mend(tables):
        tables["quadrature"]["default"] = 0.99

    assert "does fail, as the paper says" in decide("H5", {})["note"]
    assert "does fail" not in decide("H5", {}, change=mend)["note"]


@pytest.mark.parametrize("scale", SCALES)
def test_the_warm_topic_fits_descend_from_the_papers_start(scale):
    plan = PLANS[scale]["topics"]
    assert plan.trace("fsd", 6, "cold", 1, 1).settings["start"] == "random"
    assert (plan.settings["start"] == "random") == (scale == "paper")


def test_no_list_of_approximations_can_drop_a_control_or_one_of_h6s_discounts():
    config = load_config([SCALES["smoke"]], {"error": {"approximations": ["aifa"]}})
    plan = Study(config, EXPERIMENTS).experiments["error"]
    assert any("bondesson" in file for file in plan.fits)
    assert 0.5 in plan.features("aifa").settings["claimed_discounts"]
