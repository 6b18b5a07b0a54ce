"""Format tables for readers: with headings, rounded, and without empty rows or columns."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from wcwidth import wcswidth

from .._core.arrays import Bools
from .._messages.effects import ARROW, cell_text
from .._messages.message import Part, Wording, joined, rewritten, say
from .document import Document, Section, heading, with_subscript
from .verdicts import is_at_floor, p_text

GUTTER = 2  # Spaces between two columns.
MARK = "†"  # On a figure that misses its cut-off.
_SCIENTIFIC_FROM = 1e7
_DECIMALS = {"bic": 1, "chi2": 1} | dict.fromkeys(
    ["t", "mean", "std", "skew", "floor", "ceiling"], 2
)
_MINUS = "\N{MINUS SIGN}"
_NEGATIVE_DECIMAL = re.compile(r"-\d+\.\d+(e[+-]\d+)?")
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
    """Return a name as one line, with direction marks around any right-to-left words.

    Without them, "A → B" shows B on the left, so that the arrow points at A.
    """
    text = one_line(name)
    if text.isascii():
        return text
    return _RIGHT_TO_LEFT_NAME.sub(rf"{_LEFT_TO_RIGHT}\1{_LEFT_TO_RIGHT}", text)


def prose(text: str) -> str:
    """Return a message as `printable` text with typographic symbols, such as → for ->.

    A negative number gets a true minus sign if it is a part of its own, as each value given to
    `say` is. A longer text may be the user's, and keeps its hyphens.
    """
    return printable(rewritten(text, _typeset))


def _typeset(part: Part) -> Part:
    if isinstance(part, str) and _NEGATIVE_DECIMAL.fullmatch(part):
        return _with_minus(part)
    return part.typeset or part if isinstance(part, Wording) else part


def _with_minus(number: str) -> str:
    """Return a formatted number with a true minus sign, since a hyphen is too short for one."""
    return number.replace("-", _MINUS)


def text_width(text: str) -> int:
    """Return the terminal columns that a line of text takes, such as 2 for a Chinese character."""
    return max(wcswidth(text), 0)


@dataclass(frozen=True)
class TextColumn:
    """One formatted column of a table: its heading and the text of each cell."""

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

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the column holds figures, which are aligned on the right and never wrap."""
        return bool(self.values) and not all(isinstance(value, str) for value in self.values[0])

    @property
    def heading_parts(self) -> tuple[str, str]:
        """The heading without its subscript, and that subscript. The user's text has none."""
        return with_subscript(self.heading) if self.name else (self.heading, "")

    def cells(self) -> Iterator[tuple[str, bool]]:
        """Yield each text, and whether it misses a cut-off."""
        return zip(self.texts, self.missed or [False] * len(self.texts), strict=True)

    def typeset(self, padding: str = "") -> Self:
        """Return a copy whose numbers have true minus signs. A value that is text stays as it is.

        If any interval's upper end is negative, ``padding`` goes before the other upper ends, so
        that they line up.
        """
        if not self.values:
            return self
        if len(self.values) == 1:
            cells = zip(self.texts, self.values[0], strict=True)
            texts = [_with_minus(t) if isinstance(value, Real) else t for t, value in cells]
        else:
            signed = [_is_signed(upper) for upper in self.values[1]]
            texts = [
                _with_minus(format_interval(lower, upper, padding * (any(signed) and not has_sign)))
                for lower, upper, has_sign in zip(*self.values, signed, strict=True)
            ]
        return replace(self, texts=texts)


def _is_signed(value: float) -> bool:
    """Return True if a value is negative, and does not round to 0 in a table."""
    return value < 0 and format_number(value) != format_number(0.0)


@dataclass(frozen=True)
class Cells:
    """A formatted table: the columns that label its rows, and those that hold its values."""

    section: Section
    labels: list[TextColumn]
    numbers: list[TextColumn]

    @property
    def footnote(self) -> str:
        """The section's footnote, preceded by an explanation of † if a cell has that mark."""
        if not any(column.missed for column in self.numbers):
            return self.section.footnote
        return joined([f"{MARK} Misses the customary cut-off.", self.section.footnote])

    def split(self, width: int) -> Iterator[Self]:
        """Yield tables of consecutive value columns that fit ``width`` characters, with the labels.

        Each has at least one value column, so a very wide column can exceed the width.
        """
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
    """Return a formatted table for each section of a document that holds any value.

    Rows and columns that are wholly missing are left out.
    """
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
        floors = document.p_floors if section.p_floors is None else section.p_floors
        numbers = _value_columns(table, marks, section, section.level or document.level, floors)
        tables.append(Cells(section, _label_columns(table.index), numbers))
    return tables


def _label_columns(index: pd.Index) -> list[TextColumn]:
    """Format an index: join source and target into one path, and blank repeated outer labels."""
    levels = {
        name: [printable(cell_text(value)) for value in index.get_level_values(k)]
        for k, name in enumerate(index.names)
    }
    if "source" in levels and "target" in levels:
        ends = [levels.pop(name) for name in ("source", "through", "target") if name in levels]
        paths = zip(*ends, strict=True)  # The mediators of a chain stand in one label.
        levels["path"] = [ARROW.join(filter(None, path)) for path in paths]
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


def _value_columns(
    table: pd.DataFrame,
    missed: Bools,
    section: Section,
    level: float | None,
    p_floors: Collection[float],
) -> list[TextColumn]:
    """Format each column of a table, and join the two ends of an interval into one."""
    columns = []
    by_column = table.to_numpy(dtype=object).T
    for position, (label, values) in enumerate(zip(table.columns, by_column, strict=True)):
        name = "" if section.named else label
        if name.endswith("ci_lower"):
            upper = by_column[position + 1]
            title = f"{100 * level:g}% CI" if level else "CI"
            texts = list(map(format_interval, values, upper))
            columns.append(TextColumn(title, texts, name, [values, upper]))
        elif not name.endswith("ci_upper"):
            title = section.headings.get(name) or (heading(name) if name else printable(label))
            floors = _floors_by_row(table, name, section, p_floors)
            texts = [
                format_number(value, name, section.decimals, of_row)
                for value, of_row in zip(values, floors, strict=True)
            ]
            marks = missed[:, position].tolist()
            columns.append(TextColumn(title, texts, name, [values], marks if any(marks) else ()))
    return columns


def _floors_by_row(
    table: pd.DataFrame, name: str, section: Section, p_floors: Collection[float]
) -> list[Collection[float]]:
    """Return, for each row, the p-values that the column ``name`` shows as upper bounds.

    Holm's correction multiplies a p-value, so its result is a bound wherever that p-value is one.
    """
    if name != "holm_p_value" or section.holm_of not in table:
        return [p_floors] * len(table)
    return [
        [adjusted] if adjusted < 1 and is_at_floor(unadjusted, p_floors) else []
        for unadjusted, adjusted in zip(table[section.holm_of], table[name], strict=True)
    ]


def format_interval(lower: float, upper: float, padding: str = "") -> str:
    """Format an interval as "[0.120, 0.345]", or return "" if it is missing.

    ``padding`` goes before the upper end.
    """
    if math.isnan(lower):
        return ""
    return say("[{}, {}{}]", format_number(lower), padding, format_number(upper))


def format_number(
    value: Any,
    name: str = "",
    own_decimals: Mapping[str, int] | None = None,
    p_floors: Collection[float] = (),
) -> str:
    """Format a cell's value with the decimals that are usual for the column called ``name``.

    None and NaN give "", and any value but a float is shown as text. ``own_decimals`` overrides the
    decimals by column name. ``p_floors`` are the smallest p-values that the resamples allow, which
    are shown as upper bounds.
    """
    if not isinstance(value, float):
        return "" if value is None else printable(value)
    if math.isnan(value):
        return ""
    if name.endswith("p_value"):
        return p_text(value, p_floors)
    if name in ("lowest", "highest"):
        return f"{value:.5g}"
    if abs(value) >= _SCIENTIFIC_FROM:
        return f"{value:.2e}".replace("inf", "∞")
    decimals = {**_DECIMALS, **(own_decimals or {})}.get("t" if name.endswith("_t") else name, 3)
    return f"{value:z.{decimals}f}"
