"""`read_answers`: tell a file's kind by its content, and read it."""

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import pandas as pd

from .._input.model.paths import as_list
from .labelled import read_labelled
from .limits import check_bytes
from .text import read_text
from .workbook import read_workbook

_SPSS = (b"$FL2", b"$FL3")
_STATA = b"<stata_dta>"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_answers(
    path: str | PathLike[str],
    *,
    columns: Iterable[str] | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    r"""Read a survey's file as it was exported or saved: CSV, TSV, Excel, SPSS or Stata.

    It finds the encoding, the separator, the decimal mark, and the header under any titles. It
    passes over empty rows and Qualtrics's further header rows, and with a warning over a row of
    units or totals. ``None`` stays text, and so does ``NA`` among labels. Value labels become
    ordered Categoricals, and SPSS's and Stata's missing codes become missing values. What stays
    ambiguous is an error. The limits are 500 MB, 20,000 columns and 100 million cells.

    Parameters
    ----------
    path : str or path-like
        The file. Excel needs the extra ``report``, and SPSS and Stata the extra ``spss``.
    columns : list of str, optional
        Names that must be there. They settle which sheet and row are meant, match in any case and
        spacing, and come back as they are spelt here. The other columns are returned too.
    sheet : str or int, optional
        A workbook's sheet, by its name or its place from 0.

    Returns
    -------
    DataFrame
        A row for each respondent.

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
    wanted = [] if columns is None else list(dict.fromkeys(map(str, as_list(columns))))
    try:
        frame, remarks = _read(Path(path), wanted, sheet)
    except ValueError as error:
        is_encoding = isinstance(error, UnicodeError)
        cause = f"Its encoding is damaged ({error}). Save it again." if is_encoding else error
        raise ValueError(f"Cannot read {Path(path).name}. {cause}") from None
    for remark in remarks:
        warnings.warn(remark, UserWarning, stacklevel=2)
    return frame


def _read(path: Path, wanted: list[str], sheet: str | int | None) -> tuple[pd.DataFrame, list[str]]:
    if path.exists() and not path.is_file():
        raise ValueError("It is no file, but a folder or a device.")
    check_bytes(path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(_ZIP):
        return read_workbook(content, wanted, sheet).as_frame(wanted)
    if content.startswith(_OLD_EXCEL):
        raise ValueError("It is an old .xls file, or has a password. Save it as a plain .xlsx.")
    if sheet is not None:
        raise ValueError("It is no workbook, so it has no sheets. Leave sheet out.")
    if content.startswith((*_SPSS, _STATA)) or path.suffix.lower() == ".dta":
        return read_labelled(path, wanted, is_spss=content.startswith(_SPSS)), []
    return read_text(content, wanted).as_frame(wanted)
