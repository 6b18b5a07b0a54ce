"""`read_answers`: recognize a file's format by its content, and read its table of answers."""

import os
import warnings
from collections.abc import Iterable
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..._input.model.paths import as_list
from ..._messages.lists import listing
from ..._messages.message import joined, say, text_of
from .decoding import check_assumed_encoding, decode
from .labelled import labelled_format, read_labelled
from .options import ReadOptions, check_bytes
from .survey_file import SurveyFile
from .text import read_text
from .workbook import XLS_START, ZIP_START, read_sheet, uncalculated_cells

_UNCALCULATED = "formulas without stored values. Open the workbook, and save it."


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
    structure = {"header_row": header_row, "separator": separator, "decimal": decimal}
    file = read_file(path, columns, sheet=sheet, encoding=encoding, layout=layout, **structure)
    for message in file.warnings + file.check_rows():
        warnings.warn(message, UserWarning, stacklevel=2)
    return file.answers


def read_file(
    path: str | PathLike[str], columns: Iterable[str] | None = None, **arguments: Any
) -> SurveyFile:
    """Read a file with the arguments of `read_answers`, and return it as a `SurveyFile`.

    Warnings are kept in its ``warnings``, and not issued. A ValueError names the file.
    """
    if not isinstance(path, str | PathLike):
        raise TypeError(f"path must be a file's name; got {type(path).__name__}.")
    wanted = None if columns is None else list(dict.fromkeys(map(str, as_list(columns))))
    file = SurveyFile(ReadOptions(wanted, **arguments))
    try:
        _read_by_format(Path(os.path.expanduser(path)), file)
    except ValueError as error:  # The warnings so far may name its cause.
        cause = joined([text_of(error), *file.warnings])
        error.args = (say("Cannot read {}. {}", Path(path).name, cause),)
        raise error from None
    return file


def _read_by_format(path: Path, file: SurveyFile) -> None:
    """Recognize the format by the first bytes, and store the answers and warnings in ``file``."""
    if path.exists() and not path.is_file():
        raise ValueError("It is no file, but a folder or a device.")
    check_bytes(path.stat().st_size)
    with path.open("rb") as stream:
        start = stream.read(256)
    if start.startswith((ZIP_START, XLS_START)):
        file.stated.refuse("a workbook", "separator")
        _read_workbook(path, file)
    elif kind := labelled_format(start, path):
        file.stated.refuse(
            "an SPSS, Stata or SAS file", "sheet", "header_row", "separator", "decimal"
        )
        file.take_table(*read_labelled(path, kind, file.stated))
    else:
        file.stated.refuse("no workbook", "sheet")
        _read_delimited(path, file)


def _read_delimited(path: Path, file: SurveyFile) -> None:
    """Read delimited text, and store its answers, warnings and assumed encoding in ``file``."""
    text, encoding = decode(path.read_bytes(), file.stated.encoding)
    is_assumed = file.stated.encoding is None and not encoding.startswith("utf")
    grid, file.warnings = read_text(text, file.stated)
    try:
        file.take_grid(grid)
    except ValueError:  # A wanted name may be among the garbled ones.
        file.warnings += check_assumed_encoding(grid.cells.flat if is_assumed else (), encoding)
        raise
    if is_assumed:
        needed = file.stated.columns or list(file.answers)
        texts = chain(needed, *(file.answers[name].unique() for name in needed))
        file.warnings += check_assumed_encoding(texts, encoding)
        file.inferred["encoding"] = encoding


def _read_workbook(path: Path, file: SurveyFile) -> None:
    """Read a workbook's sheet of answers, and store those and the warnings in ``file``."""
    sheet, grid = read_sheet(path, file.stated)
    try:
        file.take_grid(grid)
    except ValueError:
        if uncalculated_cells(path, sheet):
            file.warnings.append(f"It has {_UNCALCULATED}")
        raise
    needed = file.answers if file.stated.columns is None else file.answers[file.stated.columns]
    gaps = {
        name: file.row_numbers[is_gap] for name, is_gap in needed.isna().items() if is_gap.any()
    }
    formulas = uncalculated_cells(path, sheet) if gaps else set()
    affected = [
        name
        for name, rows in gaps.items()
        if formulas and any((row, file.column_numbers[name]) in formulas for row in rows.tolist())
    ]
    if affected:
        lead = f"In the columns {listing(affected)}, cells were read as empty that hold"
        file.warnings.append(f"{lead} {_UNCALCULATED}")
