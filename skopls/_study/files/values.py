"""Convert columns of cells to numbers, booleans or text, with either decimal mark."""

import datetime
import math
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._messages.lists import fold, listing, quoted
from ..._messages.message import passing, say
from .grid import MISSING_MARK, clean

_FORMULA_ERROR = re.compile(r"#(n/a|name\?|(div/0|value|ref|null|num|spill|calc|wert|valeur)!)")
_NUMBER = {
    mark: re.compile(
        r"(?!\d{1,3}(?:\.[12]\d\d){3}$)"  # That is an IP address.
        rf"[+-]?(?:(?:\d{{1,15}}|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}}){{1,4}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, grouping in ((".", ","), (",", "."))
}
_OTHER_MARK = {".": ",", ",": "."}
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")  # As a number it would lose its zeros or its last digits.
_TICKED_BOXES = re.compile(r"([1-9]|1\d)(,([1-9]|1\d))+")  # The answer to a multiple choice.


def _parse(text: str, mark: str) -> float | None:
    """Return the number that a lower-case text spells, or None if it spells none.

    ``mark`` is the decimal mark, "." or ",". The other one, a space or an apostrophe may separate
    thousands, so "1.234,5" is 1234.5 with ",". A text without decimals or exponent gives an int.
    "inf" and "-inf" are read, but a number that overflows gives None.
    """
    if not _NUMBER[mark].fullmatch(text):
        return float(text) if text in ("inf", "-inf") else None
    digits = text.replace(_OTHER_MARK[mark], "").replace(" ", "").replace("'", "").replace(",", ".")
    number = float(digits) if "." in digits or "e" in digits else int(digits)
    return number if math.isfinite(number) else None


class _Column:
    """A column's distinct cells, and the numbers that they would be under each decimal mark."""

    def __init__(self, cells: np.ndarray) -> None:
        self.positions, distinct = pd.factorize(cells)
        self.cells = list(map(clean, distinct))
        texts = {cell: cell for cell in self.cells if isinstance(cell, str)}
        # A column of measurements has a new cell in each row, and those need no folding.
        words = {cell: fold(cell) for cell in texts if cell.strip("0123456789.,") or cell == "."}
        texts |= words
        self.blanks = {""} | {cell for cell in words if _FORMULA_ERROR.fullmatch(words[cell])}
        self.missing = self.blanks | {cell for cell in words if MISSING_MARK.fullmatch(words[cell])}
        self.texts = {cell: text for cell, text in texts.items() if cell not in self.missing}
        self.are_digits = all(map(str.isdecimal, self.texts))
        are_identifiers = self.are_digits and any(map(_IDENTIFIER.fullmatch, self.texts))
        self.numbers = {mark: {} if are_identifiers else self._numbers(mark) for mark in _NUMBER}

        point, comma = self.numbers.values()
        # The mark that reads every number that the other mark reads, and more.
        self.proven = "." if point.keys() > comma.keys() else None
        self.proven = "," if comma.keys() > point.keys() else self.proven
        self.ambiguous = [cell for cell in point if comma.get(cell, point[cell]) != point[cell]]
        lists = [cell for cell in self.texts if "," in cell and cell[0].isdigit()]
        are_half_points = len(lists) > 1 and all(cell[1:] == ",5" for cell in lists)
        self.may_be_ticks = (
            bool(lists) and all(map(_is_list_of_boxes, lists)) and not are_half_points
        )
        self.ticks_or_numbers = lists if self.may_be_ticks and len(comma) == len(self.texts) else []

    def _numbers(self, mark: str) -> dict[str, float]:
        """Return {text cell: number} for the cells that are numbers with this decimal mark.

        If some text is no number, the result is empty unless most answers are plain numbers.
        """
        numbers = {k: n for k, text in self.texts.items() if (n := _parse(text, mark)) is not None}
        if len(numbers) in (0, len(self.texts)):
            return numbers
        # Beside other text, 1e3 and 007 are codes. Programs write an exponent with its sign.
        plain = {
            k: v for k, v in numbers.items() if not re.search(r"e\d|inf|^0\d+$", self.texts[k])
        }
        counts = np.bincount(self.positions)
        is_number = [cell in plain or isinstance(cell, int | float) for cell in self.cells]
        is_answer = [cell not in self.missing for cell in self.cells]
        return plain if 2 * counts[is_number].sum() > counts[is_answer].sum() else {}

    @property
    def evidence(self) -> str | None:
        """The decimal mark that this column proves for the whole file, or None.

        A column proves one if all its answers are numbers with that mark and not with the other,
        and they cannot be lists of ticked boxes, such as 1,3.
        """
        is_all_numbers = self.proven and len(self.numbers[self.proven]) == len(self.texts)
        return self.proven if is_all_numbers and not self.may_be_ticks else None

    @property
    def written_mark(self) -> str:
        """The "," or "." in the first cell that reads differently under the two marks, as 1,234."""
        return "," if "," in self.ambiguous[0] else "."

    def suggested_mark(self) -> str | None:
        """Return the decimal mark for cells like 1,234 that the column's whole numbers suggest.

        It is None if the column has no whole numbers, or if they do not settle the question.
        """
        mark = self.written_mark
        numbers = self.numbers[mark]
        whole = [abs(number) for cell, number in numbers.items() if mark not in cell and number]
        if not whole:
            return None
        # Whoever writes 900 without decimals would not write 12.000 with them.
        if any(cell.endswith("0") for cell in self.ambiguous):
            return _OTHER_MARK[mark]
        return mark if max(whole) <= 2 * max(abs(numbers[k]) for k in self.ambiguous) else None

    def convert(self, mark: str | None) -> pd.Series:
        """Return the column as a Series of numbers, booleans, dates or text, with NaN if missing.

        ``mark`` is the decimal mark. If it is None, no text is read as a number.
        """
        values: Mapping[str, Any] = self.numbers[mark] if mark else {}
        if set(self.texts.values()) <= {"true", "false"}:
            values = {cell: text == "true" for cell, text in self.texts.items()}
        has_numbers = values or any(isinstance(cell, int | float) for cell in self.cells)
        missing = self.missing if has_numbers or self.are_digits else self.blanks
        typed = [np.nan if k in missing else _with_time(values.get(k, k)) for k in self.cells]
        return pd.Series(typed).take(self.positions).reset_index(drop=True)


def _is_list_of_boxes(cell: str) -> bool:
    boxes = list(map(int, cell.split(","))) if _TICKED_BOXES.fullmatch(cell) else []
    return bool(boxes) and boxes == sorted(set(boxes))


def _with_time(value: Any) -> Any:
    """Turn a date into a datetime, so that days with and without a time share one dtype."""
    is_date = type(value) is datetime.date
    return datetime.datetime.combine(value, datetime.time()) if is_date else value


def read_values(
    cells: Mapping[str, np.ndarray],
    needed: Collection[str],
    separator: str | None,
    decimal: str | None,
) -> tuple[pd.DataFrame, str | None, list[str]]:
    """Return the table of typed columns, the file's decimal mark, and warnings.

    The mark is None unless the columns prove one and all use it. A stated ``decimal`` holds for all
    columns. If nothing settles a column's mark, a ``needed`` column raises ValueError, and any
    other stays text. Only the needed columns draw warnings.
    """
    columns = {name: _Column(column) for name, column in cells.items()}
    in_all = {column.evidence for column in columns.values()} - {None}
    in_needed = {columns[name].evidence for name in needed or columns} - {None}
    marks = {k: _decimal_mark(v, decimal, in_needed, in_all, separator) for k, v in columns.items()}
    warnings = []
    for name in () if decimal else needed:
        if columns[name].ambiguous and not columns[name].proven:
            warnings += _check_mark(name, columns[name], marks[name], in_all, separator)
        elif columns[name].ticks_or_numbers and separator not in (",", None) and not in_all:
            warnings.append(_describe_ticks(name, columns[name].ticks_or_numbers[0], marks[name]))
    table = pd.DataFrame({name: column.convert(marks[name]) for name, column in columns.items()})
    used = {marks[k] for k, v in columns.items() if v.ambiguous or (v.proven and marks[k])}
    return table, next(iter(used)) if len(used) == 1 and used == in_all else None, warnings


def _decimal_mark(
    column: _Column,
    stated: str | None,
    in_needed: set[Any],
    in_all: set[Any],
    separator: str | None,
) -> str | None:
    """Return a column's decimal mark, or None if its text should not be read as numbers.

    ``stated`` is the user's mark. ``in_needed`` and ``in_all`` are the marks that the needed
    columns and all columns prove.
    """
    if column.may_be_ticks:
        has_decimal_commas = (
            stated == "," if stated else in_all == {","} or (separator == ";" and not in_all)
        )
        return "," if has_decimal_commas and all(k.count(",") < 2 for k in column.texts) else None
    if stated or column.proven or not column.ambiguous or separator == ",":
        return stated or column.proven or "."
    if suggested := column.suggested_mark():
        return suggested
    if len(in_needed) == 1:
        return next(iter(in_needed))
    # Semicolons separate the fields where the comma is the decimal mark.
    if column.written_mark == "." and separator != ";":
        return "."
    return next(iter(in_all)) if len(in_all) == 1 else None


def _describe_ticks(name: str, cell: str, mark: str | None) -> str:
    return say(
        "In the column {}, {!r} may be a number or a list of ticked boxes, and was read as {}. "
        "Pass {} for a number, or {} for a list.",
        quoted([name]),
        cell,
        "a number" if mark else "a list",
        passing(decimal=","),
        passing(decimal="."),
    )


def _check_mark(
    name: str, column: _Column, mark: str | None, in_all: set[Any], separator: str | None
) -> list[str]:
    """Return a warning if there is evidence against the decimal mark chosen for a column.

    ``in_all`` holds the marks that any column proves. Raises ValueError if ``mark`` is None.
    """
    cell = column.ambiguous[0]
    if mark is None:
        raise ValueError(
            say(
                "In the column {}, {!r} may have a decimal mark or a mark for thousands, and "
                "nothing in the file tells which. Pass {} or {}.",
                quoted([name]),
                cell,
                passing(decimal="."),
                passing(decimal=","),
            )
        )
    other, suggested = _OTHER_MARK[mark], column.suggested_mark()
    is_unusual = (
        mark == "," and in_all != {","} and (separator != ";" or column.written_mark == ".")
    )
    is_outvoted = suggested is None and separator != "," and in_all == {other}
    is_standard_csv = separator == "," and column.written_mark == "."
    if is_standard_csv or not (is_unusual or is_outvoted or suggested == other):
        return []
    return [
        say(
            "In the column {}, {} was read as {:g}, though it may be {:g}: the file leaves open "
            "whether it marks decimals or thousands. Pass {} if that is right, and otherwise {}.",
            quoted([name]),
            listing([cell]),
            column.numbers[mark][cell],
            column.numbers[other][cell],
            passing(decimal=mark),
            passing(decimal=other),
        )
    ]
