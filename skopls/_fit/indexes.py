"""Build the pandas indexes of results from the user's names, in order and of any type."""

from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats


def labels(names: Iterable[Hashable], name: str | None = None) -> pd.Index:
    """Return a flat index of the names, in which a tuple stays one label."""
    names = tuple(names)
    if names and set(map(type, names)) == {str}:
        return _text_labels(names).copy(name, deep=True)
    return pd.Index(list(names), name=name, tupleize_cols=False)


@lru_cache(maxsize=64)
def _text_labels(names: tuple[str, ...]) -> pd.Index:
    """Return a cached index of strings, as a grid search needs the same one many times."""
    return pd.Index(list(names))


def label_pairs(pairs: Iterable[tuple[Any, ...]], *names: str) -> pd.MultiIndex:
    """Return a MultiIndex of tuples of any length, with one of ``names`` for each level.

    Each level's values keep their order of appearance, and are not sorted.
    """
    pairs = list(pairs)
    levels = []
    codes = []
    for depth in range(len(names)):
        code_of: dict[Hashable, int] = {}
        codes.append([code_of.setdefault(pair[depth], len(code_of)) for pair in pairs])
        levels.append(labels(code_of))
    return pd.MultiIndex(levels, codes, names=names)


def side_by_side(columns: dict[Hashable, pd.Series]) -> pd.DataFrame:
    """Join Series that have a MultiIndex as the columns of a table, with NaN for absent rows.

    The rows keep their order of first appearance.
    """
    rows = list(dict.fromkeys(row for column in columns.values() for row in column.index))
    index = label_pairs(rows, *next(iter(columns.values())).index.names)
    values = np.column_stack([column.reindex(index) for column in columns.values()])
    return pd.DataFrame(values, index, labels(columns))


def probability_frame(
    parts: list[Floats], scales: dict[Any, list[Any]], level: str, index: pd.Index
) -> pd.DataFrame:
    """Return several variables' probabilities as a table with (variable, category) columns.

    ``parts`` holds an array (n, K) for each variable in ``scales``, which lists the categories.
    ``level`` names the first level of the columns, and ``index`` labels the rows.
    """
    pairs = ((name, category) for name, scale in scales.items() for category in scale)
    values = np.hstack([np.empty((len(index), 0)), *parts])
    return pd.DataFrame(values, index, label_pairs(pairs, level, "category"), copy=False)


def with_own_labels(table: pd.DataFrame) -> pd.DataFrame:
    """Return a shallow copy of a table, whose index and columns can be renamed independently."""
    table = table.copy(deep=False)
    table.index = table.index.copy(deep=True)
    table.columns = table.columns.copy(deep=True)
    return table
