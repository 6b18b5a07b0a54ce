"""`read_answers`: tell a file's kind by its content, and read it."""

import warnings
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

import pandas as pd

from ..._input.coding.answer_keys import key
from ..._input.model.paths import as_list
from ..._messages.message import say, text_of
from .encodings import check_encoding, check_western, decode
from .grid import QUALTRICS
from .labelled import kind_of, read_labelled
from .limits import check_bytes
from .names import count_wanted
from .text import read_text
from .workbook import read_workbook

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # How .xlsx and .ods start, and .xls.
# Qualtrics's columns that mark a row as a trial, with those marks as labels and as codes.
_TRIALS = {
    "status": {"survey preview", "survey test", "survey preview spam", "offline survey preview"}
    | {1, 2, 9, 17},
    "distributionchannel": {"preview", "test"},
}


def read_answers(
    path: str | PathLike[str],
    *,
    columns: Iterable[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read a survey's file as it was exported or saved: a text, a workbook, SPSS, Stata or SAS.

    It finds the separator, the decimal mark, and the header under any titles, and joins the header
    rows of Qualtrics and SurveyMonkey. With a warning, it leaves out a row of units or totals, and
    Qualtrics's previews and tests. ``None`` stays text, and so does ``NA`` among labels. Value
    labels become ordered Categoricals, and declared missing codes become missing values. What
    stays ambiguous is an error. The limits are 500 MB, 20,000 columns and 100 million cells.

    Parameters
    ----------
    path : str or path-like
        The file. Workbooks need the extra ``report``, and SPSS, Stata and SAS the extra ``spss``.
    columns : list of str, optional
        The columns that you need. They settle which sheet and row are meant, match in any case and
        spacing, and come back as they are spelt here. The other columns are returned too, but draw
        no error and no warning.
    sheet : str or int, optional
        A workbook's sheet, by its name or its place from 0. A hidden one needs its name.
    encoding : str, optional
        That of a text which is neither Unicode nor Western, such as ``"cp1250"`` or ``"gbk"``.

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
    if not isinstance(path, str | PathLike):
        raise TypeError(f"path must be a file's name; got {type(path).__name__}.")
    wanted = None if columns is None else list(dict.fromkeys(map(str, as_list(columns))))
    check_encoding(encoding)
    try:
        frame, remarks = _read(Path(path), wanted, sheet, encoding)
    except ValueError as error:
        is_encoding = isinstance(error, UnicodeError)
        cause = (
            f"Its encoding is damaged ({error}). Save it again." if is_encoding else text_of(error)
        )
        raise ValueError(say("Cannot read {}. {}", Path(path).name, cause)) from None
    frame, on_trials = _without_trials(frame)
    for remark in remarks + on_trials:
        warnings.warn(remark, UserWarning, stacklevel=2)
    return frame


def _read(
    path: Path, wanted: list[str] | None, sheet: str | int | None, encoding: str | None
) -> tuple[pd.DataFrame, list[str]]:
    if path.exists() and not path.is_file():
        raise ValueError("It is no file, but a folder or a device.")
    check_bytes(path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(_WORKBOOKS):
        return read_workbook(content, wanted, sheet)
    if sheet is not None:
        raise ValueError("It is no workbook, so it has no sheets. Leave sheet out.")
    if kind := kind_of(content, path):
        return read_labelled(path, kind, wanted or (), encoding), []

    text, is_assumed_western = decode(content, wanted or (), encoding)
    frame, remarks = read_text(text, wanted or ()).as_frame(wanted)
    if is_assumed_western:
        remarks += check_western(_texts(frame[wanted] if wanted else frame))
    return frame, remarks


def _texts(frame: pd.DataFrame) -> Iterator[str]:
    for name, column in frame.items():
        yield from (text for text in (name, *column.unique()) if isinstance(text, str))


def _without_trials(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Leave out the rows that Qualtrics marks as previews and tests, unless it has no others."""
    is_trial = pd.Series(False, frame.index)
    for name in frame if count_wanted(frame, QUALTRICS) else ():
        if marks := _TRIALS.get(name.casefold()):
            is_trial |= frame[name].astype(object).map(key).isin(marks)
    if not is_trial.any():
        return frame, []
    if is_trial.all():
        return frame, [
            "Every row of the file is a preview or a test, so no figure is of real people."
        ]
    return frame[~is_trial].reset_index(drop=True), [
        f"{is_trial.sum():,} of the file's {len(frame):,} rows are previews or tests by their "
        "status, so they are not counted as respondents."
    ]
