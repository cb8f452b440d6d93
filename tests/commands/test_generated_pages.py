import runpy

import pytest
from helpers import ROOT

PAGES = [page for page in sorted(ROOT.glob("docs/*.md")) if "<!-- generated" in page.read_text()]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_generated_parts_are_current(page):
    refreshed = runpy.run_path(ROOT / "docs/site/generate.py")["refreshed"]
    assert refreshed(page.read_text()) == page.read_text(), "run python docs/site/generate.py"
