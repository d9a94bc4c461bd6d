"""Sphinx's settings. ``sphinx-build -W docs build/site`` builds the manual as a site."""

import re
import sys
from pathlib import Path

import kcjax

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "kcjax"
release = kcjax.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "generate", "link_names", "mathml"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the two hyphens of a flag into a dash

toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = "kcjax"
html_math_renderer = "mathml"
html_static_path = ["_site/site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_show_sourcelink = False
html_show_search_summary = False  # a browser forbids it to a page that is opened from a folder
html_copy_source = False
html_sidebars = {"index": []}
html_theme_options = {"navbar_align": "left", "footer_start": [], "footer_end": []}


def _as_written(app, what, name, found, options, lines):
    for i, line in enumerate(lines):
        # Bars mean an absolute value, as in |En|.
        line = re.sub(r"\|(\w+)\|", r"\\|\1\\|", line)
        # If numpydoc knew an attribute's name, it would show the property's shorter description.
        lines[i] = re.sub(r"^(\w+)_ :", r"\1\\_ :", line)


def setup(app):
    """Adjust the docstrings before numpydoc reads them."""
    app.connect("autodoc-process-docstring", _as_written, priority=400)
