"""A file's table of respondents, with their row numbers and the warnings about them."""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Bools
from ..._input.frames.table import QUESTIONS
from ..._messages.lists import listing
from ..._messages.message import passing, say
from .grid import Grid
from .header import find_header, find_respondents
from .layouts import previews_and_spam, redcap_columns
from .names import ColumnDict, match_names
from .options import ReadOptions
from .values import read_values

_PLAIN = {"encoding": None, "header_row": 1, "separator": ",", "decimal": ".", "layout": "auto"}


class SurveyFile:
    """A file's ``answers``, their ``row_numbers`` as a spreadsheet shows them, and ``warnings``."""

    def __init__(self, stated: ReadOptions) -> None:
        self.stated = stated
        self.inferred: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.column_numbers: dict[str, int] = {}  # In a text or a sheet, counted from 1.

    @property
    def options(self) -> dict[str, Any]:
        """The reading arguments that were stated, or inferred and unlike a plain CSV file's."""
        inferred = {k: v for k, v in self.inferred.items() if v not in (None, _PLAIN[k])}
        stated = {k: v for k in _PLAIN if (v := getattr(self.stated, k)) not in (None, "auto")}
        return inferred | stated

    def take_grid(self, grid: Grid) -> None:
        """Set ``answers`` and ``row_numbers`` from the raw cells of a text file or a sheet.

        It finds the header and the respondents' rows, and converts each column to its type. It also
        records what it ``inferred``, and adds to ``warnings``.
        """
        stated, wanted = self.stated, self.stated.columns or []
        header, on_header = find_header(grid, stated)
        self.warnings += on_header
        names = match_names(header.names, wanted)
        self.column_numbers = {name: number for number, name in enumerate(names, start=1)}
        # One column alone is too little to tell a row of units from a respondent.
        is_needed = np.isin(names, wanted) if len(wanted) > 1 else np.ones(len(names), dtype=bool)
        rows, on_rows = find_respondents(grid, header, is_needed, stated.layout)
        cells = {
            name: column
            for name, is_named, column in zip(names, header.names, grid.cells[rows].T, strict=True)
            if is_named or name in wanted or any(str(cell).strip() for cell in set(column))
        }
        needed = list(cells) if stated.columns is None else wanted
        table, decimal, on_numbers = read_values(cells, needed, grid.separator, stated.decimal)
        self.warnings += on_rows + on_numbers
        if any(header.questions):
            questions = zip(names, header.questions, strict=True)
            table.attrs[QUESTIONS] = ColumnDict(compress(questions, header.questions))
        self.inferred = {
            "header_row": int(grid.row_numbers[header.top]),
            "separator": grid.separator,
            "decimal": decimal,
            "layout": header.layout,
        }
        written = header.names
        if header.layout == "qualtrics" and written[0] == "V1":  # The legacy export's V1 to V10.
            written = header.questions[:10] + written[len(header.questions[:10]) :]
        written = list(compress(written, (name in cells for name in names)))
        self.take_table(table.set_axis(grid.row_numbers[rows]), written)

    def take_table(self, table: pd.DataFrame, written: list[str]) -> None:
        """Set ``answers`` and ``row_numbers`` from a table that is indexed by row number.

        Qualtrics's previews and tests are dropped with a warning, unless there are no other rows.
        ``written`` holds the columns' names in the file, by which survey tools are recognized.
        """
        layout = self.options.get("layout")
        written = [] if layout == "plain" else written
        is_preview, is_spam = previews_and_spam(table, written, layout == "qualtrics")
        self._spam = table.index[is_spam]
        if is_preview.all():
            self.warnings.append(
                "Every row of the file is a preview or a test, so no figure is of real people."
            )
        elif is_preview.any():
            template = (
                "{:,} of the file's {:,} rows are previews or tests by their status (row {}), so "
                "they are not counted as respondents. To keep every row under the names, pass {}."
            )
            rows, remedy = listing(table.index[is_preview], 4), passing(layout="plain")
            self.warnings.append(say(template, is_preview.sum(), len(table), rows, remedy))
            table = table[~is_preview]
        self._events = redcap_columns(table, written)
        self.answers, self.row_numbers = table.reset_index(drop=True), table.index.to_numpy()

    def check_rows(self, kept: Bools | None = None, clustered: bool = False) -> list[str]:
        """Return warnings if the rows include spam, or several REDCap events of one person.

        ``kept`` marks the rows to check, by default all. With ``clustered``, repeated people are
        fine.
        """
        rows = slice(None) if kept is None else np.asarray(kept)
        messages = []
        if spam := self._spam.intersection(self.row_numbers[rows]).tolist():
            messages.append(
                f"Qualtrics marks {len(spam):,} of the respondents as spam (row {listing(spam, 4)} "
                "of the file). They are kept. To leave them out, select the other rows by their "
                "status, in a study file under [rows]."
            )
        people = self.answers[self._events[0]][rows] if self._events else pd.Series()
        if people.duplicated().any() and not clustered:
            messages.append(
                f"The file's {len(people):,} rows belong to {people.nunique():,} people, since "
                "REDCap writes a row for each person and event, so they are not independent. "
                f"Select one event by {listing(self._events[1:])}, in a study file under [rows], "
                f"or give {self._events[0]!r} as clusters."
            )
        return messages
