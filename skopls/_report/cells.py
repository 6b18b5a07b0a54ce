"""Tables as they are shown to a reader: rounded, and cut to a width."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .document import Section

GUTTER = 2
_DECIMALS = {"bic": 1, "exact": 1, "within_one": 1}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def printable(name: Any) -> str:
    """Return a name as one line of text, with control characters as spaces."""
    return _CONTROL.sub(" ", str(name))


@dataclass(frozen=True)
class Cells:
    """A table of strings, as columns that each begin with their heading."""

    labels: list[list[str]]
    numbers: list[list[str]]

    def rows(self) -> list[tuple[str, ...]]:
        """Return the headings, and then each row."""
        return list(zip(*self.labels, *self.numbers, strict=True))

    def split(self, width: int) -> Iterator["Cells"]:
        """Yield parts that fit ``width`` characters, each with the labels."""
        room = width - sum(column_width(column) + GUTTER for column in self.labels)
        part: list[list[str]] = []
        for column in self.numbers:
            if part and sum(column_width(c) + GUTTER for c in [*part, column]) - GUTTER > room:
                yield Cells(self.labels, part)
                part = []
            part.append(column)
        yield Cells(self.labels, part)


def to_cells(section: Section) -> Cells:
    """Round a section's numbers, and show a repeated first label only once."""
    table, index = section.table, section.table.index
    labels = [
        [printable(name or ""), *map(printable, index.get_level_values(level))]
        for level, name in enumerate(index.names)
    ]
    if index.names[0] == "latent" and index.nlevels > 1:
        labels[0][2:] = ["" if now == last else now for last, now in pairwise(labels[0][1:])]
    values = table.to_numpy(dtype=object)
    if section.symmetric:
        values = np.where(np.tri(len(values), dtype=bool), values, np.nan)
    numbers = [
        [printable(name), *(_number(value, name) for value in column)]
        for name, column in zip(table.columns, values.T, strict=True)
    ]
    return Cells(labels, numbers)


def _number(value: Any, column: Any) -> str:
    if not isinstance(value, float):
        return printable(value)
    if value != value:
        return ""
    if column in ("p_value", "ols_p_value") and value < 0.001:
        return "<0.001"
    return f"{value:z.{_DECIMALS.get(column, 3)}f}" if abs(value) < 1e7 else f"{value:.2e}"


def column_width(column: list[str]) -> int:
    """Return the length of a column's longest cell."""
    return max(map(text_width, column))


def text_width(text: str) -> int:
    """Return the columns that a text takes: two for a Chinese character, and none for an accent."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(unicodedata.category(character) == "Mn" for character in text)
