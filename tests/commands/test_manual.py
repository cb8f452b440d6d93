import re
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pyro
import pytest
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from PIL import Image
from scipy import stats

from aifa.processes import IBP, BetaProcess

PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("*/README.md")),
]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]


def blocks(language, pages=PAGES):
    pattern = rf"```{language}\n(.*?)```"
    return [block for page in pages for block in re.findall(pattern, page.read_text(), re.S)]


@pytest.fixture
def samples(aifa, rng):
    """The files that the manual's examples name."""
    Image.fromarray(rng.integers(90, 110, (20, 30, 3), np.uint8)).save("photo.jpg")
    pd.DataFrame(IBP(BetaProcess(5)).draw(rng, 30)).add_prefix("f").to_csv("species.csv")
    pd.DataFrame(rng.poisson(1, (10, 3))).add_prefix("w").to_csv("counts.csv")
    texts = [" ".join(rng.choice(["rain", "wind", "goal", "match"], 9)) for _ in range(20)]
    pd.DataFrame({"text": texts}).to_csv("articles.csv")


COMMANDS = [line.partition("#")[0].split() for block in blocks("sh") for line in block.splitlines()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "words", {" ".join(w): w for w in COMMANDS if w[0] == "aifa"}.values(), ids=" ".join
)
def test_commands(aifa, samples, words):
    Path("results").symlink_to(ROOT / "results")
    outcome = aifa(*words[1:])
    assert outcome.status == 0 and outcome.out, outcome


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".venv/set-up-for").exists(), reason="./run has not set up here")
@pytest.mark.parametrize("words", [w for w in COMMANDS if w[0] != "aifa"], ids=" ".join)
def test_shell_lines(tmp_path, words):
    """The long ones are only planned; the workflow's tests run the smoke scale for real."""
    if words[0] == "source":
        command, expected = f"{' '.join(words)} && aifa --version", "aifa, version"
    elif words[1:2] == ["test"]:
        command, expected = f"{' '.join(words)} --collect-only -q tests/claims", "tests collected"
    else:
        command, expected = f"{' '.join(words)} --dry-run --directory '{tmp_path}'", "Job stats"
    done = subprocess.run(["bash", "-c", command], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and expected in done.stdout + done.stderr


TUTORIAL = ROOT / "docs/tutorial.md"
SCRIPTS = blocks("python", [page for page in PAGES if page != TUTORIAL])
SCRIPTS.append("\n".join(blocks("python", [TUTORIAL])))


@pytest.mark.slow
@pytest.mark.parametrize("code", SCRIPTS, ids=lambda code: code.split()[-1][:20])
def test_python_examples(aifa, samples, code):
    if "TopicModel" in code:
        aifa("topics", "articles.csv", "-o", "topics", "--atoms", 4)
    pyro.clear_param_store()
    exec(code, {"__name__": "example"})


@pytest.mark.slow
def test_the_readmes_model_gives_each_point_its_mixture_likelihood(rng):
    from numpyro import handlers

    (code,), names = blocks("python", [ROOT / "README.md"]), {}
    exec(code, names)
    points, means = rng.normal(size=7), rng.normal(size=25)
    given = {"concentration": 1.5, "log_weights_standardised": rng.normal(size=24), "means": means}
    sites = handlers.trace(handlers.substitute(names["mixture"], given)).get_trace(points)
    weights = np.exp(sites["log_weights"]["value"])
    assert weights.sum() == pytest.approx(1, rel=1e-5) and sites["points"]["is_observed"]
    found = sites["points"]["fn"].log_prob(sites["points"]["value"])
    exact = np.log(stats.norm.pdf(points[:, None], means, 0.5) @ weights)
    assert np.array(found) == pytest.approx(exact, rel=1e-4)


def anchors(page):
    text = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    headings = re.findall(r"^#+ (.+)$", text, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_report_recommends_what_the_readme_does():
    def advice(text, pattern):
        items = re.findall(pattern, text, re.S)
        return [re.sub(r"<.*?>|\]\(.*?\)|[\[*`\s]", "", item) for item in items]

    section = (ROOT / "README.md").read_text().split("## What to use")[1].split("\n\n")[1]
    template = (ROOT / "workflow/report/report.html.jinja").read_text()
    ours = advice(section, r"(?m)^- (.*?)(?=^- |\Z)")
    assert ours and ours == advice(
        template.split('<ul id="advice">')[1].split("</ul>")[0], "<li>(.*?)</li>"
    )


def test_the_lock_file_serves_the_project_and_conda():
    pins = re.findall(r"^(\S+)==(\S+)$", (ROOT / "requirements.lock").read_text(), re.M)
    assert pins == re.findall(r"- (\S+)==(\S+)$", (ROOT / "environment.yml").read_text(), re.M)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    # PyMC and Stan are extras that only CI installs.
    pins += re.findall(r"^(\S+)==(\S+)$", (ROOT / ".ci/languages.lock").read_text(), re.M)
    versions = {canonicalize_name(name): version for name, version in pins}
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for need in map(Requirement, group):
            assert versions[canonicalize_name(need.name)] in need.specifier
