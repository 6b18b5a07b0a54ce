"""Read SPSS and Stata files, whose codes come with labels and with declared missing values."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._optional import require
from .limits import check_shape
from .names import match_names


def read_labelled(path: Path, wanted: Sequence[str], *, is_spss: bool) -> pd.DataFrame:
    """Return the answers, with ordered Categoricals where the codes have labels."""
    pyreadstat = require("pyreadstat", "spss")
    read = pyreadstat.read_sav if is_spss else pyreadstat.read_dta
    try:
        _, about = read(str(path), metadataonly=True, user_missing=True)
        check_shape(about.number_rows or 0, about.number_columns)
        frame, _ = read(str(path))  # It leaves the missing codes empty.
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise ValueError(f"It is damaged ({error}). Save it again, or export a CSV.") from error

    frame = frame.replace("", None).dropna(how="all", ignore_index=True)
    if frame.empty:
        raise ValueError("It has variables, but no answers.")
    columns = [
        _with_labels(
            column, about.variable_value_labels.get(name, {}), about.missing_ranges.get(name, ())
        )
        for name, column in frame.items()
    ]
    return pd.DataFrame(dict(zip(match_names(list(frame), wanted), columns, strict=True)))


def _with_labels(
    column: pd.Series, labels: Mapping[Any, str], missing: Sequence[Mapping[str, Any]]
) -> pd.Series:
    """Put the labels in place of the codes, if every answer has a label of its own.

    A scale that is labelled only at its ends keeps its numbers, and with them its order.
    """
    is_text = column.dtype.kind not in "iuf"
    codes = sorted(
        code
        for code in labels
        if isinstance(code, str) == is_text  # Stata's missing values are letters.
        and not any(span["lo"] <= code <= span["hi"] for span in missing)
    )
    texts = [labels[code].strip() for code in codes]
    if not codes or len(set(texts) - {""}) < len(codes) or not column.dropna().isin(codes).all():
        return column
    places = pd.Index(codes).get_indexer(column)
    return pd.Series(pd.Categorical.from_codes(places, texts, ordered=not is_text))
