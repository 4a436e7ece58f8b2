"""Sphinx's settings. `make docs` builds the site, and needs no network."""

import sys
from pathlib import Path

import satenv

sys.path.insert(0, str(Path(__file__).parent / "site"))

project, release = "satenv", satenv.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated", "linking"]
html_theme, html_title = "furo", f"satenv {release}"
html_theme_options = {"light_css_variables": {"code-font-size": "73%"}}  # for 100 columns
html_static_path, html_css_files = ["site/style.css"], ["style.css"]
html_show_copyright = html_copy_source = False
myst_heading_anchors = 3
smartquotes = False  # which would turn --set into a dash
default_role = "literal"  # so that single backticks mean code, as in Markdown
autodoc_typehints = "none"  # the docstrings say it in words
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
