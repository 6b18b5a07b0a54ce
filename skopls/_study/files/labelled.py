"""Read SPSS, Stata and SAS files, whose codes come with labels and with declared missing values."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..._input.frames.table import QUESTIONS, VALUE_LABELS
from ..._optional import require
from .limits import check_shape
from .names import match_names
from .values import whole

_STARTS = {
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "por": rb".{0,100}SPSS PORT FILE",
}
_DATE = re.compile(r"DATE|TIME|YY|DHMS|^%-?[td]")  # In the name of a variable's format.
_ANY_BYTE = "LATIN1"  # The encoding in which no text is invalid.


def kind_of(content: bytes, path: Path) -> str | None:
    """Return pyreadstat's name for a file's format, if it is one of these."""
    kinds = (kind for kind, start in _STARTS.items() if re.match(start, content, re.DOTALL))
    return next(kinds, {".dta": "dta", ".por": "por"}.get(path.suffix.lower()))


def read_labelled(
    path: Path, kind: str, wanted: Sequence[str], encoding: str | None
) -> pd.DataFrame:
    """Return the answers, with ordered Categoricals where the codes have labels."""
    pyreadstat = require("pyreadstat", "spss")
    read = partial(getattr(pyreadstat, f"read_{kind}"), str(path))
    errors = pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError
    try:
        frame, about, decode = _read_despite_bad_text(read, kind, encoding, errors)
    except errors as error:
        raise ValueError(f"It is damaged ({error}). Save it again, or export a CSV.") from error
    frame = frame.replace("", None).dropna(how="all", ignore_index=True)
    if frame.empty:
        raise ValueError("It has variables, but no answers.")

    columns = {}
    by_column = {}
    shared: dict[tuple[Any, ...], dict[Any, str]] = {}  # pandas copies a shared dict only once.
    questions = {}
    for name, own in zip(match_names(list(map(decode, frame)), wanted), frame, strict=True):
        column = frame[own]
        if column.dtype.kind == "O":  # Integers with a missing value come as objects too.
            column = column.map(decode, na_action="ignore").infer_objects()
        missing = about.missing_ranges.get(own, ())
        given = about.variable_value_labels.get(own, {})
        labels = _labels_of_answers(
            column, {decode(k): decode(v) for k, v in given.items()}, missing
        )
        columns[name] = _with_labels(column, labels)
        if labels:
            by_column[name] = shared.setdefault(tuple(labels.items()), labels)
        if question := about.column_names_to_labels.get(own):
            questions[name] = decode(question).strip()
    answers = pd.DataFrame(columns)
    answers.attrs = {k: v for k, v in ((VALUE_LABELS, by_column), (QUESTIONS, questions)) if v}
    return answers


def _read_despite_bad_text(
    read: Callable[..., Any], kind: str, encoding: str | None, errors: Any
) -> tuple[pd.DataFrame, Any, Callable[[Any], Any]]:
    """Return the values, their description, and what turns their texts into the right ones.

    SPSS cuts a long answer in the middle of a character, and pyreadstat then refuses the file.
    """
    if encoding is None or kind == "por":
        try:
            return *_read_despite_bad_dates(read, kind), lambda value: value
        except errors:
            if kind == "por":
                raise
    frame, about = _read_despite_bad_dates(partial(read, encoding=_ANY_BYTE), kind)
    codec = encoding or "utf-8"  # Only there does a Western character take two bytes.

    def decode(value: Any) -> Any:
        if not isinstance(value, str) or value.isascii():
            return value
        return value.encode("latin-1", "replace").decode(codec, "replace")

    return frame, about, decode


def _read_despite_bad_dates(read: Callable[..., Any], kind: str) -> tuple[pd.DataFrame, Any]:
    """Return the values and their description. A column with an impossible date keeps numbers."""
    options = {"user_missing": True} if kind in ("sav", "dta") else {}
    _, about = read(metadataonly=True, **options)
    check_shape(about.number_rows or 0, about.number_columns)
    try:
        return read()[0], about  # It leaves the missing codes empty.
    except (OverflowError, ValueError):
        frame, _ = read(disable_datetime_conversion=True)
    for name, form in about.original_variable_types.items():
        try:
            if _DATE.search(form or ""):
                frame[name] = read(usecols=[name])[0][name]
        except (OverflowError, ValueError):
            continue
    return frame, about


def _labels_of_answers(
    column: pd.Series, labels: Mapping[Any, str], missing: Sequence[Mapping[str, Any]]
) -> dict[Any, str]:
    """Return the labels in the order of their codes, without those of missing values."""
    is_text = column.dtype.kind not in "iuf"
    codes = sorted(
        code
        for code in labels
        if isinstance(code, str) == is_text  # Stata's missing values are letters.
        and not any(span["lo"] <= code <= span["hi"] for span in missing)
    )
    return {whole(code): labels[code].strip() for code in codes}


def _with_labels(column: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Put the labels in place of the codes, if every answer has a label of its own.

    A scale that is labelled only at its ends keeps its numbers, and with them its order.
    """
    codes, texts = list(labels), list(labels.values())
    if not codes or len(set(texts) - {""}) < len(codes) or not column.dropna().isin(codes).all():
        return column
    places = pd.Index(codes).get_indexer(column)
    return pd.Series(pd.Categorical.from_codes(places, texts, ordered=column.dtype.kind in "iuf"))
