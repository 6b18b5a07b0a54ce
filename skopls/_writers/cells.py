"""Tables as they are shown to a reader: worded, rounded, and without empty rows or columns."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.arrays import Bools
from .._messages.message import Part, Wording, rewritten
from .document import Document, Section, heading
from .verdicts import p_text

GUTTER = 2  # Spaces between two columns.
ARROW = " → "
MARK = "†"  # On a figure that misses its cut-off.
_SCIENTIFIC_FROM = 1e7
_DECIMALS = {"bic": 1, "chi2": 1} | dict.fromkeys(
    ["t", "mean", "std", "skew", "floor", "ceiling"], 2
)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_OVERRIDE = re.compile(r"[\u202a-\u202e\u2066-\u2069]")  # It would turn round the text after it.
# A name in Hebrew, Arabic or a related script: words, with any digits, and what joins them.
_LETTER = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_LEFT_TO_RIGHT = "\N{LEFT-TO-RIGHT MARK}"
_NAME = rf"{_LETTER}(?:[ _'\"\u200c\u200d-]?(?:{_LETTER}|\d+(?![.,]?\d)))*"
_RIGHT_TO_LEFT_NAME = re.compile(f"{_LEFT_TO_RIGHT}?({_NAME}){_LEFT_TO_RIGHT}?")


def one_line(name: Any) -> str:
    """Return a name as one line of text, with control characters as spaces."""
    return _CONTROL.sub(" ", _OVERRIDE.sub("", str(name)))


def printable(name: Any) -> str:
    """Return it with direction marks too, which keep right-to-left names in their places.

    Without them, "A → B" shows B on the left, so that the arrow points at A.
    """
    text = one_line(name)
    if text.isascii():
        return text
    return _RIGHT_TO_LEFT_NAME.sub(rf"{_LEFT_TO_RIGHT}\1{_LEFT_TO_RIGHT}", text)


def prose(text: str) -> str:
    """Return a sentence as it is typeset, and `printable`."""
    return printable(rewritten(text, _typeset))


def _typeset(part: Part) -> Part:
    return part.typeset or part if isinstance(part, Wording) else part


def text_width(text: str) -> int:
    """Return the columns that a text takes: two for a Chinese character, and none for an accent."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(unicodedata.category(c) in ("Mn", "Cf") for c in text)


@dataclass(frozen=True)
class TextColumn:
    """One column of a table for readers."""

    heading: str
    texts: list[str]
    name: str = ""  # Its name in code; empty if the heading is the user's own text.
    values: Sequence[np.ndarray] = ()  # Unrounded: one array, or an interval's two.
    missed: Sequence[bool] = ()  # Which cells miss a cut-off; empty if none does.
    wrap_at: int | None = None  # The width at which a writer breaks its texts into lines.

    @cached_property
    def width(self) -> int:
        """The width of the longest cell."""
        if self.wrap_at is not None:
            return self.wrap_at
        mark = len(MARK) if self.missed else 0
        return max(text_width(self.heading), max(map(text_width, self.texts)) + mark)

    def at_most(self, width: int) -> Self:
        """Return the column, wrapped if it is wider."""
        return replace(self, wrap_at=width) if self.width > width else self

    def cells(self) -> Iterator[tuple[str, bool]]:
        """Yield each text, and whether it misses a cut-off."""
        return zip(self.texts, self.missed or [False] * len(self.texts), strict=True)


@dataclass(frozen=True)
class Cells:
    """A table for readers."""

    section: Section
    labels: list[TextColumn]
    numbers: list[TextColumn]

    @property
    def footnote(self) -> str:
        """The section's footnote, after the key to the mark if one is used."""
        if not any(column.missed for column in self.numbers):
            return self.section.footnote
        return f"{MARK} Misses the customary cut-off. {self.section.footnote}".strip()

    def wrapped(self, label_room: int, figure_room: int) -> Self:
        """Let long names wrap: in the labels together, and over each column of figures."""
        widths = [column.width for column in self.labels]
        limit = max(widths)
        while sum(min(width, limit) for width in widths) > label_room:
            limit -= 1
        labels = [column.at_most(limit) for column in self.labels]
        numbers = [column.at_most(figure_room) for column in self.numbers]
        return replace(self, labels=labels, numbers=numbers)

    def split(self, width: int) -> Iterator[Self]:
        """Yield parts that fit ``width`` characters, each with the labels."""
        room = width - _span(self.labels) + GUTTER
        part: list[TextColumn] = []
        for column in self.numbers:
            if part and _span([*part, column]) > room:
                # An interval or a p-value stays beside its estimate.
                follows = part[-1].name and column.name.startswith(f"{part[-1].name}_")
                carried = [part.pop()] if follows and len(part) > 1 else []
                yield replace(self, numbers=part)
                part = carried
            part.append(column)
        yield replace(self, numbers=part)


def _span(columns: list[TextColumn]) -> int:
    return sum(column.width + GUTTER for column in columns)


def tables_of(document: Document) -> list[Cells]:
    """Return the sections that have anything to show."""
    tables = []
    for section in document.sections:
        table = section.table
        given = table.notna().to_numpy()
        if not given.any():
            continue
        missed = pd.DataFrame(False, table.index, table.columns)
        if section.missed is not None:
            missed = section.missed.reindex(columns=table.columns, fill_value=False)
        rows = given.any(axis=1)
        columns = given.any(axis=0)
        table = table.loc[rows, columns]
        marks = missed.to_numpy(bool)[np.ix_(rows, columns)]
        numbers = _numbers(table, marks, section, section.level or document.level)
        tables.append(Cells(section, _labels(table.index), numbers))
    return tables


def _labels(index: pd.Index) -> list[TextColumn]:
    """Join a path's ends into one label, and show repeated leading labels only once."""
    levels = {
        name: list(map(printable, index.get_level_values(k))) for k, name in enumerate(index.names)
    }
    if "source" in levels and "target" in levels:
        ends = [levels.pop(name) for name in ("source", "through", "target") if name in levels]
        paths = zip(*ends, strict=True)  # The mediators of a chain stand in one label.
        levels["path"] = [ARROW.join(filter(None, path)).replace(" -> ", ARROW) for path in paths]
    if "measure" in levels:
        levels["measure"] = list(map(heading, levels["measure"]))
    columns = [
        TextColumn(printable(heading(str(name or ""))), texts, name or "")
        for name, texts in levels.items()
    ]
    rows = list(zip(*levels.values(), strict=True))
    for depth, column in enumerate(columns[:-1], start=1):
        column.texts[1:] = [
            "" if now[:depth] == last[:depth] else now[depth - 1] for last, now in pairwise(rows)
        ]
    return columns


def _numbers(
    table: pd.DataFrame, missed: Bools, section: Section, level: float | None
) -> list[TextColumn]:
    """Word and round each column, with an interval's two ends in one."""
    columns = []
    values = table.to_numpy(dtype=object).T
    for place, (label, own) in enumerate(zip(table.columns, values, strict=True)):
        name = "" if section.named else label
        if name.endswith("ci_lower"):
            upper = values[place + 1]
            title = f"{100 * level:g}% CI" if level else "CI"
            columns.append(TextColumn(title, list(map(_interval, own, upper)), name, [own, upper]))
        elif not name.endswith("ci_upper"):
            title = section.headings.get(name) or (heading(name) if name else printable(label))
            texts = [_text(value, name, section.decimals) for value in own]
            marks = missed[:, place].tolist()
            columns.append(TextColumn(title, texts, name, [own], marks if any(marks) else ()))
    return columns


def _interval(lower: float, upper: float) -> str:
    return "" if math.isnan(lower) else f"[{_text(lower)}, {_text(upper)}]"


def _text(value: Any, name: str = "", own_decimals: Mapping[str, int] | None = None) -> str:
    """Round a value as its column asks."""
    if not isinstance(value, float):
        return "" if value is None else printable(value)
    if math.isnan(value):
        return ""
    if name.endswith("p_value"):
        return p_text(value)
    if name in ("lowest", "highest"):
        return f"{value:.5g}"
    if abs(value) >= _SCIENTIFIC_FROM:
        return f"{value:.2e}".replace("inf", "∞")
    decimals = {**_DECIMALS, **(own_decimals or {})}.get("t" if name.endswith("_t") else name, 3)
    return f"{value:z.{decimals}f}"
