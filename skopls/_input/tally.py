"""A column's distinct numbers, and what its rows say about one end of them."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._core.arrays import Floats, divide
from .columns import Column, Measured
from .encoding import as_numbers
from .labels import all_numbers, codes, is_number, keys
from .scales import MAX_AUTO

_MOST_ROWS, _MOST_WITNESSES = 5000, 12


@dataclass
class Tally:
    """The numbers in one column. Rows are looked at only when a doubt needs them."""

    name: Hashable
    values: list[float]  # Sorted; of a long continuous column, those at both ends.
    rows: Callable[[], Floats]  # Each row's number, or NaN.
    weights: Floats | None = None  # How many respondents each row stands for.

    @classmethod
    def of(cls, column: Column, weights: Floats | None) -> Self | None:
        """Return the tally, unless the column's answers carry no numbers."""
        if isinstance(column, Measured):
            distinct = np.unique(column.numbers[~np.isnan(column.numbers)])
            ends = np.union1d(distinct[:MAX_AUTO], distinct[-MAX_AUTO:]).tolist()
            return cls(column.name, keys(ends), partial(np.asarray, column.numbers), weights)
        if column.keys and all_numbers(column.keys):  # The usual case, kept quick.
            return cls(column.name, sorted(set(column.keys)), partial(as_numbers, column), weights)
        given = list(set(column.keys) - {None})
        if numbers := codes(given):
            number_of = dict(zip(given, numbers, strict=True))
        else:
            number_of = _between_numbers(keys(column.order or []))
        levels = list(map(number_of.get, column.keys))
        if not (values := sorted({number for number in levels if number is not None})):
            return None
        return cls(
            column.name,
            values,
            lambda: np.array([*levels, None], float).take(column.index),
            weights,
        )

    @classmethod
    def of_counts(cls, name: Hashable, counts: Mapping[float, float]) -> Self:
        """Return the tally of a table of counts."""
        rows = partial(np.array, list(counts), float)
        return cls(name, sorted(counts), rows, np.array(list(counts.values())))

    @cached_property
    def numbers(self) -> Floats:
        """Each row's number, or NaN."""
        return self.rows()

    def count(self, values: Iterable[float] | None = None) -> float:
        """Count the respondents who gave one of these numbers, or any."""
        marked = ~np.isnan(self.numbers) if values is None else np.isin(self.numbers, list(values))
        return float(marked.sum() if self.weights is None else self.weights @ marked)

    @cached_property
    def normal_scores(self) -> Floats:
        """The normal quantile of each row's rank, in rows spread over the column; 0 for a gap."""
        ranks = pd.Series(self.thinned).rank().to_numpy()
        return np.nan_to_num(ndtri(ranks / (np.isfinite(ranks).sum() + 1)))

    @property
    def thinned(self) -> Floats:
        """The numbers of a bounded sample of the rows."""
        return self.numbers[:: 1 + len(self.numbers) // _MOST_ROWS]


def _between_numbers(order: list[Any]) -> dict[Any, float]:
    """Infer an ordered type's numbers from the bare ones in it: Low, 2, 3, High, 99."""
    bare = [(place, k) for place, k in enumerate(order) if is_number(k)]
    if not bare:
        return {}
    anchor, number_of = bare[0], {}
    for place, identity in enumerate(order):
        anchor = (place, identity) if is_number(identity) else anchor
        number_of[identity] = anchor[1] + place - anchor[0]
    return number_of


def out_of_line(
    tally: Tally, end: Sequence[float], edge: float, witnesses: Sequence[Tally]
) -> tuple[float, float]:
    """Ask the other items whether the rows at this ``end`` lie beyond those at the ``edge``.

    Returns a t-value, positive if they fall short of the edge, and the log-likelihood ratio of
    "they are average rows" to "they continue the line". Both are 0 if nothing can tell.
    """
    numbers, own = tally.thinned, tally.normal_scores
    outer, beside = np.isin(numbers, end), numbers == edge
    inner = ~outer & ~np.isnan(numbers)
    # A witness has the same rows, and not the same code in nearly all of these.
    witnesses = [
        other
        for other in witnesses[:_MOST_WITNESSES]
        if other.weights is tally.weights
        and (np.isin(other.thinned, end) != outer).sum() > 0.25 * outer.sum()
    ]
    if not (witnesses and outer.any() and beside.any() and np.ptp(own[inner]) > 0):
        return 0.0, 0.0
    x = (own - own[inner].mean()) * (1 if end[0] > edge else -1)
    others = np.array([witness.normal_scores for witness in witnesses])
    others -= others[:, inner].mean(axis=1, keepdims=True)
    spread, n = x[inner] @ x[inner], inner.sum()
    related = divide(
        others[:, inner] @ x[inner], np.sqrt(spread * (others[:, inner] ** 2).sum(axis=1)), 0.0
    )
    y = np.where(np.abs(related) * np.sqrt(n) > 3, related, 0.0) @ others
    if not (variance := y[inner].var()) > 0:
        return 0.0, 0.0
    seen, reach, size = y[outer].mean(), x[outer].mean(), outer.sum()
    t = (y[beside].mean() - seen) / np.sqrt(variance * (1 / size + 1 / beside.sum()))
    on_line = reach * (x[inner] @ y[inner]) / spread
    noise = variance * (1 / size + 1 / n)
    ratio = (seen - on_line) ** 2 / (noise + variance * reach**2 / spread) - seen**2 / noise
    return float(t), float(ratio / 2)
