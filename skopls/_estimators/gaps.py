"""Follow missing answers through a pipeline's steps, to find the cells that were imputed."""

from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline

from .._core.arrays import Bools, Ints
from .._input.frames.table import Table, as_table, is_frame

# By a column's position, a mask of the rows that gave no answer, or None if those are unknown.
# A column without gaps is left out.
Gaps: TypeAlias = dict[int, Bools | None]


def transform_with_gaps(step: Any, X: Any, gaps: Gaps) -> tuple[Any, Gaps]:
    """Return a fitted step's output, and its cells that were missing before any part of the step.

    ``gaps`` are the cells of ``X`` that were missing before earlier steps.
    """
    if isinstance(step, Pipeline):
        for _, part in step.steps:
            X, gaps = transform_with_gaps(part, X, gaps)
        return X, gaps
    if not hasattr(step, "transform"):  # It is "passthrough", or acts only in training.
        return X, gaps
    output = step.transform(X)
    if isinstance(step, FeatureUnion):
        return output, _through_union(step, X, gaps)
    before = _table_or_none(X)
    if before is not None and isinstance(step, ColumnTransformer):
        return output, _through_branches(step, X, before, gaps)
    after = _table_or_none(output)
    if before is None or after is None:
        # Any earlier gap may now be in any column.
        return output, dict.fromkeys(range(_width(output))) if gaps else {}
    return output, _through_step(step, before, after, gaps)


def _table_or_none(X: Any) -> Table | None:
    """Return ``X`` as a table, or None if it is something else, such as a sparse matrix."""
    try:
        return as_table(X)
    except (TypeError, ValueError):
        return None


def _width(output: Any) -> int:
    """Return the number of columns of a step's output, of which a vector has one."""
    return (*np.shape(output), 1, 1)[1]


def _through_union(step: FeatureUnion, X: Any, gaps: Gaps) -> Gaps:
    """Return the gaps of a FeatureUnion's output, by following each of its transformers."""
    inherited: Gaps = {}
    start = 0
    for _, transformer in step.transformer_list:
        if transformer != "drop":
            output, own = transform_with_gaps(transformer, X, gaps)
            inherited |= {start + k: mask for k, mask in own.items()}
            start += _width(output)
    return inherited


def _through_branches(step: ColumnTransformer, X: Any, before: Table, gaps: Gaps) -> Gaps:
    """Return the gaps of a ColumnTransformer's output, by following each of its transformers."""
    names = list(getattr(step, "feature_names_in_", before.names))
    in_X = [before.names.index(name) if name in before.names else k for k, name in enumerate(names)]
    by_name = pd.Series(in_X, names)
    inherited: Gaps = {}
    for name, transformer, columns in step.transformers_:
        span = step.output_indices_[name]
        if span.start == span.stop or np.isscalar(columns):  # Dropped, or a text to vectorize.
            continue
        if isinstance(columns, slice):
            keys = [columns.start, columns.stop]
        else:  # pandas would align a Series, and read a tuple as several axes.
            keys = columns = list(columns)
        selector = by_name.loc if any(isinstance(k, str) for k in keys) else by_name.iloc
        positions = selector[columns].tolist()
        own = {k: gaps[position] for k, position in enumerate(positions) if position in gaps}
        _, own = transform_with_gaps(transformer, _select(X, positions), own)
        inherited |= {span.start + k: mask for k, mask in own.items()}
    return inherited


def _select(X: Any, positions: list[int]) -> Any:
    """Return some columns of a table, in the container in which a ColumnTransformer passes them."""
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, positions]
    return (X if is_frame(X) or hasattr(X, "shape") else np.array(X, dtype=object))[:, positions]


def _through_step(step: Any, before: Table, after: Table, gaps: Gaps) -> Gaps:
    """Return the gaps of a single transformer's output, given the ``gaps`` of its input.

    A column without a known source may descend from any other, so its gaps are unknown if any cell
    of the input had been imputed.
    """
    code = getattr(step, "missing_values", None)  # An imputer's, which need not be NaN.
    codes = [code] if np.isscalar(code) else []
    known: Gaps = {}
    has_imputed = False
    for position in range(len(before.names)):
        column, earlier = before.as_given(position), gaps.get(position, False)
        is_missing = (column.isna() | column.isin(codes)).to_numpy()
        if earlier is None:
            known[position], has_imputed = None, True
        elif (is_gap := is_missing | earlier).any():
            known[position] = is_gap
            has_imputed |= (is_gap != is_missing).any()
    if not known:
        return {}

    rows = _source_rows(before, after)
    inherited: Gaps = {}
    for position, source in enumerate(_source_columns(step, before, after)):
        if source is None and rows is not None and _is_kept(before, after, position, rows, known):
            source = position
        if source is not None and source not in known:
            continue
        if source is not None and rows is not None and (mask := known[source]) is not None:
            inherited[position] = mask[rows]
        elif has_imputed:
            inherited[position] = None
    return inherited


def _is_kept(before: Table, after: Table, position: int, rows: Ints | slice, gaps: Gaps) -> bool:
    """Return True if the column at ``position`` holds the same answers before and after a step.

    That identifies a column which has lost its name. The cells in ``gaps`` are not compared.
    """
    is_gap = gaps.get(position, np.zeros(before.n_rows, dtype=bool))
    if position >= len(before.names) or is_gap is None or is_gap[rows].all():
        return False
    old, new = before.as_given(position).iloc[rows], after.as_given(position)
    old, new = (pd.Series(k.to_numpy(object)[~is_gap[rows]], dtype=object) for k in (old, new))
    return old.equals(new)


def _source_rows(before: Table, after: Table) -> Ints | slice | None:
    """Return the position in ``before`` of each row of ``after``, or None if that is unknown."""
    rows: Ints | slice = slice(None)
    # A step that drops or sorts rows shows that in the index, unless it makes a new one.
    if before.index.is_unique and not after.index.equals(pd.RangeIndex(after.n_rows)):
        positions = before.index.get_indexer(after.index)
        rows = positions if positions.min() >= 0 else rows
    return rows if len(before.index[rows]) == after.n_rows else None


def _source_columns(step: Any, before: Table, after: Table) -> list[int | None]:
    """Return, for each column of ``after``, the position of its namesake in ``before``, or None.

    A prefix such as ``"imputer__"``, which a wrapped ColumnTransformer adds, is no part of a name.
    """
    names = after.header
    if names is None:
        with suppress(AttributeError):  # A step may lack the method.
            names = list(step.get_feature_names_out())
    positions = {name: position for position, name in enumerate(before.names)}
    if not all(isinstance(name, str) for name in before.names):  # scikit-learn renames these.
        positions = {f"x{position}": position for position in positions.values()} | positions
    sources = []
    for name in [None] * len(after.names) if names is None else names:
        source = name
        while source not in positions and "__" in str(source):
            source = str(source).partition("__")[2]
        sources.append(positions.get(source))
    return sources
