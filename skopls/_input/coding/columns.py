"""Factorize each column into its distinct answers, so that later steps need not visit each row."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import CACHE, Floats, Ints, chunks
from ..._core.data.answers import MISSING
from ..frames.table import Table, order_of
from .answer_keys import is_marked, is_missing, key, level_key

MAX_CATEGORIES = 101  # A slider from 0 to 100, and what a code of one byte can hold.
NOMINAL = "nominal"
_LARGEST = 1e100  # Beyond this, variances overflow.
_BYTE_MISSING = -128  # A missing value in a column of bytes.
_GLANCE = 1000  # A sample of this many rows nearly always shows that a column is continuous.


@dataclass(frozen=True)
class ColumnSettings:
    """A column's name, missing-value codes and declared categories."""

    name: Hashable
    missing: list[Hashable]  # The keys that mean no answer.
    stated: Any = None  # Its categories, if they are declared or were fitted.


@dataclass
class Coded:
    """A factorized column: its distinct values, and each row's index into them.

    A value's key is its normalized form, which different spellings of one answer share.
    """

    name: Hashable
    values: list[Any]  # As they are spelled in the data.
    keys: list[Any]  # Each value's `key`; None for a missing value, or one that is in no row.
    index: Ints  # -1 for no answer.
    order: list[Any] | None = None  # The labels of an ordered type.
    codes: dict[Any, Any] = field(default_factory=dict)  # The file's code of each label, by key.

    def answered(self) -> dict[Any, Any]:
        """Return the first spelling of each answer that occurs, by its key."""
        spelling: dict[Any, Any] = {}
        for identity, value in zip(self.keys, self.values, strict=True):
            if identity is not None:
                spelling.setdefault(identity, value)
        return spelling

    def coded(self) -> "Coded":
        """Return the column itself, as it is factorized already."""
        return self

    def counts(self, weights: Floats | None = None) -> dict[Any, float]:
        """Return the weighted number of rows with each answer, by its key."""
        levels = np.bincount(self.index.astype(np.intp) + 1, weights, len(self.keys) + 1)[1:]
        counts: dict[Any, float] = {}
        for identity, count in zip(self.keys, levels.tolist(), strict=True):
            if identity is not None:
                counts[identity] = counts.get(identity, 0) + count
        return counts

    @property
    def removed(self) -> list[float]:
        """The numbers in the column that were treated as missing values."""
        missing = (key(value) for value, k in zip(self.values, self.keys, strict=True) if k is None)
        numbers = (self.codes.get(identity, identity) for identity in missing)
        return [number for number in numbers if isinstance(number, int | float)]

    @property
    def n_answers(self) -> int:
        """The number of different answers."""
        return len(set(self.keys) - {None})


@dataclass
class Measured:
    """A continuous column, which has too many distinct numbers to factorize."""

    name: Hashable
    numbers: Floats  # NaN for no answer.
    removed: list[float] = field(default_factory=list)  # The numbers taken for no answer.

    def coded(self) -> Coded:
        """Factorize the column, however many distinct numbers it has."""
        return _factorize(ColumnSettings(self.name, []), self.numbers, None)


Column = Coded | Measured


def read_columns(
    table: Table, positions: Sequence[int], settings: Sequence[ColumnSettings]
) -> list[Column]:
    """Read the columns at ``positions``, each as `Coded` or, if it is continuous, as `Measured`.

    ``settings`` has one entry for each position. Small integers take a fast path through bytes.
    """
    raw = [
        _names_of_levels(table, position) if setting.stated == NOMINAL else table.column(position)
        for position, setting in zip(positions, settings, strict=True)
    ]
    numeric = {
        place: values
        for place, (values, _) in enumerate(raw)
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf"
    }
    as_bytes = dict(zip(numeric, _as_bytes(list(numeric.values()), table.n_rows), strict=True))
    columns: list[Column] = []
    for place, (setting, (values, order)) in enumerate(zip(settings, raw, strict=True)):
        if (small := as_bytes.get(place)) is not None:
            columns.append(_from_bytes(setting, *small))
        elif place in numeric and _too_many(values):
            columns.append(_measured(setting, values))
        else:
            codes = {key(label): code for code, label in table.labels_of(setting.name).items()}
            columns.append(
                replace(_factorize(setting, values, order), codes=codes if order else {})
            )
    return columns


def _names_of_levels(table: Table, position: int) -> tuple[Any, list[Any] | None]:
    """Return a nominal column's exact values, and their order if its type states one."""
    series = table.as_given(position)
    values = series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array
    return values, order_of(series)


def _too_many(numbers: np.ndarray) -> bool:
    """Return True if a column has more distinct numbers than a scale can have categories."""
    glance = numbers[:: max(len(numbers) // _GLANCE, 1)]
    most = MAX_CATEGORIES + 1  # NaN counts too.
    return len(pd.unique(glance)) > most or len(pd.unique(numbers)) > most


def _measured(settings: ColumnSettings, values: np.ndarray) -> Measured:
    """Return a copy of a continuous column, with NaN in place of its missing-value codes.

    Raise ValueError if a value is infinite or enormous.
    """
    numbers = values.astype(float)
    removed = []
    for number in settings.missing:
        if not isinstance(number, int | float):
            continue
        marked = numbers == number
        if number % 1:  # The column may have been float32, which rounds a fraction differently.
            marked |= numbers == float(np.float32(number))
        if marked.any():
            numbers[marked] = np.nan
            removed.append(number)
    _check_finite(settings.name, np.nanmax(np.abs(numbers), initial=0.0))
    return Measured(settings.name, numbers, removed)


def _as_bytes(columns: list[np.ndarray], n_rows: int) -> list[tuple[Ints, range] | None]:
    """Return, for each column, its values as int8 and the range from its lowest to its highest.

    NaN becomes `_BYTE_MISSING`. The entry is None for a column that holds anything but small whole
    numbers and NaN. Going by chunks of rows reads a row-major array once, and not once for each
    column.
    """
    small = np.empty((len(columns), n_rows), dtype=np.int8)
    fits = np.ones(len(columns), dtype=bool)
    for rows in chunks(n_rows, min(len(columns), 64), 2 * CACHE):
        if not fits.any():
            break
        chunk = np.array([column[rows] for column in columns])
        with np.errstate(invalid="ignore"):
            narrow = chunk.astype(np.int8)
        kept = (narrow == chunk) & (narrow != _BYTE_MISSING)
        if not kept.all():
            missing = np.isnan(chunk)
            fits &= (kept | missing).all(axis=1)
            narrow[missing] = _BYTE_MISSING
        small[:, rows] = narrow
    # Subtracting 1 wraps a missing value round to the top, out of the minimum's way.
    spans = zip((small - 1).min(axis=1).tolist(), small.max(axis=1).tolist(), strict=True)
    return [
        (row, range(low + 1, high + 1)) if ok else None
        for row, (low, high), ok in zip(small, spans, fits, strict=True)
    ]


def _from_bytes(settings: ColumnSettings, small: Ints, span: range) -> Coded:
    """Return an int8 column as `Coded`, finding its distinct values by a byte search.

    ``span`` is the range of its numbers. ``small`` is overwritten with each row's index.
    """
    data = small.tobytes()
    values = [value for value in span if value % 256 in data]
    if len(values) > np.iinfo(np.int8).max:  # Their places do not fit in a byte.
        return _factorize(settings, np.where(small == _BYTE_MISSING, np.nan, small), None)
    if len(values) == len(span) and _BYTE_MISSING % 256 not in data:
        small -= span.start
    else:
        old = bytes(value % 256 for value in (*values, _BYTE_MISSING))
        new = bytes(place % 256 for place in (*range(len(values)), MISSING))
        small[:] = np.frombuffer(data.translate(bytes.maketrans(old, new)), dtype=np.int8)
    keys = [None if value in settings.missing else value for value in values]
    return Coded(settings.name, values, keys, small)


def _factorize(settings: ColumnSettings, values: Any, order: list[Any] | None) -> Coded:
    """Return a column of any type as `Coded`, with the key None for each missing value.

    ``order`` lists the labels of an ordered type. An infinite number, or a value that cannot be an
    answer, is an error.
    """
    index, distinct = _distinct_values(settings, values)
    identify = level_key if settings.stated == NOMINAL else key
    keys = list(map(identify, distinct))
    # The missing-value code 9 must not remove a point of the scale such as "9 or more".
    stated = {k for k in map(key, order or ()) if not is_marked(k)}
    if settings.missing and isinstance(settings.stated, list):
        stated |= set(map(key, settings.stated))

    def is_answer(value: Any) -> bool:
        if key(value) is None:  # Among groups, "Nan" can be a name.
            return identify(value) is not None
        return not is_missing(key(value), settings.missing, stated)

    keys = [k if is_answer(value) else None for k, value in zip(keys, distinct, strict=True)]
    if order is not None:
        order = list(filter(is_answer, order))
    _check_finite(
        settings.name, max((abs(k) for k in keys if isinstance(k, int | float)), default=0)
    )
    narrow = index.astype(np.min_scalar_type(-len(keys) - 1))
    return Coded(settings.name, distinct, keys, narrow, order)


def _distinct_values(settings: ColumnSettings, values: Any) -> tuple[Ints, list[Any]]:
    """Return each row's index into the column's distinct values, and those values.

    The index is -1 for NaN or None. Raise ValueError for dates, durations and complex numbers,
    unless the column is nominal, and TypeError for cells that hold lists.
    """
    if values.dtype.kind in "cmM":  # Complex numbers, durations and dates.
        if settings.stated != NOMINAL:
            raise ValueError(
                f"Column {settings.name!r} holds {values.dtype} values, which are not answers. "
                "Leave it out of the blocks, or convert it to real numbers."
            )
        values = pd.Series(values).astype(object).map(str, na_action="ignore").to_numpy()
    try:
        index, distinct = pd.factorize(values)
    except TypeError as error:
        raise TypeError(
            f"Column {settings.name!r} holds a list or the like ({error}). Each answer in the X "
            "argument must be a string or a number."
        ) from None
    if isinstance(values, np.ndarray) and values.dtype in (np.float16, np.float32):
        distinct = distinct.astype(values.dtype).astype(str).astype(float)  # 0.2, not 0.20000000298
    return index, distinct.tolist()


def _check_finite(name: Hashable, largest: float) -> None:
    """Raise if a column's largest absolute value is infinite, or would overflow a variance."""
    if largest > _LARGEST:
        raise ValueError(
            f"Column {name!r} holds an infinite or enormous value ({largest:g}). Replace it with "
            "NaN if it is no answer, or else rescale the column."
        )
