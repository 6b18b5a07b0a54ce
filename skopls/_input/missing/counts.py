"""A column's distinct numeric values, and a test of whether an end of its scale is an answer."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..._core.arrays import Bools, Floats, divide
from ..coding.answer_keys import all_numbers, codes, is_number, keys
from ..coding.categories import MAX_AUTO
from ..coding.columns import Coded, Column, Measured

_MOST_ROWS = 5000  # More rows, or more items, add time and hardly any evidence.
_MOST_ITEMS = 12
_RELATED = 3  # Standard errors by which another item must correlate, to count as evidence.
_OWN_ROWS = 0.25  # An item with the same code in all but this share of those rows adds no evidence.


@dataclass
class Counts:
    """The distinct numeric values of one column, with lazy access to its rows and their counts."""

    name: Hashable
    values: list[float]  # Sorted; of a long continuous column, those at both ends.
    rows: Callable[[slice], Floats]  # Returns the values of a slice of rows, with NaN if missing.
    n_rows: int
    weights: Floats | None = None  # How many respondents each row stands for.

    @classmethod
    def of(cls, column: Column, weights: Floats | None) -> Self | None:
        """Return the `Counts` of a column, or None if its answers have no numeric codes."""
        if isinstance(column, Measured):
            distinct = np.unique(column.numbers[~np.isnan(column.numbers)])
            ends = np.union1d(distinct[:MAX_AUTO], distinct[-MAX_AUTO:]).tolist()
            return cls(
                column.name, keys(ends), column.numbers.__getitem__, len(column.numbers), weights
            )
        levels = column.keys if all_numbers(column.keys) else _numbers_of_labels(column)
        if not (values := sorted({number for number in levels if number is not None})):
            return None
        return cls(
            column.name,
            values,
            lambda rows: np.array([*levels, None], float).take(column.index[rows]),
            len(column.index),
            weights,
        )

    @classmethod
    def of_table(cls, name: Hashable, counts: Mapping[float, float]) -> Self:
        """Return the `Counts` of a frequency table, given as ``{value: count}``."""
        rows = np.array(list(counts), float)
        return cls(
            name, sorted(counts), rows.__getitem__, len(rows), np.array(list(counts.values()))
        )

    @cached_property
    def numbers(self) -> Floats:
        """Each row's numeric value, or NaN for a missing one."""
        return self.rows(slice(None))

    def count(self, values: Iterable[float] | None = None) -> float:
        """Return the weighted number of rows with one of these values, or with any answer."""
        marked = ~np.isnan(self.numbers) if values is None else np.isin(self.numbers, list(values))
        return float(marked.sum() if self.weights is None else self.weights @ marked)

    @cached_property
    def normal_scores(self) -> Floats:
        """The rank-based normal scores of the `thinned` rows, with 0 for a missing value."""
        ranks = pd.Series(self.thinned).rank().to_numpy()
        return np.nan_to_num(ndtri(ranks / (np.isfinite(ranks).sum() + 1)))

    @cached_property
    def thinned(self) -> Floats:
        """The values of an evenly spaced subsample of at most 5,000 rows."""
        return self.rows(slice(None, None, 1 + self.n_rows // _MOST_ROWS))


def _numbers_of_labels(column: Coded) -> list[float | None]:
    """Return the numeric code of each of a column's distinct answers, or None where it has none."""
    labels = list(set(column.keys) - {None})
    if column.codes and all(is_number(column.codes.get(label)) for label in labels):
        number_of = column.codes
    elif numbers := codes(labels):
        number_of = dict(zip(labels, numbers, strict=True))
    else:
        number_of = _between_numbers(keys(column.order or []))
    return list(map(number_of.get, column.keys))


def _between_numbers(order: list[Any]) -> dict[Any, float]:
    """Return {answer key: code} for an ordered scale such as Low, 2, 3, High, 99.

    A label's code is counted off from the last number before it, or else from the first number. The
    result is empty if the scale has no number.
    """
    bare = [(place, k) for place, k in enumerate(order) if is_number(k)]
    if not bare:
        return {}
    anchor = bare[0]
    number_of = {}
    for place, identity in enumerate(order):
        anchor = (place, identity) if is_number(identity) else anchor
        number_of[identity] = anchor[1] + place - anchor[0]
    return number_of


class Evidence(NamedTuple):
    """Two statistics on whether an end of a scale is a missing-value code. Zero is no evidence.

    The suspected value is compared with the other items, in the rows that hold it.
    """

    # A t-value, positive if the end's rows are less extreme on other items than the next point's.
    shortfall: float = 0.0
    # The log-likelihood ratio of "they are average rows" to "they continue the scale".
    log_ratio: float = 0.0


def ask_other_items(
    column: Counts, end: Sequence[float], edge: float, others: Sequence[Counts]
) -> Evidence:
    """Return the `Evidence` that an end of a column's scale is a code, from correlated items.

    Respondents who truly answer 6 on one item answer higher elsewhere than those who answer 5.
    Respondents who decline with a 6 answer like everybody else. ``end`` holds the suspected values,
    and ``edge`` is the nearest point of the scale. Both statistics are 0 if none of the ``others``
    is informative.
    """
    at_end = np.isin(column.thinned, end)
    at_edge = column.thinned == edge
    inner = ~at_end & ~np.isnan(column.thinned)
    others = [
        other
        for other in others[:_MOST_ITEMS]
        if other.weights is column.weights  # It has the same rows.
        and (np.isin(other.thinned, end) != at_end).sum() > _OWN_ROWS * at_end.sum()
    ]
    scores = column.normal_scores
    if not (others and at_end.any() and at_edge.any() and np.ptp(scores[inner]) > 0):
        return Evidence()
    outward = 1 if end[0] > edge else -1
    x = outward * (scores - scores[inner].mean())
    y = _related_sum(x, others, inner)
    variance = y[inner].var()
    if not variance > 0:
        return Evidence()

    end_mean = y[at_end].mean()
    std_error = np.sqrt(variance * (1 / at_end.sum() + 1 / at_edge.sum()))
    shortfall = (y[at_edge].mean() - end_mean) / std_error

    # If the end continues the scale, its rows lie on the regression of y on x in the other rows.
    sum_of_squares = x[inner] @ x[inner]
    predicted = x[at_end].mean() * (x[inner] @ y[inner]) / sum_of_squares
    error_if_average = variance * (1 / at_end.sum() + 1 / inner.sum())
    error_if_on_line = error_if_average + variance * x[at_end].mean() ** 2 / sum_of_squares
    misfit_if_on_line = (end_mean - predicted) ** 2 / error_if_on_line
    misfit_if_average = end_mean**2 / error_if_average
    return Evidence(float(shortfall), float(misfit_if_on_line - misfit_if_average) / 2)


def _related_sum(x: Floats, others: Sequence[Counts], rows: Bools) -> Floats:
    """Return each row's sum of the other items' normal scores, weighted by correlation with x.

    The correlations are taken over the marked ``rows``, and one that is not significant counts as
    0.
    """
    scores = np.array([other.normal_scores for other in others])
    scores -= scores[:, rows].mean(axis=1, keepdims=True)
    norms = np.sqrt((x[rows] @ x[rows]) * (scores[:, rows] ** 2).sum(axis=1))
    correlation = divide(scores[:, rows] @ x[rows], norms, 0.0)
    is_clear = np.abs(correlation) * np.sqrt(rows.sum()) > _RELATED
    return np.where(is_clear, correlation, 0.0) @ scores
