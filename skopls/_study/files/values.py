"""Turn a file's cells into numbers and labels, whichever decimal mark they have.

Only 1.234 and its like are in doubt. Such a column goes by its own other numbers, then by the
separator, and only then by other columns, and of those only by the ones that are all numbers.
"""

import datetime
import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._input.coding.answer_keys import EXACT_INTEGERS
from ..._messages.lists import fold, listing, quoted
from ..._messages.message import say

# Among numbers these mean no answer. Among labels they may be one, and "None" always may.
NO_NUMBER = re.compile(r"n/?a|nan|<na>|null|\.[a-z]?|#n/a|#null!")
_ERROR = re.compile(
    r"#(div/0!|value!|ref!|name\?|num!|spill!|calc!|wert!|valeur!)"
)  # Of a formula.
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:0|[1-9]\d{{0,14}}|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}}){{1,4}})"
        rf"(?:[{mark}]\d+)?|[{mark}]\d+)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, grouping in ((".", ","), (",", "."))
}  # A leading zero, or more digits than a float holds, makes a name of it.
_OTHER = {".": ",", ",": "."}
_ADDRESS = re.compile(r"\d{1,3}(\.[12]\d\d){3}")  # Of the internet.
_TICKED = re.compile(r"[1-9](,[1-9])?")  # "1,3" may list the boxes that were ticked.
_REMEDY = "Save it without marks for thousands, or with more or fewer than three decimals."


def clean(cell: Any) -> Any:
    """Strip a text, and write its accents in one way."""
    return unicodedata.normalize("NFC", cell).strip() if isinstance(cell, str) else cell


def whole(value: Any) -> Any:
    """Return 3.0 as 3, and anything else as it is."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < EXACT_INTEGERS
    return int(value) if is_whole else value


def _as_number(text: str, mark: str) -> float | None:
    if not _NUMBERS[mark].fullmatch(text) or _ADDRESS.fullmatch(text):
        return None
    return float(re.sub(rf"[^\de{mark}+-]", "", text).replace(",", "."))


class _Column:
    """A column's distinct cells, and the number that each is under either decimal mark."""

    def __init__(self, cells: np.ndarray) -> None:
        self.places, distinct = pd.factorize(cells)
        self.cells = list(map(clean, distinct))
        self.texts = {cell: fold(cell) for cell in self.cells if isinstance(cell, str)}
        self.numbers = {
            mark: {
                cell: number
                for cell, text in self.texts.items()
                if (number := _as_number(text, mark)) is not None
            }
            for mark in _NUMBERS
        }
        self.blanks = {""} | {cell for cell, text in self.texts.items() if _ERROR.fullmatch(text)}

    @cached_property
    def no_numbers(self) -> set[str]:
        """The cells that would mean no answer among numbers."""
        others = self.texts.keys() - self.numbers["."].keys()
        return self.blanks | {cell for cell in others if NO_NUMBER.fullmatch(self.texts[cell])}

    @cached_property
    def proven(self) -> str | None:
        """The mark that reads all the numbers that the other does, and more."""
        numbers = self.numbers
        return next((k for k in numbers if numbers[k].keys() > numbers[_OTHER[k]].keys()), None)

    @cached_property
    def may_be_ticks(self) -> bool:
        """Whether each number with a comma could be a list of two boxes, in their order."""
        cells = self.numbers[","]
        is_short = self.proven == "," and all(map(_TICKED.fullmatch, cells))
        return is_short and all(cell[0] < cell[-1] for cell in cells if "," in cell)

    @property
    def evidence(self) -> str | None:
        """The mark that the column proves for others too, which takes nothing but numbers."""
        if self.proven is None or self.may_be_ticks:
            return None
        is_all_numbers = self.texts.keys() - self.no_numbers <= self.numbers[self.proven].keys()
        return self.proven if is_all_numbers else None

    @cached_property
    def in_doubt(self) -> list[str]:
        """The cells that are another number under each mark, such as 1,234."""
        point, comma = self.numbers.values()
        return [cell for cell in point if comma.get(cell, point[cell]) != point[cell]]

    @property
    def written_mark(self) -> str:
        """The mark in the cells that are in doubt."""
        return "," if "," in self.in_doubt[0] else "."

    def suggested(self) -> str | None:
        """Return the mark that the bare whole numbers beside those in doubt speak for."""
        mark = self.written_mark
        numbers = self.numbers[mark]
        bare = [abs(number) for cell, number in numbers.items() if mark not in cell and number]
        if not bare:
            return None
        # Whoever writes 900 without decimals would not write 12.000 with them.
        if any(cell.endswith("0") for cell in self.in_doubt):
            return _OTHER[mark]
        largest = max(abs(numbers[cell]) for cell in self.in_doubt)
        return mark if max(bare) <= 2 * largest else None

    def read(self, mark: str | None) -> pd.Series:
        """Return the column, with numbers as numbers unless there is no mark to read them by."""
        numbers = self.numbers[mark] if mark else {}
        values = [numbers.get(cell, cell) if isinstance(cell, str) else cell for cell in self.cells]
        texts = {value for value in values if isinstance(value, str)}
        n_numbers = sum(isinstance(value, int | float) for value in values)
        is_numeric = n_numbers and n_numbers >= len(texts - self.no_numbers)
        blanks = self.no_numbers if is_numeric else self.blanks
        typed = [np.nan if value in blanks else _typed(value) for value in values]
        return pd.Series(typed).take(self.places).reset_index(drop=True)


def _typed(value: Any) -> Any:
    if type(value) is datetime.date:  # A day with and without a time makes one type of column.
        return datetime.datetime.combine(value, datetime.time())
    return whole(value)


def read_values(
    cells: Mapping[str, np.ndarray], needed: Collection[str], separator: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """Type each column, and warn of the ``needed`` ones whose reading is in doubt.

    One whose numbers nothing settles is an error if it is needed, and else stays text.
    """
    columns = {name: _Column(column) for name, column in cells.items()}
    of_all = {column.evidence for column in columns.values()} - {None}
    of_needed = {columns[name].evidence for name in needed} - {None}
    typed = {}
    warnings = []
    for name, column in columns.items():
        mark = _decimal_mark(column, of_needed if needed else of_all, of_all, separator)
        typed[name] = column.read(mark)
        if name not in needed or column.proven or not column.in_doubt:
            continue
        cell = column.in_doubt[0]
        if mark is None:
            raise ValueError(
                f"In the column {name!r}, {cell!r} may have a decimal mark or a mark for "
                f"thousands, and nothing in the file tells which. {_REMEDY}"
            )
        own = column.suggested()
        is_unusual = mark == "," and separator != ";" and of_all != {","}
        is_outvoted = own is None and separator != "," and of_all == {_OTHER[mark]}
        if is_unusual or is_outvoted or own == _OTHER[mark]:
            chosen, other = (f"{column.numbers[k][cell]:g}" for k in (mark, _OTHER[mark]))
            warnings.append(
                say(
                    "In the column {column}, {other_value} was read as {chosen}, though it may be "
                    "{other}: the file leaves open whether it marks decimals or thousands. If "
                    "that is wrong, so is every figure from that column. {remedy}",
                    column=quoted([name]),
                    other_value=listing([cell]),
                    chosen=chosen,
                    other=other,
                    remedy=_REMEDY,
                )
            )
    return pd.DataFrame(typed), warnings


def _decimal_mark(
    column: _Column, of_needed: set[Any], of_all: set[Any], separator: str | None
) -> str | None:
    """Choose a column's mark, given those that the needed columns and all columns prove."""
    if column.proven:
        return "." if column.may_be_ticks and separator == "," and "." in of_all else column.proven
    if not column.in_doubt or separator == ",":
        return "."
    if own := column.suggested():
        return own
    if len(of_needed) == 1:
        return next(iter(of_needed))
    # Semicolons separate the fields where the comma is the decimal mark.
    if column.written_mark == "." and separator != ";":
        return "."
    return next(iter(of_all)) if len(of_all) == 1 else None
