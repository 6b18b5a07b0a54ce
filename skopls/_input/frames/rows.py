"""Arguments with a value for each row: ``sample_weight``, ``groups`` and ``clusters``."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ..._core.data.answers import Answers
from ..missing.declared import MissingCodes
from ..scales.labels import is_missing, key
from .table import Table

_LARGE_COUNT = 20  # A median that population weights pass, and counts of respondents rarely reach.
_SMALL_TABLE = 30  # Up to this many rows may well be a table of counts.
_FEW_CLUSTERS = 20  # With fewer, a cluster bootstrap covers clearly less than its level.


def read_weights(sample_weight: Any, n_rows: int) -> Floats | None:
    """Return one finite, non-negative weight for each row, or None."""
    if sample_weight is None:
        return None
    try:
        weights = np.asarray(sample_weight, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            "sample_weight must hold numbers, with no missing value or text."
        ) from None
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(
            f"sample_weight has shape {weights.shape}, but X has {n_rows} rows. Give one weight "
            "for each row."
        )
    bad = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if len(bad):
        raise ValueError(
            f"sample_weight must be finite and not negative, but is {weights[bad[0]]} at position "
            f"{bad[0]}. Give a row the weight 0 to leave it out."
        )
    if not weights.any():
        raise ValueError("sample_weight is zero in every row. Give some rows a positive weight.")
    return weights


def are_frequencies(weights: Floats) -> bool:
    """Tell counts of respondents from survey weights, whose scale is arbitrary."""
    countable = weights.max() < 2**40  # Larger floats are whole only for lack of digits.
    return bool(countable and (weights % 1 == 0).all())


def check_counts(weights: Floats, answers: Answers) -> list[str]:
    """Return a warning if whole weights look like population weights, and not like counts."""
    if np.median(weights) < _LARGE_COUNT or answers.n_rows <= _SMALL_TABLE:
        return []
    # A table of counts lists each pattern of answers once, and has large counts only if it is full.
    n_patterns = np.unique(np.vstack([answers.codes, answers.numbers]), axis=1).shape[1]
    n_possible = math.prod(int(size) or answers.n_rows for size in answers.sizes)
    if n_patterns == answers.n_rows and 10 * n_patterns >= n_possible:
        return []
    return [
        f"sample_weight holds whole numbers, which count respondents, so n is {weights.sum():,.0f} "
        f"from {answers.n_rows:,} rows. If they are population weights, every standard error is "
        "far too small: pass sample_weight=w / w.mean()."
    ]


def read_grouping(
    given: Any, table: Table, argument: str, missing_values: Any = None
) -> tuple[Ints, list[Any]]:
    """Return each row's place among the labels, or -1 if it has none; and the labels, in order.

    ``given`` is a column's name, or one label for each row.
    """
    declared = MissingCodes.read(missing_values, table)
    missing_keys = []
    if isinstance(given, str | Integral):
        (position,) = table.locate([given], argument)
        values, order = table.column(position)
        missing_keys = declared.keys_of(table.names[position])
    elif np.ndim(given) == 1 and len(given) == table.n_rows:
        series = given if hasattr(given, "to_frame") else pd.Series(given)
        values, order = Table(series.to_frame()).column(0)
    else:
        raise ValueError(
            f"{argument} must be a column's name, or one label for each of the {table.n_rows} "
            f"rows; got shape {np.shape(given)}."
        )
    if isinstance(values, pd.Categorical):
        order = values.categories.tolist()

    index, distinct = pd.factorize(pd.Series(values))
    found = distinct.tolist()
    labels = [label for label in found if not is_missing(key(label), missing_keys)]
    labels.sort(key=_numbers_then_text if order is None else order.index)
    place_of = {label: place for place, label in enumerate(labels)}
    places = np.array([place_of.get(label, -1) for label in found] + [-1])
    return places[index], [_without_decimals(label) for label in labels]


def _numbers_then_text(label: Any) -> tuple[int, Any]:
    return (0, label) if isinstance(label, Real) else (1, str(label))


def _without_decimals(label: Any) -> Any:
    """Show 2.0 as 2, since a missing value turns a column of integers into floats."""
    return int(label) if isinstance(label, float) and label.is_integer() else label


def read_clusters(
    clusters: Any, table: Table, rows: Ints | slice, missing_values: Any
) -> tuple[Ints | None, list[str]]:
    """Return the cluster number of each of these ``rows``, and a warning if clusters are few."""
    if clusters is None:
        return None, []
    places, _ = read_grouping(clusters, table, "clusters", missing_values)
    places = places[rows]
    if n_unlabelled := (places < 0).sum():
        raise ValueError(
            f"clusters has no label for {n_unlabelled} rows. Give each a cluster of its own, or "
            "drop them."
        )
    used, numbers = np.unique(places, return_inverse=True)
    if len(used) < 2:
        raise ValueError("clusters holds one cluster, which cannot be resampled. Leave it out.")
    if len(used) >= _FEW_CLUSTERS:
        return numbers, []
    return numbers, [
        f"There are only {len(used)} clusters. Under {_FEW_CLUSTERS} give too narrow intervals."
    ]
