"""Put users' names on results, in the model's order and whatever their type."""

from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats


def labels(names: Iterable[Hashable], name: str | None = None) -> pd.Index:
    """Make a flat index, even of tuples."""
    names = tuple(names)
    if names and set(map(type, names)) == {str}:
        return _text_labels(names).copy(name, deep=True)
    return pd.Index(list(names), name=name, tupleize_cols=False)


@lru_cache(maxsize=64)
def _text_labels(names: tuple[str, ...]) -> pd.Index:
    """Build an index of text once, as that is slow, and a search refits the same names."""
    return pd.Index(list(names))


def label_pairs(pairs: Iterable[tuple[Any, ...]], *names: str) -> pd.MultiIndex:
    """Make an index of several levels that keeps the order given."""
    pairs = list(pairs)
    levels = []
    codes = []
    for depth in range(len(names)):
        code_of: dict[Hashable, int] = {}
        codes.append([code_of.setdefault(pair[depth], len(code_of)) for pair in pairs])
        levels.append(labels(code_of))
    return pd.MultiIndex(levels, codes, names=names)


def side_by_side(columns: dict[Hashable, pd.Series]) -> pd.DataFrame:
    """Align series on the union of their rows, in order of appearance."""
    rows = list(dict.fromkeys(row for column in columns.values() for row in column.index))
    index = label_pairs(rows, *next(iter(columns.values())).index.names)
    values = np.column_stack([column.reindex(index) for column in columns.values()])
    return pd.DataFrame(values, index, labels(columns))


def probability_frame(
    parts: list[Floats], scales: dict[Any, list[Any]], level: str, index: pd.Index
) -> pd.DataFrame:
    """Put the category probabilities of several variables side by side."""
    pairs = ((name, category) for name, scale in scales.items() for category in scale)
    values = np.hstack([np.empty((len(index), 0)), *parts])
    return pd.DataFrame(values, index, label_pairs(pairs, level, "category"), copy=False)


def with_own_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose labels no other shares, so that renaming them in place is safe."""
    table = table.copy(deep=False)
    table.index = table.index.copy(deep=True)
    table.columns = table.columns.copy(deep=True)
    return table
