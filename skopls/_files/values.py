"""Turn a file's cells into numbers and labels, whichever decimal mark they have."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._input.messages import fold

# Among numbers these mean no answer. Among labels they may be one, and "None" always may.
NO_NUMBER = {"na", "n/a", "nan", "<na>", "null", ".", "#n/a", "#null!"}
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:0|[1-9]\d{{0,14}}|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}}){{1,4}})"
        rf"(?:[{mark}]\d+)?|[{mark}]\d+)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, grouping in ((".", ","), (",", "."))
}  # A leading zero, or more digits than a float holds, makes a name of it.
_TICKED = re.compile(r"\d(,\d)?")  # Beside decimal points, "1,3" lists the boxes that were ticked.


def clean(cell: Any) -> Any:
    """Strip a text, and write its accents in one way."""
    return unicodedata.normalize("NFC", cell).strip() if isinstance(cell, str) else cell


def _as_number(text: str, mark: str) -> float | None:
    if not _NUMBERS[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^\de{mark}+-]", "", text).replace(",", "."))


class _Column:
    """A column's distinct cells, and the number that each is under either decimal mark."""

    def __init__(self, cells: np.ndarray) -> None:
        self.places, distinct = pd.factorize(cells)
        self.cells = list(map(clean, distinct))
        texts = {cell: fold(cell) for cell in self.cells if isinstance(cell, str)}
        self.numbers = {
            mark: {
                cell: number
                for cell, text in texts.items()
                if (number := _as_number(text, mark)) is not None
            }
            for mark in _NUMBERS
        }
        self.blanks = {cell for cell, text in texts.items() if text in NO_NUMBER} | {""}

    def proves(self, mark: str) -> bool:
        """Tell whether this mark reads all the numbers that the other does, and more."""
        (other,) = set(_NUMBERS) - {mark}
        return self.numbers[mark].keys() > self.numbers[other].keys()

    def in_doubt(self) -> str | None:
        """Return a cell that is another number under each mark, such as 1,234."""
        point, comma = self.numbers.values()
        return next((cell for cell in point if comma.get(cell, point[cell]) != point[cell]), None)

    def read(self, mark: str | None) -> pd.Series:
        """Return the column, with numbers as numbers unless there is no mark to read them by."""
        numbers = self.numbers[mark] if mark else {}
        values = [numbers.get(cell, cell) if isinstance(cell, str) else cell for cell in self.cells]
        texts = {value for value in values if isinstance(value, str)}
        n_numbers = sum(isinstance(value, int | float) for value in values)
        blanks = self.blanks if n_numbers and n_numbers >= len(texts - self.blanks) else {""}
        typed = [np.nan if value in blanks else _whole(value) for value in values]
        return pd.Series(typed).take(self.places).reset_index(drop=True)


def _whole(value: Any) -> Any:
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value


def read_values(
    cells: Mapping[str, np.ndarray], needed: Collection[str], separator: str | None
) -> pd.DataFrame:
    """Type each column. One whose numbers stay in doubt is an error if needed, and else text."""
    columns = {name: _Column(column) for name, column in cells.items()}
    proven = [mark for mark in _NUMBERS if any(one.proves(mark) for one in columns.values())]
    typed = {}
    for name, column in columns.items():
        mark = _decimal_mark(column, proven, separator)
        if mark is None and name in needed:
            raise ValueError(
                f"In the column {name!r}, {column.in_doubt()!r} may have a decimal mark or a mark "
                "for thousands, and nothing in the file tells which. Save it without marks for "
                "thousands, or with more or fewer than three decimals."
            )
        typed[name] = column.read(mark)
    return pd.DataFrame(typed)


def _decimal_mark(column: _Column, proven: Sequence[str], separator: str | None) -> str | None:
    """Take the column's own mark, or else the file's."""
    if column.proves(","):
        is_list = all(map(_TICKED.fullmatch, column.numbers[","]))
        return "." if is_list and "." in proven and separator == "," else ","
    doubtful = column.in_doubt()
    if doubtful is None or column.proves("."):
        return "."
    if len(proven) == 1:
        return proven[0]
    # Semicolons separate the fields where the comma is the decimal mark.
    return "." if "," not in doubtful and separator != ";" else None
