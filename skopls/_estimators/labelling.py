"""Put users' names on results, in the model's order and whatever their type."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd


def labels(names: Iterable[Hashable], name: str | None = None) -> pd.Index:
    """Make a flat index, even of tuples."""
    return pd.Index(list(names), name=name, tupleize_cols=False)


def label_pairs(pairs: Iterable[tuple[Any, ...]], *names: str) -> pd.MultiIndex:
    """Make an index of several levels that keeps the order given."""
    pairs = list(pairs)
    levels = [list(dict.fromkeys(pair[level] for pair in pairs)) for level in range(len(names))]
    codes = [[level.index(pair[i]) for pair in pairs] for i, level in enumerate(levels)]
    return pd.MultiIndex([labels(level) for level in levels], codes, names=names)


def side_by_side(columns: dict[Hashable, pd.Series]) -> pd.DataFrame:
    """Align series on the union of their rows, in order of appearance."""
    rows = list(dict.fromkeys(row for column in columns.values() for row in column.index))
    index = label_pairs(rows, *next(iter(columns.values())).index.names)
    values = np.column_stack([column.reindex(index) for column in columns.values()])
    return pd.DataFrame(values, index, labels(columns))
