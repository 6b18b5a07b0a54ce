"""Parameters that arrive in a codebook's containers, in place of dicts and pandas frames."""

from typing import Any

import pandas as pd
from pandas.api.types import is_list_like

from .table import Table, as_table, is_frame


def as_mapping(value: Any) -> Any:
    """Return a Series that is labelled by name as a dict, and anything else as it is."""
    if not isinstance(value, pd.Series):
        return value
    numbered = value.index.dtype.kind in "iu"
    if numbered and not (value.index.name and all(map(is_list_like, value))):
        return value
    if value.index.is_unique:
        return value.to_dict()
    return value.explode().groupby(level=0, sort=False).agg(list).to_dict()


def by_column(value: Any, table: Table) -> Any:
    """Do the same, unless the Series is one list whose labels are no columns."""
    mapping = as_mapping(value)
    if mapping is value or any(
        name in table.names or is_list_like(v) for name, v in mapping.items()
    ):
        return mapping
    return value


def as_pandas(matrix: Any) -> Any:
    """Label a polars or Arrow matrix: rows by its column of text, or else like its columns."""
    if isinstance(matrix, pd.DataFrame) or not (
        is_frame(matrix) or hasattr(matrix, "column_names")
    ):
        return matrix
    table = as_table(matrix)
    frame = pd.DataFrame({name: table.column(at)[0] for at, name in enumerate(table.names)})
    if text := [name for name in frame if isinstance(frame[name].iloc[0], str)]:
        return frame.set_index(text[0])
    if frame.columns[0] == "column_0" or frame.shape[0] != frame.shape[1]:  # polars' own names.
        return frame.to_numpy()
    return frame.set_axis(frame.columns)
