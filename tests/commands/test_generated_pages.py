import runpy

import pytest
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [page for page in PAGES if "<!-- generated" in page.read_text()]


@pytest.mark.slow
def test_the_generated_parts_are_current():
    refreshed = runpy.run_path(ROOT / "docs/site/generate.py")["refreshed"]
    for page in PAGES:
        assert refreshed(page.read_text()) == page.read_text(), "run python docs/site/generate.py"
