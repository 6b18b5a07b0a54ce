"""Sphinx configuration."""

from typing import Any

import skopls

project = "skopls"
release = skopls.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
html_theme = "furo"
html_theme_options = {"light_css_variables": {"code-font-size": "73%"}}  # 100 columns fit.
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False


def _without_fields(app: object, what: str, name: str, *_: object) -> tuple[str, None] | None:
    """Show a result's class without its arguments, since users do not construct one."""
    return ("", None) if what == "class" and name.startswith("skopls.results") else None


def setup(app: Any) -> None:
    """Register that with Sphinx."""
    app.connect("autodoc-process-signature", _without_fields)
