"""The reference's tables, made from the signatures and the docstrings so that they cannot drift."""

import inspect
import re
from collections.abc import Callable
from typing import Any

import skopls
from skopls._study.command.study import ANALYSES, KEYS, STATED_IN_SYNTAX
from skopls._study.command.study_text import as_toml

# A page marks the place of each with <!-- NAME --> and <!-- end -->.
PLACE = re.compile(r"(?P<start><!-- (?P<name>\w+) -->\n).*?(?P<end><!-- end -->)", re.DOTALL)
PARAMETER = re.compile(r"^(\w[\w, ]*) : (.*)\n((?:    .*\n)+)", re.MULTILINE)
REQUIRED = "required"
TOP = {
    "data": (REQUIRED, "The answers, in [any file that skopls reads](files.md)."),
    "sheet": (
        "",
        "A workbook's sheet, by its name or its place from 0, if several could be meant.",
    ),
    "encoding": ("", 'The file\'s encoding, such as `"cp1250"`. Unicode needs none.'),
    "header_row": ("", "The row of column names, counted from 1 as in a spreadsheet."),
    "separator": ("", "The character between a text file's cells."),
    "decimal": ("", 'The decimal mark, `"."` or `","`.'),
    "layout": ('`"auto"`', '[The survey tool](files.md#survey-tools), or `"plain"` for none.'),
    "id": ("", "The column that identifies a respondent, which is copied into the scores."),
    "output": ('`"report.html"`', "[The files to write](#outputs). None may be the data file."),
    "title": ('`"Results"`', "The report's title."),
    "appendix": ("`true`", "Whether the report has its appendix of further tables."),
    "sample": ("", "The columns that describe the respondents."),
    "syntax": (REQUIRED, "[The blocks and the paths](../how-to/specify-a-model.md#the-syntax)."),
}
RIVALS = (
    "A table such as `[{}.PLS]` for each, with the keys of `[model]` or the `syntax` that differ."
)
# Where a docstring speaks of Python's objects, or where there is none.
IN_TOML = {
    "anchors": 'The item that gives a latent variable its direction, as in `{Trust = "t1"}`. It '
    "also gives its categories to a block whose items have different scales.",
    "empty_blocks": 'Whether the scores of an unanswered block stay empty (`"nan"`), or are '
    '`"expected"` from the other blocks.',
    "global_items": "The items that rate each formative latent variable as a whole, as in "
    '`{Quality = "quality_global"}`. A list gives several.',
    "correlation": '`"polychoric"` is OPLS, and `"pearson"` ordinary PLS. `"robust"` sets careless '
    "rows aside. `{zero_cell = 0.5}` fills empty cells, and takes `robust = true` too.",
    "modes": '`"A"`, `"B"`, `"equal"` or `"composite"`, for all latent variables or as '
    '`{Value = "equal"}`.',
    "categories": "The answers from lowest to highest: one list for all items, or by column or "
    'latent variable, as in `{region = "nominal", Trust = [1, 2, 3]}`. `"continuous"` is a number.',
    "missing_values": "The codes that mean no answer: one list, or by column or latent variable.",
    "clusters": "The column that groups dependent rows, such as a team's.",
    "sample_weight": "The column of weights. Whole numbers count respondents.",
    "n_jobs": "The number of cores. Without it, long work takes all of them.",
    "models": "The rivals of the study's model. " + RIVALS.format("compare.models"),
    "alternatives": "Models in place of the usual ones. "
    + RIVALS.format("robustness.alternatives"),
    "subsets": '`{adults = "is_adult"}` adds the model on the rows in which that column is true.',
    "changes": '`{Quality = 0.3}` adds an amount, and `{policy = "free"}` gives all one level.',
    "cv": "The number of shuffled folds.",
    "compare.groups": "A column whose rows stay together in one fold, such as the clusters.",
    "compare.y": "It is of use in Python only.",
    "multigroup.groups": "The column that holds 2 to 50 groups.",
    "n_factors": "The number of factors, or the one whose blocks explain the answers best.",
    "rotation": '`"oblimin"` lets the factors correlate. The others are `"varimax"` and `"none"`.',
    "min_loading": "The absolute loading that an item needs to enter a block.",
}
SHARED = ("confidence_level", "linearize", "clusters", "sample_weight", "n_jobs", "random_state")
SHARED += ("progress",)


def table(*rows: tuple[str, ...]) -> str:
    """Write a Markdown table, whose first row is the header."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]]) + "\n"


def summary_of(thing: Any) -> str:
    """Return the first line of a docstring."""
    return inspect.getdoc(thing).splitlines()[0].replace("``", "`")


def meanings(*documented: Any) -> dict[str, str]:
    """Return each parameter's choices and description. Those that only point on are left out."""
    found: dict[str, str] = {}
    for thing in documented:
        for name, kind, text in PARAMETER.findall(inspect.getdoc(thing) + "\n"):
            words = (
                " ".join(text.split()).replace("``", "`").replace("`bootstrap`", "`[bootstrap]`")
            )
            words = re.sub(r"\b(True|False)\b", lambda flag: f"`{flag[0].lower()}`", words)
            choices = re.findall(r'"[\w-]+"', kind.partition("}")[0]) if kind[0] == "{" else []
            listed = ", ".join(f"`{choice}`" for choice in choices)
            found.setdefault(name, f"{words} One of {listed}." if choices else words)
    return found


def keys_of(name: str, function: Callable, *further: Any) -> str:
    """Write the table of a function's arguments, as keys."""
    described = meanings(function, *further)
    rows, shared = [], []
    for key, parameter in inspect.signature(function).parameters.items():
        if key in SHARED and name != "bootstrap":
            shared.append(f"`{key}`")
        elif key not in ("model", "X", *STATED_IN_SYNTAX):
            default = {"random_state": 0, "models": None}.get(key, parameter.default)
            shown = "" if default is None else f"`{as_toml(default)}`"
            meaning = IN_TOML.get(f"{name}.{key}") or IN_TOML.get(key) or described[key]
            rows.append((f"`{key}`", REQUIRED if default is parameter.empty else shown, meaning))
    rows += [(", ".join(shared), "", "As in `[bootstrap]`.")] * bool(shared)
    return table(("Key", "Default", "Meaning"), *rows)


def top_keys() -> str:
    """Write the keys above the first table."""
    return table(("Key", "Default", "Meaning"), *((f"`{key}`", *TOP[key]) for key in KEYS))


def model_keys() -> str:
    """Write the keys of the model."""
    return keys_of("model", skopls.OrdinalPLSPathModel, skopls.PLSPathModel)


def analyses() -> str:
    """Write a section for each analysis, with the bootstrap first."""
    names = sorted(ANALYSES, key=lambda name: (name != "bootstrap", name))
    return "\n".join(
        f"### `[{name}]`\n\n{summary_of(ANALYSES[name])}\n\n{keys_of(name, ANALYSES[name])}"
        for name in names
    )


def names_of(module: Any) -> str:
    """Write what a module exports. Plots keep their prefix, as one shares an analysis's name."""
    prefix = "plot." if module is skopls.plot else ""
    things = {prefix + name: getattr(module, name) for name in module.__all__}
    rows = [(f"`{k}`", summary_of(v)) for k, v in things.items() if not inspect.ismodule(v)]
    return table(("Name", "Purpose"), *rows)


def api() -> str:
    """Write a section for each public module."""
    modules = skopls, skopls.plot, skopls.datasets, skopls.results
    return "\n".join(f"## `{module.__name__}`\n\n{names_of(module)}" for module in modules)


def with_tables(text: str) -> str:
    """Return a page with its tables made anew."""
    writers = {write.__name__: write for write in (top_keys, model_keys, analyses, api)}
    return PLACE.sub(lambda at: f"{at['start']}\n{writers[at['name']]()}\n{at['end']}", text)
