import re

import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from aifa import InputError
from aifa.experiments.catalogue import EXPERIMENTS
from aifa.harness.config import load_config, parse_entries
from aifa.harness.study import Study


def check(config):
    study = Study(config, EXPERIMENTS)
    for name, experiment in study.experiments.items():
        try:
            experiment.check()
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
    return study


@pytest.fixture
def load(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "my settings.yaml").write_text(text, encoding=encoding)
        return load_config([tmp_path / "my settings.yaml"])

    return call


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_ordinary_files(load, encoding):
    text = "# é\r\nname: 2026-01-31\r\n"
    text += "factors: {learning_rate: 1e-6, atoms: 010, steps: 1e3}\r\nerror:\r\n"
    config = load(text, encoding)
    changed = {"learning_rate": 1e-6, "atoms": [10], "steps": 1000}
    assert config == load_config() | {
        "name": "2026-01-31",
        "factors": load_config()["factors"] | changed,
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("denoising: {trails: 3}", "unknown key denoising.trails; did you mean trials"),
        ("seed: 1\nname: a\nseed: 2", 'line 3: found duplicate key "seed"'),
        ("topics: {atoms: [10, 0]}", "topics.atoms: 0 is less than"),
        ("factors: {discount: 1}", "factors.discount"),
        ("factors: {mass: .nan}", "factors.mass"),
        ("name: ../up", "name"),
        ("seed: [", "line 1"),
        ("- a", "key: value"),
        ("#" * 1_000_001, "at most"),
        ("denoising: {images: nothing.png}", "denoising: images: 'nothing.png'"),
        (
            "denoising: {concentration: 2}",
            "denoising: Bondesson's Gibbs update needs concentration 1",
        ),
        ("denoising: {approximations: stick-breaking}", "lacks gibbs_update"),
        ("factors: {concentrations: 1}", "'bfry' covers none"),
        ("factors: {concentrations: -0.7}", "factors: BetaProcess needs concentration"),
        ("topics: {approximations: aifa}", "topics: the approximation 'aifa' lacks"),
        ("dispersion: {drop_rate_prior: true}", "needs `sampler: paper`"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_are_named(load, text, message):
    with pytest.raises(InputError, match=message):
        check(load(text))


@pytest.mark.slow
@given(st.floats(1e-12, 1e12), st.sampled_from(["{!r}", "{:.17e}", "{:.17E}", "{:.17g}"]))
def test_any_number_comes_back(load, number, form):
    assert load(f"factors: {{mass: {form.format(number)}}}")["factors"]["mass"] == number


@pytest.mark.parametrize("name", ["1.10", "010", "1e3", "1_000", "2026-01-31"])
def test_a_name_keeps_its_spelling(load, name):
    assert (
        load(f"name: {name}")["name"]
        == name
        == load_config([], parse_entries([f"name={name}"]))["name"]
    )


def test_values_from_the_command_line():
    config = load_config(
        [], {"seed": 5, "name": "2026", "topics": {"atoms": ["10"], "delay": "1e2"}}
    )
    assert (
        config["seed"],
        config["name"],
        config["topics"]["atoms"],
        config["topics"]["delay"],
    ) == (5, "2026", [10], 100)


def test_every_key_has_a_default_and_an_explanation():
    schema = YAML(typ="safe").load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    guide = dict(
        re.findall(
            r"^## `?(\w+).*?\n(.*?)(?=^## |\Z)",
            (ROOT / "config/README.md").read_text(),
            re.M | re.S,
        )
    )

    def compare(values, described, section, prefix=""):
        assert values.keys() == described["properties"].keys()
        for key, value in values.items():
            if not isinstance(value, dict):
                assert f"`{prefix}{key}`" in guide[section], (section, key)
            else:
                compare(
                    value,
                    described["properties"][key],
                    *((key,) if section == "General" else (section, f"{key}.")),
                )

    compare(load_config(), schema, "General")


@pytest.mark.parametrize("name", ["smoke", "paper", "reference"])
def test_shipped_configs_are_valid(name):
    study = check(load_config([ROOT / "config/paper.yaml", ROOT / f"config/{name}.yaml"]))
    assert (study.experiments["topics"].scale == "paper") == (name == "paper")
