"""The cells of a text or a sheet, and tests of whether a row holds names, units or totals."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._core.arrays import Bools, Ints
from ..._input.coding.answer_keys import EXACT_INTEGERS, is_number, key
from ..._input.coding.categories import MAX_AUTO
from ..._input.missing.vocabulary import is_non_answer
from ..._messages.lists import fold
from .options import check_shape

SAMPLE = 200  # A row is judged against this many of its neighbours.
NEARLY_ALL = 0.8  # A share of a row's cells, which leaves room for a few odd columns.
# Among numbers these are missing values. Among labels they may be answers, as "None" always may.
MISSING_MARK = re.compile(r"n/?a|-?nan|<na>|null|\.[a-z]?|#n/?a|#null!")
_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|合計|合计):?")


def clean(cell: Any) -> Any:
    """Return a cell with text stripped and in NFC, and with a whole float as an int."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).strip()
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < EXACT_INTEGERS
    return int(cell) if is_whole else cell


@dataclass(frozen=True)
class Grid:
    """The non-empty rows of a text file or a sheet."""

    cells: np.ndarray  # (n_rows, n_columns) of objects, with "" for an empty cell.
    row_numbers: Ints  # As a spreadsheet shows them.
    lengths: Ints  # The number of cells that each row had before it was padded.
    separator: str | None  # None for a sheet.

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[Any]]], separator: str | None = None) -> Self:
        """Build a grid from pairs of a row's number and its cells, which may differ in length.

        Empty rows are dropped, and short ones padded. Raises ValueError if the grid is too large.
        """
        kept = {number: row for number, row in rows if any(clean(cell) != "" for cell in row)}
        lengths = np.array(list(map(len, kept.values())), dtype=int)
        check_shape(len(kept), lengths.max(initial=0))
        cells = np.full((len(kept), lengths.max(initial=0)), "", dtype=object)
        for padded, row in zip(cells, kept.values(), strict=True):
            padded[: len(row)] = row
        return cls(cells, np.array(list(kept), dtype=int), lengths, separator)

    def texts(self, row: int) -> list[str]:
        """Return a row's cells as clean strings, which are all empty past the last row."""
        cells = self.cells[row] if row < len(self.cells) else [""] * self.cells.shape[1]
        return [str(clean(cell)) for cell in cells]

    def sample(self, row: int) -> np.ndarray:
        """Return the cells of up to `SAMPLE` rows, starting at the position ``row``."""
        return self.cells[row : row + SAMPLE]


def count_names(rows: np.ndarray) -> tuple[int, int]:
    """Return how many cells of the first row look like column names, and how many like answers.

    An answer recurs in its column, and a name is text that does not. Numbers are names if they
    stand over ratings that never equal them, or count up along the row. A number that counts up and
    also recurs is counted as both.
    """
    first, others = rows[0], rows[1:]
    numbers: list[Any] = [number for number in map(key, first) if is_number(number)]
    if not numbers:  # Files that were joined repeat their header.
        others = others[(others != first).any(axis=1)]
    are_item_numbers = (
        len(numbers) > 2 and numbers[0] not in range(2, 10) and (np.diff(numbers) == 1).all()
    )
    n_names = n_answers = 0
    for cell, column in zip(first[first != ""], others.T[first != ""], strict=True):
        values = set(column)
        if is_number(key(cell)):
            over_ratings = len(values) <= MAX_AUTO + 1 and 2 * len(values) < (column != "").sum()
            is_name = are_item_numbers or (over_ratings and cell not in values)
        else:  # The column of a tick box repeats its name wherever the box was ticked.
            is_name = cell not in values or values == {cell, ""}
        n_names += is_name
        n_answers += cell in values and (is_number(key(cell)) or not is_name)
    return n_names, n_answers


def describes_columns(rows: np.ndarray) -> bool:
    """Return True if the first row holds units or questions, and the others hold answers."""
    first, others = rows[0], rows[1:]
    is_full = np.mean(first != "") >= NEARLY_ALL
    elsewhere = set(others.ravel())
    over_numbers, over_labels = [], []
    for cell, column in zip(first[first != ""], others.T[first != ""], strict=True):
        answers = column[column != ""]
        values = set(answers)
        text = fold(str(cell))
        is_new = cell not in elsewhere and not (MISSING_MARK.fullmatch(text) or is_non_answer(text))
        if 2 * len(answers) > len(column) and all(is_number(key(value)) for value in values):
            if is_number(key(cell)):
                return False
            over_numbers.append(is_new and (is_full or not re.search(r"\d", text)))
        elif 2 * len(values) < len(answers):
            # One label all along a row is a respondent's, however rare it is.
            is_its_own = (first == cell).sum() == 1 or not re.search(r"\w", text)
            over_labels.append(is_new and is_its_own and not is_number(key(cell)))
    signs = over_numbers + over_labels
    if any(over_numbers):  # One word over numbers suffices only if the row holds nothing else.
        least = 1 if (first != "").sum() == 1 < len(first) else 2
    else:  # A respondent who declines gives a few rare labels too, but leaves most cells empty.
        least = 3 if is_full else len(first) + 1
    return sum(signs) >= max(NEARLY_ALL * len(signs), least)


def ends_in_totals(rows: np.ndarray, is_needed: Bools) -> bool:
    """Return True if the last row is called "Total", and its figures are not a respondent's.

    ``is_needed`` marks the columns whose ratings are compared with that row.
    """
    last, others = rows[-1], rows[-SAMPLE:-1]
    lead, *filled = (position for position, cell in enumerate(last) if clean(cell) != "")
    if not _TOTAL.fullmatch(fold(str(last[lead]))) or (rows[:-1] == last[lead]).any():
        return False
    ratings = [k for k in filled if is_needed[k] and len(set(others[:, k])) <= MAX_AUTO]
    if ratings:
        return any(last[k] not in others[:, k] for k in ratings)
    return any(is_number(key(last[k])) for k in filled)
