"""The manual as a site. `build` makes it from the pages that you read as plain files."""

project = "aifa"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.mermaid"]
root_doc = "docs/site/index"
include_patterns = ["*.md", "docs/**", "config/README.md", "data/README.md", "workflow/README.md"]
exclude_patterns = ["docs/site/html", "docs/site/requirements.txt"]
html_theme = "furo"
html_title = "aifa"
html_show_copyright = False
myst_heading_anchors = 3
myst_fence_as_directive = ["mermaid"]
default_role = "code"
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "member-order": "bysource"}
