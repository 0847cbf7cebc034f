"""The manual as a site. In the project's root: ``sphinx-build -W -c docs/site . build/site``.

The root is the source folder, so that links which work in the Markdown files work here too.
"""

import sys
from pathlib import Path

import qsd_sdp

sys.path.insert(0, str(Path(__file__).parent))

project = "qsd-sdp"
release = qsd_sdp.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.githubpages",
    "site_api",
    "site_maths",
    "site_pages",
]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/figures/README.md", "docs/site/*.rst"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
smartquotes = False  # They would turn a flag's two hyphens into a dash, and curl a string's quotes.

default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_domain_indices = False
