import pytest

from aifa.experiments.denoising.plan import Denoising
from aifa.harness.config import load_config


@pytest.mark.parametrize(("images", "shown"), [(["camera"], 5), (["camera", "house"], 3)])
def test_a_report_shows_nothing_made_from_the_sipi_pictures(images, shown):
    plan = Denoising(load_config([], {"denoising": {"images": images}}))
    figures = [file for file, _ in plan.section()["figures"]]
    assert len(figures) == shown and "figures/denoising_psnr.png" in figures
    assert ("figures/denoising_pictures.png" in figures) == (shown == 5)
