import pytest
from helpers import ROOT

from aifa.experiments.catalogue import EXPERIMENTS
from aifa.harness.config import load_config
from aifa.harness.study import Study


@pytest.mark.parametrize(("images", "withheld"), [(["camera"], 0), (["camera", "house"], 2)])
def test_a_report_shows_nothing_made_from_the_sipi_pictures(images, withheld):
    study = Study(load_config([], {"denoising": {"images": images}}), EXPERIMENTS)
    names = study.report(["denoising"]).settings["withheld"]
    assert (
        names == ["figures/denoising_pictures.png", "figures/denoising_dictionary.png"][:withheld]
    )


def test_the_published_report_shows_its_own_figures_alone():
    page = (ROOT / "results/reference/report.html").read_text()
    assert page.count("<img") == len(list(ROOT.glob("results/reference/figures/*.png")))
    assert "may not be redistributed" in page and "The learned atoms" not in page
