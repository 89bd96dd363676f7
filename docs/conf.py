"""The manual as a site: sphinx-build -W docs build/site"""

from sbml_decomp import __version__

project, release, author = "sbml-decomp", __version__, "The sbml-decomp developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
html_theme, html_title, html_show_copyright = "furo", "sbml-decomp", False
myst_heading_anchors = 3
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_param = False
default_role = "literal"
smartquotes = False  # it would turn --end into a dash


def _no_constructors(app, what, name, member, options, signature, returned):
    """Results are made by the functions, and never by users."""
    return ("", None) if what == "class" else None


def setup(app):
    app.connect("autodoc-process-signature", _no_constructors)
