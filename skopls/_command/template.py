"""``skopls init``: a study file to edit. It proposes blocks, and guesses no paths or orders."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from .._files.reading import read_answers
from .._input.frames.table import as_table, order_of
from .._input.messages import fold
from .._input.missing.counts import Counts
from .._input.missing.detection import find_codes
from .._input.missing.labels import is_non_answer
from .._input.model.ranges import names_between
from .._input.scales.categories import MAX_AUTO
from .._input.scales.columns import ColumnSettings, read_columns
from .._input.scales.labels import code, key
from .toml import as_toml

_STUDY = Path("study.toml")
# An item's name: a stem with a number, or a grid's question with its row in brackets.
_ITEM = re.compile(
    r"(?P<grid>.+?)\s*\[.+\]|(?P<stem>\D.*?)[\W_]*\d+[rR]?|(?P<code>[^\W\d]+)_?\d+[.:] .+"
)
_LONGEST_NAME = 24  # Characters of a latent variable that is named after a question.
_TEMPLATE = """\
# Edit this file, and then run: skopls run study.toml
# A line that starts with # is a comment. Take the # away to use the line.
data = {data}
output = ["report.docx", "report.html", "report.xlsx"]
# sample = {others}  # the columns that describe the respondents

# The blocks were proposed from the columns' names, so check them. Then add the paths.
# Write =~ for a reflective block, <~ for a formative one, and Outcome ~ Predictor + Predictor.
syntax = \"""
{blocks}
# Outcome ~ Predictor + Predictor
\"""

[model]
consistent = "stable"  # corrects reflective blocks for measurement error
{scales}

[hypotheses]
# H1 = "Predictor -> Outcome"

[labels]
# Predictor = "The name to print"

[bootstrap]
n_resamples = 5000
linearize = true  # a fast approximation, which checks itself
# sample_weight = "weight"

# A table that is named after an analysis adds it to the report.
# [compare]  # PLSpredict
# [multigroup]
# groups = "gender"
"""


def write_template(data: Path, sheet: str | None) -> None:
    """Write ``study.toml`` into the current folder."""
    if _STUDY.exists() or _STUDY.is_symlink():
        raise ValueError(f"{_STUDY} exists already. Edit it, or move it away first.")
    answers = read_answers(data, sheet=sheet)
    blocks = _propose_blocks(answers)
    items = [item for block in blocks.values() for item in block]
    others = [name for name in answers if name not in items and _has_few_values(answers[name])]
    lines = [f"{latent} =~ {_as_sum(block)}" for latent, block in blocks.items()]
    text = _TEMPLATE.format(
        data=as_toml(data.as_posix()) + ("" if sheet is None else f"\nsheet = {as_toml(sheet)}"),
        others=as_toml(others[:8]),
        blocks="\n".join(as_toml(line)[1:-1] for line in lines or ["# Quality =~ q1 + q2 + q3"]),
        scales="\n".join(_comments_on_scales(answers, blocks)),
    )
    with _STUDY.open("x", encoding="utf-8") as file:
        file.write(text)
    print(f"Wrote {_STUDY}, with {len(blocks)} blocks. Edit it, and then run: skopls run {_STUDY}")


def _has_few_values(column: pd.Series) -> bool:
    return 1 < column.nunique() <= MAX_AUTO


def _propose_blocks(answers: pd.DataFrame) -> dict[str, list[str]]:
    """Group the rating scales whose names share a stem."""
    by_stem = defaultdict(list)
    for name in answers:
        if (match := _ITEM.fullmatch(name)) and "`" not in name and _has_few_values(answers[name]):
            by_stem[match[str(match.lastgroup)]].append(name)
    taken = set(map(fold, answers))
    blocks = {}
    for stem, items in by_stem.items():
        if len(items) > 1:
            latent = "_".join(re.findall(r"\w+", stem))[:_LONGEST_NAME].strip("_")
            latent = latent[0].upper() + latent[1:] if latent[:1].isalpha() else f"Block{latent}"
            while fold(latent) in taken:
                latent += "_scale"
            taken.add(fold(latent))
            blocks[latent] = items
    return blocks


def _as_sum(items: list[str]) -> str:
    names = [name if name.isidentifier() else f"`{name}`" for name in items]
    try:
        is_range = len(items) > 2 and names == items == names_between(items[0], items[-1])
    except ValueError:
        is_range = False
    return f"{items[0]}-{items[-1]}" if is_range else " + ".join(names)


def _comments_on_scales(answers: pd.DataFrame, blocks: dict[str, list[str]]) -> Iterator[str]:
    """List the suspected codes for no answer, and the labels that need an order."""
    suspects = _suspected_codes(answers, blocks)
    by_latent = {}
    for latent, items in blocks.items():
        given = [v for item in items for v in answers[item].dropna().unique().tolist()]
        labels = {key(value): value for value in given if code(key(value)) is None}
        suspects += [value for value in labels.values() if is_non_answer(fold(str(value)))]
        if not all(order_of(answers[item]) for item in items):
            by_latent[latent] = sorted((v for v in labels.values() if v not in suspects), key=str)
    if suspects:
        yield "# These look like codes for no answer. Keep those that are."
        yield f"# missing_values = {as_toml(list(dict.fromkeys(suspects)))}"
    if labelled := {latent: labels for latent, labels in by_latent.items() if labels}:
        yield "# These labels are in alphabetical order. Put them in order, from lowest to highest."
        if len(set(map(tuple, by_latent.values()))) == 1:
            yield f"# categories = {as_toml(next(iter(labelled.values())))}"
        else:
            yield from (f"# categories.{as_toml(k)} = {as_toml(v)}" for k, v in labelled.items())


def _suspected_codes(answers: pd.DataFrame, blocks: dict[str, list[str]]) -> list[Any]:
    table = as_table(answers)
    items = [item for block in blocks.values() for item in block]
    settings = [ColumnSettings(item, []) for item in items]
    columns = read_columns(table, table.locate(items, "blocks"), settings) if items else []
    counted = [counts for column in columns if (counts := Counts.of(column, None))]
    by_column = find_codes(counted, list(blocks.values()))
    return sorted({number for numbers in by_column.values() for number in numbers})
