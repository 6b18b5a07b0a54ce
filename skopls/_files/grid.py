"""Find the table among a file's cells: its header, and the rows that are respondents."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .._core.arrays import Ints
from .._input.messages import fold, listing
from .._input.missing.labels import is_non_answer
from .._input.scales.labels import is_number, key
from .limits import check_shape
from .names import count_wanted, match_names
from .values import NO_NUMBER, clean, read_values

TOP = 200  # The rows that are searched for the header, and from which columns are judged.
_MOST = 0.8  # The share that stands for "nearly all" of a row's cells.
_QUALTRICS = ("ResponseId", "StartDate", "RecordedDate")
_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|合計|合计):?")


@dataclass(frozen=True)
class Grid:
    """The rows of a text or a sheet that are not empty."""

    cells: np.ndarray  # (row, column) with "" for an empty one.
    lines: Ints  # Each row's number in the file.
    separator: str | None  # None for a sheet.

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Sequence[Any]]], separator: str | None = None) -> Self:
        """Collect rows of any length, each with its number."""
        kept: dict[int, Sequence[Any]] = {}
        width = 0
        for line, row in rows:
            width = max(width, len(row))
            check_shape(len(kept), width)
            if any(clean(cell) != "" for cell in row):
                kept[line] = row
        cells = np.full((len(kept), width), "", dtype=object)
        for into, row in zip(cells, kept.values(), strict=True):
            into[: len(row)] = row
        return cls(cells, np.array(list(kept)), separator)

    def n_wanted(self, wanted: Sequence[str]) -> int:
        """Count the wanted names in the row that has most of them."""
        return max((count_wanted(row, wanted) for row in self.cells[:TOP]), default=0)

    def as_frame(self, wanted: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
        """Return the answers, and a warning for each row that is taken for no respondent."""
        if not len(self.cells):
            raise ValueError("It is empty. Save or export it again.")
        top = self._find_header(wanted)
        header = [str(clean(cell)) for cell in self.cells[top]]
        names = match_names([name or f"Unnamed: {k}" for k, name in enumerate(header)], wanted)
        rows, warnings = self._respondents(top, header)
        if not len(body := self.cells[rows]):
            raise ValueError("It has a row of names, but no answers under it.")
        self._check_ends(header, body, self.lines[rows])

        columns = {
            name: cells
            for name, written, cells in zip(names, header, body.T, strict=True)
            if written or any(map(clean, cells))
        }
        return read_values(columns, wanted or list(columns), self.separator), warnings

    def _find_header(self, wanted: Sequence[str]) -> int:
        """Take the row with most of the wanted names, or else the first that is full of names."""
        rows = self.cells[:TOP]
        for score in (lambda row: count_wanted(row, wanted), _n_names):
            scores = np.array(list(map(score, rows)))
            if scores.any():
                top = int(np.argmax(scores >= _MOST * scores.max()))
                recurs = (rows[top + 1 :] == rows[top]).any(axis=0) & (rows[top] != "")
                if score is not _n_names or recurs.mean() < 1 / 2:
                    return top
        raise ValueError("It has no row of column names. Add one above the answers.")

    def _respondents(self, top: int, header: list[str]) -> tuple[slice, list[str]]:
        """Pass over the further rows of a header, and a last row of totals."""
        first = top + 1
        last = len(self.cells)
        warnings = []
        for row in range(first, min(first + 2, last)):
            if any(str(cell).startswith('{"ImportId"') for cell in self.cells[row]):
                first = row + 1
        if first == top + 1 < last and _describes_columns(self.cells[first : first + TOP]):
            if not count_wanted(header, _QUALTRICS):
                warnings.append(self._left_out(first, "questions or units"))
            first += 1
        leading = next(cell for cell in map(clean, self.cells[-1]) if cell != "")
        is_single = not (self.cells[first:-1] == leading).any()
        if _TOTAL.fullmatch(fold(str(leading))) and is_single and first < last:
            last -= 1
            warnings.append(self._left_out(last, "totals"))
        return slice(first, last), warnings

    def _left_out(self, row: int, content: str) -> str:
        cells = [cell for cell in self.cells[row] if cell != ""]
        return (
            f"Row {self.lines[row]} of the file ({listing(cells, 3)}) holds {content}, so it is "
            "not counted as a respondent."
        )

    def _check_ends(self, header: list[str], body: np.ndarray, lines: Ints) -> None:
        """Refuse a line of text that runs past the names, as its values may have shifted."""
        if self.separator is None:
            return
        beyond = body[:, max(place for place, name in enumerate(header) if name) + 1 :]
        for line, row in zip(lines, beyond, strict=True):
            if values := [cell for cell in row if clean(cell)]:
                raise ValueError(
                    f"Line {line} has more values than there are names, and ends in "
                    f"{listing(values, 3)}. Put a value that holds {self.separator!r} in quotes, "
                    "or give every column a name."
                )


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and key(cell) is not None and not is_number(key(cell))


def _n_names(row: np.ndarray) -> int:
    """Count the different texts that hold a letter."""
    return sum(_is_text(cell) and any(map(str.isalpha, cell)) for cell in set(row))


def _describes_columns(rows: np.ndarray) -> bool:
    """Tell whether the first row holds words that are no answer, over columns of answers."""
    first, others = rows[0], rows[1:]
    elsewhere = set(others.ravel())
    verdicts = []
    for cell, column in zip(first, others.T, strict=True):
        given = [value for value in column if value != ""]
        is_numeric = bool(given) and all(is_number(key(value)) for value in set(given))
        if clean(cell) == "" or not (is_numeric or 2 * len(set(given)) < len(given)):
            continue
        is_new = _is_text(cell) and cell not in elsewhere and fold(cell) not in NO_NUMBER
        # One label all along a row is a respondent's, however rare it is.
        is_its_own = is_numeric or (first == cell).sum() == 1 or not re.search(r"\w", str(cell))
        verdicts.append(is_new and is_its_own and not is_non_answer(fold(cell)))
    is_alone = (first != "").sum() == 1 < len(first)
    return sum(verdicts) >= max(_MOST * len(verdicts), 1 if is_alone else 2)
