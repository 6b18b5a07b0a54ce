"""Find the table among a file's cells: its header, and the rows that are respondents."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._core.arrays import Ints
from ..._input.coding.answer_keys import is_number, key
from ..._input.coding.categories import MAX_AUTO
from ..._input.frames.table import QUESTIONS
from ..._input.missing.vocabulary import is_non_answer
from ..._messages.lists import fold, listing
from .limits import check_shape
from .names import count_wanted, match_names
from .values import NO_NUMBER, clean, read_values, whole

TOP = 200  # The rows that are searched for the header, and from which columns are judged.
QUALTRICS = ("ResponseId", "StartDate", "RecordedDate")
_MOST = 0.8  # The share that stands for "nearly all" of a row's cells.
_NEAR_THE_TOP = 5  # Rows of a header, which may have few cells.
_SURVEYMONKEY = ("Response", "Open-Ended Response")  # Its second header row, for a single question.
_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|gesamt|somme|suma|合計|合计):?")


class _Header(NamedTuple):
    """The columns' names, and the questions behind those that have any."""

    names: list[str]
    questions: list[str]
    end: int  # The row after it.


@dataclass(frozen=True)
class Grid:
    """The rows of a text or a sheet that are not empty."""

    cells: np.ndarray  # (row, column) with "" for an empty one.
    lines: Ints  # Each row's number in the file.
    separator: str | None  # None for a sheet.

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[Any]]], separator: str | None = None) -> Self:
        """Collect rows of any length, each with its number."""
        kept: dict[int, list[Any]] = {}
        width = 0
        for line, row in rows:
            width = max(width, len(row))
            check_shape(len(kept), width)
            if row.count("") < len(row) and any(clean(cell) != "" for cell in row):
                kept[line] = row
        cells = np.full((len(kept), width), "", dtype=object)
        for into, row in zip(cells, kept.values(), strict=True):
            into[: len(row)] = row
        return cls(cells, np.array(list(kept)), separator)

    @cached_property
    def _start(self) -> int:
        """The row from which the header is looked for: just before the first one that is full."""
        n_filled = (self.cells[: 50 * TOP] != "").sum(axis=1)
        is_full = 2 * n_filled > n_filled.max(initial=0)
        return max(int(np.argmax(is_full)) - _NEAR_THE_TOP, 0) if is_full.any() else 0

    def _top(self, start: int) -> np.ndarray:
        return self.cells[start : start + TOP]

    def n_wanted(self, wanted: Sequence[str]) -> int:
        """Count the wanted names in the row that has most of them."""
        return max((count_wanted(row, wanted) for row in self._top(self._start)), default=0)

    def as_frame(self, wanted: Sequence[str] | None) -> tuple[pd.DataFrame, list[str]]:
        """Return the answers and their warnings. With None, all columns are wanted."""
        if not len(self.cells):
            raise ValueError("It is empty. Save or export it again.")
        header = self._two_headers() or self._one_header(wanted or ())
        written = [name or f"Unnamed: {k}" for k, name in enumerate(header.names)]
        names = match_names(written, wanted or ())
        # A column that nobody uses has no say in which rows are respondents.
        judges = np.isin(names, wanted) if wanted and wanted[1:] else np.ones(len(names), bool)
        header, warnings = self._with_further_rows(header, judges)
        end = len(self.cells)
        if end > header.end and _is_total(self.cells[header.end :], judges):
            end -= 1
            warnings.append(self._left_out(end, "totals"))
        if not len(body := self.cells[header.end : end]):
            raise ValueError("It has a row of names, but no answers under it.")
        self._check_ends(header.names, body, self.lines[header.end : end])

        columns = {
            name: cells
            for name, is_named, cells in zip(names, header.names, body.T, strict=True)
            if is_named or any(map(clean, cells))
        }
        needed = list(columns) if wanted is None else wanted
        frame, doubts = read_values(columns, needed, self.separator)
        if any(header.questions):
            asked = zip(names, header.questions, strict=False)
            frame.attrs[QUESTIONS] = dict(compress(asked, header.questions))
        return frame, warnings + doubts

    def _one_header(self, wanted: Sequence[str]) -> _Header:
        """Take the row with most of the wanted names, or else the first that is full of names."""
        rows = self._top(self._start)
        scores = np.array([count_wanted(row, wanted) for row in rows])
        if not scores.any():
            are_names = np.column_stack(list(map(_could_be_names, rows.T)))
            scores = are_names.sum(axis=1)
            scores[2 * scores < (rows != "").sum(axis=1)] = 0
        if not scores.any():
            raise ValueError("It has no row of column names. Add one above the answers.")
        top = self._start + int(np.argmax(scores >= _MOST * scores.max()))
        return _Header(_as_texts(self.cells[top]), [], top + 1)

    def _two_headers(self) -> _Header | None:
        """Join SurveyMonkey's header rows: the questions, and below them the rows of each grid."""
        for top in range(self._start, min(self._start + 2 * _NEAR_THE_TOP, len(self.cells) - 2)):
            upper, lower = map(_as_texts, self.cells[top : top + 2])
            if not _is_second_header(upper, lower, self._top(top + 2)):
                continue
            parts = ["" if part in _SURVEYMONKEY else part for part in lower]
            leads = pd.Series(upper).mask(lambda row: row == "").ffill().fillna("")
            questions = [
                part and f"{lead} [{part}]" for lead, part in zip(leads, parts, strict=True)
            ]
            uses = Counter(parts)  # Two grids may have the same rows.
            names = [
                (part if uses[part] == 1 else question) or own
                for own, part, question in zip(upper, parts, questions, strict=True)
            ]
            return _Header(names, questions, top + 2)
        return None

    def _with_further_rows(self, header: _Header, judges: np.ndarray) -> tuple[_Header, list[str]]:
        """Count Qualtrics's questions and IDs among the header, and any row of units."""
        first = header.end
        rows = list(map(_as_texts, self.cells[first : first + 2]))
        for count, row in enumerate(rows, start=1):
            if np.mean([cell.startswith('{"ImportId"') for cell in compress(row, judges)]) >= 0.5:
                return _Header(header.names, rows[0] if count == 2 else [], first + count), []
        if not rows or not _describes_columns(self._top(first)[:, judges]):
            return header, []
        if count_wanted(header.names, QUALTRICS):
            return _Header(header.names, rows[0], first + 1), []
        return header._replace(end=first + 1), [self._left_out(first, "questions or units")]

    def _left_out(self, row: int, content: str) -> str:
        cells = [whole(cell) for cell in self.cells[row] if cell != ""]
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


def _as_texts(row: np.ndarray) -> list[str]:
    return [str(clean(whole(cell))) for cell in row]


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and key(cell) is not None and not is_number(key(cell))


def _has_few_values(cells: Iterable[Any]) -> bool:
    counts = Counter(cell for cell in cells if cell != "")
    return len(counts) <= MAX_AUTO + 1 and 2 * len(counts) < counts.total()


def _could_be_names(column: np.ndarray) -> list[bool]:
    """Mark the cells that a column has only once: words, or over ratings numbers such as 3.1."""
    counts = Counter(column)
    is_rating = _has_few_values(column)
    is_ticked = len(counts.keys() - {""}) == 1  # A box, whose column repeats its name.
    names = {
        cell
        for cell, count in counts.items()
        if (count == 1 or (is_ticked and "" in counts)) and cell != ""
        if is_rating or (_is_text(cell) and any(map(str.isalpha, cell)))
    }
    return [cell in names for cell in column]


def _is_second_header(upper: list[str], lower: list[str], below: np.ndarray) -> bool:
    """Tell whether ``lower`` completes ``upper``, and is no respondent and no whole header."""
    parts = [
        (part, set(_as_texts(column))) for part, column in zip(lower, below.T, strict=True) if part
    ]
    # Under the name of a box stands that same name, wherever it was ticked.
    are_parts = [part not in own or (_is_text(part) and own <= {part, ""}) for part, own in parts]
    if np.mean(are_parts) < _MOST:
        return False
    if any(part in _SURVEYMONKEY and part not in own for part, own in parts):
        return True
    spans_columns = any(part and not name for name, part in zip(upper[1:], lower[1:], strict=True))
    n_alone = sum(bool(name) and not part for name, part in zip(upper, lower, strict=True))
    are_texts = all(_is_text(part) for part, _ in parts)
    return spans_columns and are_texts and 0 < n_alone < sum(map(bool, upper))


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
        is_new = _is_text(cell) and cell not in elsewhere and not NO_NUMBER.fullmatch(fold(cell))
        # One label all along a row is a respondent's, however rare it is.
        is_its_own = is_numeric or (first == cell).sum() == 1 or not re.search(r"\w", str(cell))
        verdicts.append(is_new and is_its_own and not is_non_answer(fold(cell)))
    is_alone = (first != "").sum() == 1 < len(first)
    return sum(verdicts) >= max(_MOST * len(verdicts), 1 if is_alone else 2)


def _is_total(rows: np.ndarray, judges: np.ndarray) -> bool:
    """Tell whether the last row is called a total, and its ratings are none that anybody gave."""
    *others, last = rows[-TOP:]
    lead = next(place for place, cell in enumerate(last) if clean(cell) != "")
    if not _TOTAL.fullmatch(fold(str(last[lead]))) or (rows[:-1] == last[lead]).any():
        return False
    columns = np.reshape(others, (-1, len(last))).T
    are_answers = [
        last[place] in columns[place]
        for place in np.flatnonzero(judges)
        if place != lead and last[place] != "" and len(set(columns[place])) <= MAX_AUTO
    ]
    return not are_answers or not all(are_answers)
