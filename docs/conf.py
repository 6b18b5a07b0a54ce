"""Sphinx configuration. Build with ``-t offline`` where there is no network."""

import inspect
from typing import Any

from docutils import nodes
from numpydoc.xref import DEFAULT_LINKS
from sphinx.addnodes import pending_xref
from sphinx.transforms import SphinxTransform
from sphinx_gallery.sorting import ExplicitOrder

import skopls

project = "skopls"
release = skopls.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.intersphinx",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
html_theme_options = {"light_css_variables": {"code-font-size": "73%"}}  # 100 columns fit.
exclude_patterns = ["_build", "examples"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # A value such as default="pearson" must work as pasted.
default_role = "literal"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
suppress_warnings = ["config.cache"]  # The order of the examples is an object, which is not cached.

intersphinx_mapping = {
    "sklearn": ("https://scikit-learn.org/stable/", None),
    "pandas": ("https://pandas.pydata.org/docs/", None),
}
if "offline" in globals()["tags"]:  # Sphinx runs this file with its tags among the globals.
    intersphinx_mapping = {}

EXAMPLES = [
    "mobile_phone.py",
    "in_a_pipeline.py",
    "grid_search.py",
    "skewed_answers.py",
    "paper_tables.py",
    "plug_in.py",
    "items_to_forecast.py",
    "results_section.py",
]
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": ExplicitOrder(EXAMPLES),
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
    "min_reported_time": float("inf"),
}

# The full name of each object that the pages mention by a short one.
_OTHERS = [
    "pandas.DataFrame",
    "pandas.Series",
    "sklearn.linear_model.LogisticRegression",
    "sklearn.model_selection.GridSearchCV",
    "sklearn.model_selection.RepeatedKFold",
    "sklearn.model_selection.cross_val_score",
    "sklearn.pipeline.Pipeline",
    "sklearn.pipeline.make_pipeline",
]
FULL_NAMES = {name.rpartition(".")[2]: name for name in _OTHERS}
for module in (skopls.plot, skopls.datasets, skopls.results, skopls):
    for name in module.__all__:
        if not inspect.ismodule(getattr(module, name)):
            full_name = f"{module.__name__}.{name}"
            FULL_NAMES |= dict.fromkeys([full_name, full_name.removeprefix("skopls.")], full_name)
            if module is not skopls.plot:  # "thresholds" and "scree" are ordinary words too.
                FULL_NAMES[name] = full_name

numpydoc_xref_param_type = True
# numpydoc would link words such as "bool" to manuals that this one does not load.
numpydoc_xref_aliases = {word: word for word in DEFAULT_LINKS} | FULL_NAMES
numpydoc_xref_ignore = "all"


class LinkNames(SphinxTransform):
    """Link each public name in backticks to its reference, so that pages stay plain Markdown."""

    default_priority = 500

    def apply(self, **_: Any) -> None:
        """Wrap the literals of one page that are such a name, or a call of it."""
        for literal in list(self.document.findall(nodes.literal)):
            target = FULL_NAMES.get(literal.astext().partition("(")[0])
            if literal.astext() == "report" and self.env.docname != "reference/api":
                continue  # Elsewhere it can mean the extra of that name.
            if target and isinstance(literal.parent, nodes.paragraph):
                link = pending_xref(refdomain="py", reftype="obj", reftarget=target)
                literal.replace_self(link)
                link += literal


def _link_examples(app: object, page: str, source: list[str]) -> None:
    """Point a Markdown link to an example's script at its page in the gallery."""
    for script in EXAMPLES:
        source[0] = source[0].replace(
            f"](../examples/{script})", f"](../gallery/{script[:-3]}.rst)"
        )


def _without_fields(app: object, what: str, name: str, *_: object) -> tuple[str, None] | None:
    """Show a result's class without its arguments, since users do not construct one."""
    return ("", None) if what == "class" and name.startswith("skopls.results") else None


def setup(app: Any) -> None:
    """Register the handlers above with Sphinx."""
    app.add_transform(LinkNames)
    app.connect("source-read", _link_examples)
    app.connect("autodoc-process-signature", _without_fields)
