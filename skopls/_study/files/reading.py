"""`read_answers`: recognize a file's format by its content, and read its table of answers."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, compress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Ints
from ..._input.frames.table import QUESTIONS
from ..._input.model.paths import as_list
from ..._messages.lists import listing
from ..._messages.message import joined, passing, say, text_of
from .decoding import check_assumed_encoding, decode
from .grid import NEARLY_ALL, Grid
from .header import find_header, find_respondents
from .labelled import labelled_format, read_labelled
from .layouts import previews_and_spam, redcap_columns
from .names import ColumnDict, match_names
from .options import ReadOptions, check_bytes
from .text import read_text
from .values import read_values
from .workbook import XLS_START, ZIP_START, check_formulas, read_sheet

_STATED = ("encoding", "header_row", "separator", "decimal", "layout")


def read_answers(
    path: str | PathLike[str],
    *,
    columns: Iterable[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    layout: str = "auto",
) -> pd.DataFrame:
    r"""Read a survey's file as it was exported or saved: a text, a workbook, SPSS, Stata or SAS.

    A file with one header row and well-formed rows is read as pandas reads it, given its separator
    and decimal mark, with the few exceptions that the manual lists. Titles and empty rows are
    skipped, and the header rows of Qualtrics and SurveyMonkey are joined. Any other row that is
    left out draws a warning. Value labels become ordered Categoricals, and declared missing codes
    become missing values. The limits are 500 MB, 20,000 columns and 100 million cells.

    Parameters
    ----------
    path : str or path-like
        The file. Workbooks need the extra ``report``, and SPSS, Stata and SAS the extra ``spss``.
    columns : list of str, optional
        The columns that you need. They settle which sheet and row are meant, match in any case and
        spacing, and come back as they are spelt here. The other columns are returned too, but
        their values draw no error and no warning.
    sheet : str or int, optional
        A workbook's sheet, by its name or its position from 0. A hidden one needs its name.
    encoding : str, optional
        The file's encoding, such as ``"cp1250"``. Unicode needs none.
    header_row : int, optional
        The row that holds the column names, counted from 1 as in a spreadsheet.
    separator : str, optional
        The character between a text file's cells. Commas, semicolons, tabs and bars are found.
    decimal : {".", ","}, optional
        The decimal mark of all numbers that are stored as text.
    layout : {"auto", "plain", "qualtrics", "surveymonkey"}, default="auto"
        The survey tool that wrote the file, which ``"auto"`` recognizes by its system columns.
        With ``"plain"``, every non-empty row under the header is a respondent.

    Returns
    -------
    DataFrame
        A row for each respondent. If the file has them, ``attrs["questions"]`` holds each column's
        question, and ``attrs["value_labels"]`` its labels by code. A model uses the latter, so that
        ``missing_values`` and ``categories`` may name an answer by either.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skopls import read_answers
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "survey.csv")
    ...     _ = file.write_text("Spring wave\n\nQ 1;Weight\nNone;0,5\nSome;1,25\n")
    ...     read_answers(file, columns=["q1"]).to_dict("list")
    {'q1': ['None', 'Some'], 'Weight': [0.5, 1.25]}
    """
    values: tuple[Any, ...] = encoding, header_row, separator, decimal, layout
    stated = dict(zip(_STATED, values, strict=True))
    file = read_file(path, columns=columns, sheet=sheet, **stated)
    for message in file.warnings + file.check_rows():
        warnings.warn(message, UserWarning, stacklevel=2)
    return file.answers


@dataclass
class SurveyFile:
    """A file's answers, with where each row stands and how the file was read."""

    answers: pd.DataFrame = field(default_factory=pd.DataFrame)
    row_numbers: Ints = field(default_factory=lambda: np.arange(0))  # As a spreadsheet shows them.
    options: dict[str, Any] = field(default_factory=dict)  # Those stated, or found and not plain.
    warnings: list[str] = field(default_factory=list)
    spam: Ints = field(default_factory=lambda: np.arange(0))  # The row numbers of Qualtrics's spam.
    events: list[str] = field(default_factory=list)  # REDCap's columns of the record and its event.

    def check_rows(self, kept: Bools | None = None, clustered: bool = False) -> list[str]:
        """Return warnings if the ``kept`` rows include spam, or several rows of one person."""
        rows = slice(None) if kept is None else np.asarray(kept)
        messages = []
        if spam := np.intersect1d(self.spam, self.row_numbers[rows]).tolist():
            messages.append(
                f"Qualtrics marks {len(spam):,} of the respondents as spam (row {listing(spam, 4)} "
                "of the file). They are kept. To leave them out, select the other rows by their "
                "status, in a study file under [rows]."
            )
        if (
            self.events
            and not clustered
            and (ids := self.answers[self.events[0]][rows]).duplicated().any()
        ):
            messages.append(
                f"The file's {len(ids):,} rows belong to {ids.nunique():,} people, since REDCap "
                "writes a row for each person and event, so they are not independent. Select one "
                f"event by {listing(self.events[1:])}, in a study file under [rows], or give "
                f"{self.events[0]!r} as clusters."
            )
        return messages


def read_file(
    path: str | PathLike[str],
    *,
    columns: Iterable[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    layout: str = "auto",
) -> SurveyFile:
    """Read a file as `read_answers` does, and return its warnings without raising them."""
    if not isinstance(path, str | PathLike):
        raise TypeError(f"path must be a file's name; got {type(path).__name__}.")
    wanted = None if columns is None else list(dict.fromkeys(map(str, as_list(columns))))
    options = ReadOptions(wanted, sheet, encoding, header_row, separator, decimal, layout)
    file = SurveyFile()
    try:
        written = _read_table(Path(os.path.expanduser(path)), options, file)
    except ValueError as error:  # The warnings so far may name its cause.
        cause = joined([text_of(error), *file.warnings])
        error.args = (say("Cannot read {}. {}", Path(path).name, cause),)
        raise error from None
    file.row_numbers = file.answers.index.to_numpy()
    if layout != "plain":
        file.events = redcap_columns(file.answers, written)
        _drop_previews(file, written, "qualtrics" in (layout, file.options.get("layout")))
    file.answers = file.answers.reset_index(drop=True)
    file.options |= {k: v for k in _STATED if (v := getattr(options, k)) not in (None, "auto")}
    return file


def _read_table(path: Path, options: ReadOptions, file: SurveyFile) -> list[str]:
    """Fill ``file`` with answers indexed by row number, and return the file's own column names."""
    if path.exists() and not path.is_file():
        raise ValueError("It is no file, but a folder or a device.")
    check_bytes(path.stat().st_size)
    with path.open("rb") as stream:
        start = stream.read(256)
    if start.startswith((ZIP_START, XLS_START)):
        _refuse_arguments(options, "a workbook", "separator")
        return _read_workbook(path, options, file)
    if options.sheet is not None:
        raise ValueError("It is no workbook, so it has no sheets. Leave sheet out.")
    if kind := labelled_format(start, path):
        _refuse_arguments(
            options, "an SPSS, Stata or SAS file", "header_row", "separator", "decimal"
        )
        file.answers, written = read_labelled(path, kind, options)
        return written

    text, encoding = decode(path.read_bytes(), options.encoding)
    grid, file.warnings = read_text(text, options)
    if grid.separator != ",":
        file.options["separator"] = grid.separator
    if options.encoding or encoding.startswith("utf"):
        return _read_grid(grid, options, file)
    file.options["encoding"] = encoding
    try:
        written = _read_grid(grid, options, file)
    except ValueError:  # A wanted name may be among the garbled ones.
        file.warnings += check_assumed_encoding(grid.cells.flat, encoding)
        raise
    needed = options.columns or list(file.answers)
    texts = chain(needed, *(file.answers[name].unique() for name in needed))
    file.warnings += check_assumed_encoding(texts, encoding)
    return written


def _refuse_arguments(options: ReadOptions, kind: str, *names: str) -> None:
    if stated := [name for name in names if getattr(options, name) is not None]:
        raise ValueError(f"It is {kind}, to which {stated[0]} does not apply. Leave that out.")


def _read_workbook(path: Path, options: ReadOptions, file: SurveyFile) -> list[str]:
    grid = read_sheet(path, options)
    try:
        written = _read_grid(grid, options, file)
    except ValueError:
        file.warnings += check_formulas(path)
        raise
    needed = file.answers if options.columns is None else file.answers[options.columns]
    if empty := list(needed.columns[needed.isna().all()]):
        lead = f"The workbook's columns {listing(empty)} are empty."
        file.warnings += [f"{lead} {advice}" for advice in check_formulas(path)]
    return written


def _read_grid(grid: Grid, options: ReadOptions, file: SurveyFile) -> list[str]:
    """Fill ``file`` from a text's or a sheet's cells, and return the file's own column names."""
    if options.separator is None and grid.cells.shape[1] == 1:
        _refuse_unsplit_lines(grid)
    header, doubts = find_header(grid, options)
    file.warnings += doubts
    wanted = options.columns or []
    names = match_names(header.names, wanted)
    # One column alone is too little to tell a row of units from a respondent.
    is_needed = np.isin(names, wanted) if len(wanted) > 1 else np.ones(len(names), dtype=bool)
    rows, doubts = find_respondents(grid, header, is_needed, options.layout)
    body = grid.cells[rows]
    is_kept = [
        bool(header.names[k]) or name in wanted or any(str(c).strip() for c in set(body[:, k]))
        for k, name in enumerate(names)
    ]
    cells = dict(compress(zip(names, body.T, strict=True), is_kept))
    needed = list(cells) if options.columns is None else wanted
    file.answers, decimal, on_numbers = read_values(cells, needed, grid.separator, options.decimal)
    file.answers.index = grid.row_numbers[rows]
    file.warnings += doubts + on_numbers
    if questions := ColumnDict(
        compress(zip(names, header.questions, strict=False), header.questions)
    ):
        file.answers.attrs[QUESTIONS] = questions
    header_row = int(grid.row_numbers[header.top])
    found = {"header_row": header_row, "decimal": decimal, "layout": header.layout}
    file.options |= {name: value for name, value in found.items() if value not in (None, 1, ".")}
    # Qualtrics's legacy export has the names of its system columns under V1 to V10.
    is_legacy = header.layout == "qualtrics" and header.names[0] == "V1" and header.questions
    return list(
        compress(header.questions[:10] + header.names[10:] if is_legacy else header.names, is_kept)
    )


def _refuse_unsplit_lines(grid: Grid) -> None:
    """Raise an error if the only column holds whole lines that were never split into cells."""
    lines = [str(line).strip() for line in grid.sample(0)[:, 0]]
    for mark in ",;\t| ":
        counts = np.array([line.count(mark) for line in lines])
        usual = np.median(counts)
        if mark == " " and usual > 1 and np.mean(counts == usual) >= NEARLY_ALL and grid.separator:
            template = "It has one column, whose values seem to be separated by spaces. Pass {}."
            raise ValueError(say(template, passing(separator=" ")))
        if mark != " " and usual and counts[0] and np.mean(counts >= usual) >= NEARLY_ALL:
            raise ValueError(
                f"Each whole line is one quoted cell, with {mark!r} between its values. Split the "
                "column with a spreadsheet's Text to Columns, or export the answers again."
            )


def _drop_previews(file: SurveyFile, written: list[str], is_qualtrics: bool) -> None:
    """Remove the rows that Qualtrics marks as previews or tests, unless there are no others."""
    is_preview, is_spam = previews_and_spam(file.answers, written, is_qualtrics)
    file.spam = file.row_numbers[is_spam]
    if is_preview.all():
        file.warnings.append(
            "Every row of the file is a preview or a test, so no figure is of real people."
        )
    elif is_preview.any():
        file.warnings.append(
            say(
                "{:,} of the file's {:,} rows are previews or tests by their status (row {}), so "
                "they are not counted as respondents. To keep every row under the names, pass {}.",
                is_preview.sum(),
                len(is_preview),
                listing(file.row_numbers[is_preview].tolist(), 4),
                passing(layout="plain"),
            )
        )
        file.answers, file.row_numbers = file.answers[~is_preview], file.row_numbers[~is_preview]
