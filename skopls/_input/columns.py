"""Reduce each column to its distinct answers, so that the rest of the reading is cheap."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import CACHE, Floats, Ints, chunks
from .labels import is_marked, is_missing, key
from .table import Table

MAX_CATEGORIES = 101
NOMINAL = "nominal"
_LARGEST = 1e100  # Beyond this, variances overflow.
_BYTE_GAP = -128


@dataclass(frozen=True)
class Heading:
    """What is known of a column before it is read."""

    name: Hashable
    missing: list[Hashable]  # The keys that mean no answer.
    stated: Any = None  # Its categories, if they are declared or were fitted.


@dataclass
class Coded:
    """A column as its distinct values, and each row's place among them."""

    name: Hashable
    values: list[Any]  # As written.
    keys: list[Any]  # As identified; None for no answer, or for a value in no row.
    index: Ints  # -1 for no answer.
    order: list[Any] | None = None  # The labels of an ordered type.

    def answered(self) -> dict[Any, Any]:
        """Map the key of each answer given to its first spelling."""
        pairs = zip(self.keys[::-1], self.values[::-1], strict=True)
        return dict(reversed({k: value for k, value in pairs if k is not None}.items()))

    def counts(self, weights: Floats | None = None) -> dict[Any, float]:
        """Count the rows that give each answer, by its key."""
        levels = np.bincount(self.index.astype(np.intp) + 1, weights, len(self.keys) + 1)[1:]
        counts: dict[Any, float] = {}
        for identity, count in zip(self.keys, levels.tolist(), strict=True):
            if identity is not None:
                counts[identity] = counts.get(identity, 0) + count
        return counts

    @property
    def removed(self) -> list[float]:
        """The numbers that were taken for no answer."""
        found = (key(value) for value, k in zip(self.values, self.keys, strict=True) if k is None)
        return [number for number in found if isinstance(number, int | float)]


@dataclass
class Measured:
    """A column of too many different numbers to list."""

    name: Hashable
    numbers: Floats  # NaN for no answer.
    removed: list[float] = field(default_factory=list)  # The numbers taken for no answer.

    def coded(self) -> Coded:
        """List the numbers after all."""
        return _factorize(Heading(self.name, []), self.numbers, None)


Column = Coded | Measured


def read_columns(
    table: Table, positions: Sequence[int], headings: Sequence[Heading]
) -> list[Column]:
    """Read columns by the cheapest route that each allows."""
    raw = [table.column(position) for position in positions]
    numeric = {
        place: values
        for place, (values, _) in enumerate(raw)
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf"
    }
    as_bytes = dict(zip(numeric, _as_bytes(list(numeric.values()), table.n_rows), strict=True))
    columns: list[Column] = []
    for place, (heading, (values, order)) in enumerate(zip(headings, raw, strict=True)):
        if (small := as_bytes.get(place)) is not None:
            columns.append(_from_bytes(heading, *small))
        elif place in numeric and _too_many(values):
            columns.append(_measured(heading, values))
        else:
            columns.append(_factorize(heading, values, order))
    return columns


def _too_many(numbers: np.ndarray) -> bool:
    """Tell whether there are too many different numbers to list; a glance is usually enough."""
    glance = numbers[:: max(len(numbers) // 1000, 1)]
    return any(len(pd.unique(part)) > MAX_CATEGORIES + 1 for part in (glance, numbers))


def _measured(heading: Heading, values: np.ndarray) -> Measured:
    numbers, removed = values.astype(float), []
    for number in heading.missing:
        if isinstance(number, int | float):
            marked = numbers == number
            if number % 1 and abs(number) < 1e30:
                marked |= numbers == float(np.float32(number))
            if marked.any():
                numbers[marked] = np.nan
                removed.append(number)
    _check_finite(heading.name, np.nanmax(np.abs(numbers), initial=0.0))
    return Measured(heading.name, numbers, removed)


def _as_bytes(columns: list[np.ndarray], n_rows: int) -> list[tuple[Ints, range] | None]:
    """Narrow the columns that hold only small whole numbers and NaN, as most surveys do.

    Each comes with the range of its numbers. Going by chunks of rows reads a row-major array once,
    and not once for each column.
    """
    small = np.empty((len(columns), n_rows), dtype=np.int8)
    fits = np.ones(len(columns), dtype=bool)
    for rows in chunks(n_rows, min(len(columns), 64), 2 * CACHE):
        if not fits.any():
            break
        chunk = np.array([column[rows] for column in columns])
        with np.errstate(invalid="ignore"):
            narrow = chunk.astype(np.int8)
        kept = (narrow == chunk) & (narrow != _BYTE_GAP)
        if not kept.all():
            gaps = np.isnan(chunk)
            fits &= (kept | gaps).all(axis=1)
            narrow[gaps] = _BYTE_GAP
        small[:, rows] = narrow
    # Subtracting 1 wraps a gap round to the top, out of the minimum's way.
    spans = zip((small - 1).min(axis=1).tolist(), small.max(axis=1).tolist(), strict=True)
    return [
        (row, range(low + 1, high + 1)) if ok else None
        for row, (low, high), ok in zip(small, spans, fits, strict=True)
    ]


def _from_bytes(heading: Heading, small: Ints, span: range) -> Coded:
    """List a narrowed column's values by byte search, and turn it into its index in place."""
    data = small.tobytes()
    values = [value for value in span if value % 256 in data]
    if len(values) > 127:
        return _factorize(heading, np.where(small == _BYTE_GAP, np.nan, small), None)
    if len(values) == len(span) and _BYTE_GAP % 256 not in data:
        small -= span.start
    else:
        old = bytes(value % 256 for value in (*values, _BYTE_GAP))
        places = bytes.maketrans(old, bytes([*range(len(values)), 255]))
        small[:] = np.frombuffer(data.translate(places), dtype=np.int8)
    missing = heading.missing
    keys = [None if value in missing else value for value in values] if missing else values
    return Coded(heading.name, values, keys, small)


def _factorize(heading: Heading, values: Any, order: list[Any] | None) -> Coded:
    """List the values of a column of any type."""
    name, missing = heading.name, heading.missing
    if values.dtype.kind in "cmM":
        if heading.stated != NOMINAL:
            raise ValueError(
                f"Column {name!r} holds {values.dtype} values, which are not answers. Leave it out "
                "of the blocks, or convert it to real numbers."
            )
        values = pd.Series(values).astype(object).map(str, na_action="ignore").to_numpy()
    try:
        index, distinct = pd.factorize(values)
    except TypeError as error:
        raise TypeError(
            f"Column {name!r} holds a list or the like ({error}). Each answer in the X argument "
            "must be a string or a number."
        ) from None
    if isinstance(values, np.ndarray) and values.dtype in (np.float16, np.float32):
        distinct = distinct.astype(values.dtype).astype(str).astype(float)  # 0.2, not 0.20000000298
    distinct = distinct.tolist()
    keys = list(map(key, distinct))
    if missing:
        stated = {k for k in map(key, order or ()) if not is_marked(k)}
        stated |= set(map(key, heading.stated)) if isinstance(heading.stated, list) else set()
        keys = [None if is_missing(k, missing, stated) else k for k in keys]
        if order is not None:
            order = [label for label in order if not is_missing(key(label), missing, stated)]
    _check_finite(name, max((abs(k) for k in keys if isinstance(k, int | float)), default=0))
    if order is not None:
        order = [label for label in order if key(label) is not None]
    return Coded(name, distinct, keys, index.astype(np.min_scalar_type(-len(keys) - 1)), order)


def _check_finite(name: Hashable, largest: float) -> None:
    if largest > _LARGEST:
        raise ValueError(
            f"Column {name!r} holds an infinite or enormous value ({largest:g}). Replace it with "
            "NaN if it is no answer, or else rescale the column."
        )
