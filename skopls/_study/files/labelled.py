"""Read SPSS, Stata and SAS files, whose codes come with labels and with declared missing values."""

import codecs
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..._input.frames.table import QUESTIONS, VALUE_LABELS
from ..._optional import require
from .grid import clean
from .names import ColumnDict, match_names
from .options import ReadOptions, check_shape

_STARTS = {
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "por": rb".{0,100}SPSS PORT FILE",
}
_DATE = re.compile(r"DATE|TIME|YY|DHMS|^%-?[td]")  # In the name of a variable's format.


def labelled_format(start: bytes, path: Path) -> str | None:
    """Return pyreadstat's name for the format of a file with these first bytes, or None."""
    kinds = (kind for kind, pattern in _STARTS.items() if re.match(pattern, start, re.DOTALL))
    return next(kinds, {".dta": "dta", ".por": "por"}.get(path.suffix.lower()))


def read_labelled(path: Path, kind: str, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    """Return the table of an SPSS, Stata or SAS file, and its column names as they are written.

    ``kind`` is what `labelled_format` returned. Empty cases are dropped, and the others indexed by
    their numbers from 1. The table's ``attrs`` hold any value labels and questions. Raises
    ValueError if the file is damaged or has no answers.
    """
    pyreadstat = require("pyreadstat", "spss")
    read = partial(getattr(pyreadstat, f"read_{kind}"), str(path))
    try:
        codec = None if kind == "por" else options.encoding or _declared_encoding(read, kind, path)
        # pyreadstat refuses a whole file for one invalid byte, as where SPSS has cut an answer in
        # mid-character. Latin-1 hands each byte through, to be decoded below.
        frame, metadata = _read_cases(partial(read, encoding="LATIN1") if codec else read, kind)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise ValueError(
            f"It is damaged, or in an encoding that it does not state ({error}). Save it again, "
            "state its encoding, or export a CSV."
        ) from error
    frame = frame.set_axis(range(1, len(frame) + 1)).replace("", None).dropna(how="all")
    if frame.empty:
        raise ValueError("It has variables, but no answers.")

    def decode(value: Any) -> Any:
        if not codec or not isinstance(value, str) or value.isascii():
            return value
        # An incremental decoder drops the half character at the end of a cut answer.
        return codecs.getincrementaldecoder(codec)("replace").decode(value.encode("latin-1"))

    columns, value_labels, questions = {}, ColumnDict(), ColumnDict()
    written = list(map(decode, frame))
    for name, variable in zip(match_names(written, options.columns or []), frame, strict=True):
        column = frame[variable]
        if column.dtype.kind == "O":  # Integers with a missing value come as objects too.
            column = column.map(decode, na_action="ignore").infer_objects()
        stored = metadata.variable_value_labels.get(variable, {})
        labels = {decode(code): decode(label) for code, label in stored.items()}
        labels = _labels_of_answers(column, labels, metadata.missing_ranges.get(variable, ()))
        columns[name] = _with_labels(column, labels)
        if labels:
            value_labels[name] = labels
        if question := metadata.column_names_to_labels.get(variable):
            questions[name] = decode(question).strip()
    answers = pd.DataFrame(columns)
    answers.attrs = {k: v for k, v in ((VALUE_LABELS, value_labels), (QUESTIONS, questions)) if v}
    return answers, written


def _declared_encoding(read: Callable[..., Any], kind: str, path: Path) -> str | None:
    """Return the codec that a file states or its format prescribes, if Python has that codec."""
    if kind == "dta":  # Stata has used UTF-8 since format 118.
        with path.open("rb") as file:
            return "utf-8" if re.search(rb"<release>1(1[89]|2)", file.read(40)) else "cp1252"
    try:
        return codecs.lookup(read(metadataonly=True)[1].file_encoding or "utf-8").name
    except LookupError:
        return None


def _read_cases(read: Callable[..., Any], kind: str) -> tuple[pd.DataFrame, Any]:
    """Return the data and the metadata that pyreadstat's function ``read`` gives.

    A column with an impossible date keeps its numbers. Raises ValueError if the table is too large.
    """
    options = {"user_missing": True} if kind in ("sav", "dta") else {}
    _, metadata = read(metadataonly=True, **options)
    check_shape(metadata.number_rows or 0, metadata.number_columns)
    try:
        return read()[0], metadata  # It leaves the missing codes empty.
    except (OverflowError, ValueError):
        frame, _ = read(disable_datetime_conversion=True)
    for name, form in metadata.original_variable_types.items():
        try:
            if _DATE.search(form or ""):
                frame[name] = read(usecols=[name])[0][name]
        except (OverflowError, ValueError):
            continue
    return frame, metadata


def _labels_of_answers(
    column: pd.Series, labels: Mapping[Any, str], missing: Sequence[Mapping[str, Any]]
) -> dict[Any, str]:
    """Return a column's value labels by rising code, without the codes of missing values."""
    is_text = column.dtype.kind not in "iuf"
    codes = sorted(
        code
        for code in labels
        if isinstance(code, str) == is_text  # Stata's missing values are letters.
        and not any(span["lo"] <= code <= span["hi"] for span in missing)
    )
    return {code if is_text else clean(code): labels[code].strip() for code in codes}


def _with_labels(column: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Return a column as a Categorical of its labels, or unchanged unless each code has its own.

    A scale that is labelled only at its ends keeps its numbers, and with them its order.
    """
    codes, texts = list(labels), list(labels.values())
    if not codes or len(set(texts) - {""}) < len(codes) or not column.dropna().isin(codes).all():
        return column
    positions, is_ordered = pd.Index(codes).get_indexer(column), column.dtype.kind in "iuf"
    return pd.Series(pd.Categorical.from_codes(positions, texts, is_ordered), column.index)
