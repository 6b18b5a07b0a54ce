"""A column's distinct numbers and their counts, and what other items say about their rows."""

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
_RELATED = 3  # Standard errors by which another item must correlate, to be asked.
_OWN_ROWS = 0.25  # An item that has the same code in all but this share of the rows knows no more.


@dataclass
class Counts:
    """The numbers in one column. Rows are looked at only when a rule needs them."""

    name: Hashable
    values: list[float]  # Sorted; of a long continuous column, those at both ends.
    rows: Callable[[slice], Floats]  # Gives some rows' numbers, or NaN.
    n_rows: int
    weights: Floats | None = None  # How many respondents each row stands for.

    @classmethod
    def of(cls, column: Column, weights: Floats | None) -> Self | None:
        """Return a column's counts, unless the column's answers carry no numbers."""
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
        """Take the counts from a table of them, in place of rows."""
        rows = np.array(list(counts), float)
        return cls(
            name, sorted(counts), rows.__getitem__, len(rows), np.array(list(counts.values()))
        )

    @cached_property
    def numbers(self) -> Floats:
        """Each row's number, or NaN."""
        return self.rows(slice(None))

    def count(self, values: Iterable[float] | None = None) -> float:
        """Count the respondents who gave one of these numbers, or any."""
        marked = ~np.isnan(self.numbers) if values is None else np.isin(self.numbers, list(values))
        return float(marked.sum() if self.weights is None else self.weights @ marked)

    @cached_property
    def normal_scores(self) -> Floats:
        """The normal quantile of each rank in the `thinned` rows; 0 for a missing value."""
        ranks = pd.Series(self.thinned).rank().to_numpy()
        return np.nan_to_num(ndtri(ranks / (np.isfinite(ranks).sum() + 1)))

    @cached_property
    def thinned(self) -> Floats:
        """The numbers of a bounded sample of the rows."""
        return self.rows(slice(None, None, 1 + self.n_rows // _MOST_ROWS))


def _numbers_of_labels(column: Coded) -> list[float | None]:
    """Return the number that each of a column's values stands for, if any."""
    given = list(set(column.keys) - {None})
    if column.codes and all(is_number(column.codes.get(label)) for label in given):
        number_of = column.codes
    elif numbers := codes(given):
        number_of = dict(zip(given, numbers, strict=True))
    else:
        number_of = _between_numbers(keys(column.order or []))
    return list(map(number_of.get, column.keys))


def _between_numbers(order: list[Any]) -> dict[Any, float]:
    """Infer an ordered type's numbers from the bare ones in it: Low, 2, 3, High, 99."""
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
    """What other items say about the rows at one end of a column. Zeros say nothing."""

    # A t-value, positive if those rows fall short of the rows at the point next to them.
    shortfall: float = 0.0
    # The log-likelihood ratio of "they are average rows" to "they continue the scale".
    log_ratio: float = 0.0


def ask_other_items(
    column: Counts, end: Sequence[float], edge: float, others: Sequence[Counts]
) -> Evidence:
    """Compare the rows at this ``end`` with those at the ``edge`` next to it, on other items.

    Respondents who truly answer 6 on one item answer higher elsewhere than those who answer 5.
    Respondents who decline with a 6 answer like everybody else.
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
    """Sum the items that clearly correlate with ``x`` in these rows, each times its correlation."""
    scores = np.array([other.normal_scores for other in others])
    scores -= scores[:, rows].mean(axis=1, keepdims=True)
    norms = np.sqrt((x[rows] @ x[rows]) * (scores[:, rows] ** 2).sum(axis=1))
    correlation = divide(scores[:, rows] @ x[rows], norms, 0.0)
    is_clear = np.abs(correlation) * np.sqrt(rows.sum()) > _RELATED
    return np.where(is_clear, correlation, 0.0) @ scores
