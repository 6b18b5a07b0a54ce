"""A common interface to pandas frames, polars frames and arrays, for data and for parameters."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like
from scipy.sparse import issparse
from sklearn.utils import check_array

from ..._core.arrays import MEMORY, Ints
from ..._messages.lists import fold, listing, with_matches
from ..._messages.message import as_code, either, say
from ..coding.answer_keys import key

# Where `read_answers` keeps what a file says of its columns, in the frame's ``attrs``.
QUESTIONS = "questions"
VALUE_LABELS = "value_labels"
_HEADER_SEARCH = 10  # The first rows, in which a header that was read as data is looked for.
_DATA = either("X", "The data file")  # The subject of a sentence about the table.


def is_frame(X: Any) -> bool:
    """Return True for a pandas or polars frame, without importing polars."""
    return isinstance(X, pd.DataFrame) or hasattr(type(X), "get_columns")


@dataclass(frozen=True)
class Table:
    """A read-only view of a frame or a two-dimensional array, or of some of its rows."""

    data: Any
    selected: Ints | None = None
    value_labels: Mapping[Hashable, Any] = field(default_factory=dict)  # By column and code.

    @cached_property
    def labels(self) -> list[Hashable] | None:
        """A frame's column labels; None for an array."""
        if isinstance(self.data, np.ndarray):
            return None
        columns = self.data.columns
        return columns.tolist() if isinstance(columns, pd.Index) else list(columns)

    @cached_property
    def header(self) -> list[Hashable] | None:
        """The column labels; None for an array, or if they are only the positions 0, 1, ..."""
        return None if self.labels == list(range(self.data.shape[1])) else self.labels

    @cached_property
    def names(self) -> list[Hashable]:
        """The column names: the header, or else scikit-learn's x0, x1, ..."""
        return self.header or [f"x{position}" for position in range(self.data.shape[1])]

    @property
    def n_rows(self) -> int:
        """The number of rows in view."""
        return len(self.data if self.selected is None else self.selected)

    @property
    def index(self) -> pd.Index:
        """The row labels."""
        labelled = isinstance(self.data, pd.DataFrame)
        index = self.data.index if labelled else pd.RangeIndex(len(self.data))
        # A copy, so that renaming a result's rows leaves the user's own alone.
        return index.copy(deep=True) if self.selected is None else index[self.selected]

    def labels_of(self, name: Hashable) -> dict[Any, str]:
        """Return the value labels that the data file gave a column, by the keys of its codes."""
        labels = self.value_labels.get(name)
        return {key(k): v for k, v in labels.items()} if isinstance(labels, Mapping) else {}

    def rows(self, rows: Ints) -> "Table":
        """Return a view of the rows at these positions."""
        return replace(self, selected=rows if self.selected is None else self.selected[rows])

    def column(self, position: int) -> tuple[Any, list[Any] | None]:
        """Return a column's values, and its labels in order; None unless its type is ordered."""
        order = None
        if self._matrix is not None:
            values = self._matrix[:, position]
        elif isinstance(self.data, pd.DataFrame):
            series = _without_arrow_dictionary(self.data.iloc[:, position])
            values = _values(series)
            order = order_of(series)
        else:
            series = self.data.to_series(position)
            values = series.to_numpy()
            if _is_polars_enum(series):
                order = series.dtype.categories.to_list()
        return (values if self.selected is None else values[self.selected]), order

    def as_column(self, position: int) -> Any:
        """Return a column's values for use in a new frame, keeping an ordered type's order."""
        if self._matrix is None and isinstance(self.data, pd.DataFrame):
            return self.as_given(position).array
        values, order = self.column(position)
        return values if order is None else pd.Categorical(values, order, ordered=True)

    def as_given(self, position: int) -> pd.Series:
        """Return a column as a Series of its exact values, as labels and long IDs need."""
        if isinstance(self.data, np.ndarray):
            series = pd.Series(self.data[:, position])
        elif isinstance(self.data, pd.DataFrame):
            series = as_series(self.data.iloc[:, position])
        else:
            series = as_series(self.data.to_series(position))
        return series if self.selected is None else series.iloc[self.selected]

    @cached_property
    def _matrix(self) -> np.ndarray | None:
        """The data as one array, if that is faster than reading each column from pandas."""
        if isinstance(self.data, np.ndarray):
            return self.data
        if not isinstance(self.data, pd.DataFrame) or self.data.size > MEMORY:
            return None
        dtypes = set(self.data.dtypes.tolist())
        if all(isinstance(t, np.dtype) and (t.kind == "i" or t == "f8") for t in dtypes):
            return self.data.to_numpy()
        return None

    def are_names(self, columns: Sequence[Any]) -> bool:
        """Return True if ``columns`` are names, not positions. Integers in the header are names."""
        integers = [column for column in columns if isinstance(column, int | np.integer)]
        if len(integers) < len(columns):
            return True
        return self.header is not None and set(integers) <= set(self.header)

    def locate(
        self, columns: Sequence[Any], argument: str, *, names_only: bool = False
    ) -> list[int]:
        """Return the positions of columns given by name or by position.

        ``argument`` is the parameter's name, for messages. Under ``names_only``, no integer is read
        as a position. Raise ValueError if a column is unknown, or its name occurs twice in the
        table.
        """
        width = len(self.names)
        places = {name: position for position, name in enumerate(self.names)}
        if names_only and self.labels is not None:
            places |= {label: position for position, label in enumerate(self.labels)}
        integers = [column for column in columns if isinstance(column, int | np.integer)]
        if integers and not names_only and not self.are_names(integers):
            places |= {position: position % width for position in range(-width, width)}
        unknown = [column for column in columns if column not in places]
        if unknown:
            raise ValueError(self._not_found(unknown, argument, names_only))
        positions = [places[column] for column in columns]
        if len(set(self.names)) < width:
            twice = {self.names[p] for p in positions if self.names.count(self.names[p]) > 1}
            if twice:
                raise ValueError(f"X has several columns named {listing(twice)}. Rename them.")
        return positions

    def _not_found(self, unknown: list[Any], argument: str, names_only: bool) -> str:
        """Return the error message for columns that an argument names and the table lacks."""
        if not names_only and all(isinstance(column, int | np.integer) for column in unknown):
            return say(
                "{} refers to the positions {}, but {} has {} columns, counted from 0.",
                argument,
                listing(unknown),
                either("X", "the data file"),
                len(self.names),
            )
        if self.header is None:
            return (
                f"{argument} names the columns {listing(unknown)}, but X is an array without "
                "column names. Pass a DataFrame, or give positions. In a Pipeline, call "
                'set_output(transform="pandas") so that earlier steps keep the names.'
            )
        advice = self.misread_advice(unknown) or either(
            f"Correct the names, or rename the columns of X: {listing(self.names, 6)}.",
            f"Correct that entry of {argument}, or delete it.",
        )
        matches = with_matches(unknown, self.names)
        return say("{} has no column {}, which {} names. {}", _DATA, matches, argument, advice)

    def check_header_rows(self) -> None:
        """Raise if the first rows are the extra header rows of a Qualtrics export."""
        for position in range(len(self.names)):
            top = self.rows(np.arange(min(self.n_rows, 2))).column(position)[0]
            for row, cell in enumerate(top):
                if isinstance(cell, str) and "ImportId" in cell:
                    raise ValueError(
                        say(
                            "{} starts with Qualtrics's extra header rows, which hold the "
                            "questions and each ImportId. {}",
                            _DATA,
                            either(
                                f"Read the file with skiprows={list(range(1, row + 2))}.",
                                'Set layout = "qualtrics".',
                            ),
                        )
                    ) from None

    def misread_advice(self, expected: Sequence[Any] = ()) -> str:
        """Return advice if the header shows that a file was read with wrong options; else ""."""
        if self.header is None:
            return ""
        names = [str(name) for name in self.header]
        if any(mark in names[0] for mark in ("\x00", "\xff\xfe", "\xfe\xff")):
            return "The header looks like UTF-16: " + either(
                "read the file with encoding='utf-16'.", 'set encoding = "utf-16".'
            )
        if names[0].startswith("\xef\xbb\xbf"):
            return "The header starts with a byte-order mark: " + either(
                "read with encoding='utf-8-sig'.", 'set encoding = "utf-8-sig".'
            )
        for separator in ";\t|,":
            if len(names) == 1 and separator in names[0] and not names[0].startswith("sep="):
                remedy = either(
                    f"read the file with sep={separator!r}, and skiprows=",
                    f"set separator = {as_code(separator)}, and header_row",
                )
                text = "{} has one column, {}: {} if that line is a title."
                return say(text, _DATA, listing(names), remedy)
        wanted = {fold(str(name)) for name in expected}
        top = self.rows(np.arange(min(self.n_rows, _HEADER_SEARCH)))
        cells = (top.column(position)[0] for position in range(len(names)))
        in_rows = any(fold(str(cell)) in wanted for column in cells for cell in column)
        unnamed = sum(name.startswith(("Unnamed: ", "_duplicated_")) for name in names)
        if in_rows or 2 * unnamed >= len(names) or (len(names) == 1 and len(wanted) > 1):
            shape = "one column" if len(names) == 1 else "the columns"
            return say(
                "{} has {} {}, which looks like a title row read as the header: {} to the row of "
                "names.",
                _DATA,
                shape,
                listing(names, 4),
                either("read the file with skiprows= or header= set", "set header_row"),
            )
        return ""


def as_series(values: Any) -> pd.Series:
    """Convert one-dimensional values to a Series, keeping exact values and a type's order."""
    if isinstance(values, pd.Series):
        return _without_arrow_dictionary(values)
    if _is_polars_enum(values):
        order = values.dtype.categories.to_list()
        return pd.Series(pd.Categorical(values.to_list(), order, ordered=True), name=values.name)
    if isinstance(values, np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return _without_arrow_dictionary(pd.Series(values))
    # Anything else goes by Python objects, as one missing value turns integers into floats.
    objects = values.to_pylist() if hasattr(values, "to_pylist") else list(values)
    return pd.Series(objects, dtype=object, name=getattr(values, "name", None) or None)


def order_of(series: pd.Series) -> list[Any] | None:
    """Return the categories of an ordered Categorical, and None for any other Series."""
    is_ordered = isinstance(series.dtype, pd.CategoricalDtype) and series.dtype.ordered
    return series.dtype.categories.tolist() if is_ordered else None


def _is_polars_enum(values: Any) -> bool:
    return type(getattr(values, "dtype", None)).__name__ == "Enum"


def _without_arrow_dictionary(series: pd.Series) -> pd.Series:
    """Convert an Arrow dictionary, as Parquet returns it, back to a Categorical."""
    if not hasattr(getattr(series.dtype, "pyarrow_dtype", None), "ordered"):
        return series
    return series.array.__arrow_array__().to_pandas().set_axis(series.index).rename(series.name)


def _values(series: pd.Series) -> Any:
    """Return a column as a NumPy array if that loses nothing, and else as a pandas array."""
    dtype = series.dtype
    if isinstance(dtype, np.dtype):
        return series.to_numpy()
    if dtype.kind in "iuf":
        single = dtype.kind == "f" and getattr(dtype, "itemsize", 8) < 8
        return series.to_numpy(np.float32 if single else float, na_value=np.nan)
    return series.array


def _exact_integers(arrow_type: Any) -> Any:
    """Map 64-bit Arrow integers to a nullable type, as floats would round long IDs."""
    return pd.ArrowDtype(arrow_type) if str(arrow_type) in ("int64", "uint64") else None


def as_table(X: Any) -> Table:
    """Return ``X`` as a `Table`. A frame keeps its column types, and an array is validated.

    Raise ValueError if ``X`` is empty, or is a file's name, a dict or a LazyFrame.
    """
    if not is_frame(X) and hasattr(X, "column_names") and hasattr(X, "to_pandas"):
        X = X.to_pandas(types_mapper=_exact_integers)  # An Arrow table.
    if not is_frame(X):
        _refuse_near_frames(X)
        if np.ma.isMaskedArray(X):
            X = np.where(np.ma.getmaskarray(X), np.nan, X.astype(object))
        return Table(check_array(X, dtype=None, ensure_all_finite=False, input_name="X"))
    if 0 in X.shape:
        raise ValueError(f"X is empty, with shape {X.shape}. Pass at least one row of answers.")
    if isinstance(X, pd.DataFrame) and X.attrs:
        labels = X.attrs.get(VALUE_LABELS)
        view = pd.DataFrame(X)  # Without the attrs, which pandas would copy for every column.
        return Table(view, value_labels=labels if isinstance(labels, Mapping) else {})
    return Table(X)


def _refuse_near_frames(X: Any) -> None:
    """Raise for a path, a dict or a LazyFrame, and name the call that makes a frame of it."""
    if issparse(X):  # Some sparse matrices are dicts. scikit-learn has an error for them.
        return
    if isinstance(X, str | PathLike):
        kind, call = "a file's name", "skopls.read_answers(X), or pandas.read_csv(X)"
    elif isinstance(X, Mapping):
        kind, call = "a dict", "pandas.DataFrame(X)"
    elif isinstance(X, list | tuple) and X and isinstance(X[0], Mapping):
        kind, call = "a list of dicts", "pandas.DataFrame(X)"
    elif hasattr(type(X), "collect_schema"):
        kind, call = "a LazyFrame", "X.collect()"
    else:
        return
    raise ValueError(f"X is {kind}, but must be a table of answers. Pass {call}.")


def as_mapping(value: Any) -> Any:
    """Convert a Series that is indexed by names to a dict. Return anything else unchanged.

    A name that occurs several times maps to the list of its values. Integers count as names only if
    the index has a name and every value is a list.
    """
    if not isinstance(value, pd.Series):
        return value
    numbered = value.index.dtype.kind in "iu"
    if numbered and not (value.index.name and all(map(is_list_like, value))):
        return value
    if value.index.is_unique:
        return value.to_dict()
    return value.explode().groupby(level=0, sort=False).agg(list).to_dict()


def by_column(value: Any, table: Table, latents: Collection[Hashable] = ()) -> Any:
    """Convert a Series that is indexed by columns or blocks to a dict; leave others unchanged."""
    mapping = as_mapping(value)
    if mapping is value:
        return value
    names_columns = any(name in table.names or name in latents for name in mapping)
    holds_lists = any(map(is_list_like, mapping.values()))
    return mapping if names_columns or holds_lists else value


def as_pandas(matrix: Any) -> Any:
    """Convert a polars or Arrow matrix to a DataFrame or an array; leave others unchanged.

    The rows are labelled by the first column of text, or else like the columns. Without text, an
    unnamed or non-square matrix becomes an array.
    """
    is_polars_or_arrow = is_frame(matrix) or hasattr(matrix, "column_names")
    if isinstance(matrix, pd.DataFrame) or not is_polars_or_arrow:
        return matrix
    table = as_table(matrix)
    frame = pd.DataFrame({name: table.column(at)[0] for at, name in enumerate(table.names)})
    if text := [name for name in frame if isinstance(frame[name].iloc[0], str)]:
        return frame.set_index(text[0])
    unnamed = frame.columns[0] == "column_0"  # The name that polars makes up.
    if unnamed or frame.shape[0] != frame.shape[1]:
        return frame.to_numpy()
    return frame.set_axis(frame.columns)
