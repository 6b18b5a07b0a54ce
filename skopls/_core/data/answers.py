"""A survey as arrays of category codes and continuous values, the input of all estimation."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints

MISSING = -1  # The category code of a missing value.


@dataclass(frozen=True)
class CodedAnswers:
    """The answers of n respondents to p items, with the items along the first axis."""

    codes: Ints  # (p, n) int8 category from 0, or MISSING. An answered continuous item has 0.
    sizes: Ints  # (p,) categories of each item; 0 if it is continuous.
    points: Floats  # (p, K) the number that each category stands for, padded with 0.
    numbers: Floats  # (continuous items, n) their answers, with 0 for a missing value.

    @property
    def n_rows(self) -> int:
        """The number of respondents."""
        return int(self.codes.shape[1])

    @property
    def continuous(self) -> Bools:
        """A mask (p,) of the continuous items."""
        return self.sizes == 0

    @property
    def has_missing(self) -> bool:
        """Whether any answer is missing."""
        return bool(self.codes.min() == MISSING)

    def rows(self, rows: slice | Ints | Bools) -> "CodedAnswers":
        """Return the answers of some respondents, chosen by a slice, by indices or by a mask."""
        return replace(self, codes=self.codes[:, rows], numbers=self.numbers[:, rows])

    def items(self, items: Ints) -> "CodedAnswers":
        """Return the answers to the items with these indices."""
        index = np.cumsum(self.continuous) - 1
        numbers = self.numbers[index[items[self.continuous[items]]]]
        return CodedAnswers(self.codes[items], self.sizes[items], self.points[items], numbers)

    def numbers_of(self, item: int) -> Floats:
        """Return one continuous item's answers (n,), with 0 for a missing value."""
        return self.numbers[np.count_nonzero(self.continuous[:item])]

    def answered(self, item: int, weights: Floats | None) -> Floats:
        """Return the row weights (batch, n), with 0 for the rows in which ``item`` is missing.

        ``weights`` is (batch, n), or None for one sample with unit weights.
        """
        return (self.codes[item] != MISSING) * (np.ones((1, 1)) if weights is None else weights)

    def look_up(self, table: Floats, mean: Floats, std: Floats, missing: float = np.nan) -> Floats:
        """Return a score (..., p, n) for every answer: its category's table entry, or its z-score.

        Parameters
        ----------
        table : (..., p, K)
            The score of each category of the ordinal items.
        mean, std : (..., p)
            The means and standard deviations by which continuous answers are standardized.
        missing : float
            The score of a missing value.
        """
        *batch, n_items, width = table.shape
        padded = np.concatenate([np.full((*batch, n_items, 1), missing), table], axis=-1)
        indices = self.codes + (np.arange(n_items) * (width + 1) + 1)[:, None]
        values = padded.reshape(*batch, -1).take(indices, axis=-1)
        if len(self.numbers):
            is_continuous = self.continuous
            scaled = (self.numbers - mean[..., is_continuous, None]) / std[..., is_continuous, None]
            values[..., is_continuous, :] = np.where(
                self.codes[is_continuous] == MISSING, missing, scaled
            )
        return values

    def values(self) -> Floats:
        """Return the answers (p, n) in their original units, with NaN for a missing value."""
        return self.look_up(self.points, np.zeros(len(self.sizes)), np.ones(len(self.sizes)))

    def standardized(self, mean: Floats, std: Floats) -> Floats:
        """Return z-scores (..., p, n) under ``mean`` and ``std`` (..., p), and NaN if missing."""
        return self.look_up((self.points - mean[..., None]) / std[..., None], mean, std)

    def distinct(self) -> tuple["CodedAnswers", Ints]:
        """Return the distinct response patterns, and the index (n,) of each respondent's pattern.

        With a continuous item, every respondent counts as a pattern of their own.
        """
        n_rows = self.n_rows
        if self.continuous.any():
            return self, np.arange(n_rows)
        # A pattern is a number with one digit for each item, renumbered before it grows too large.
        index = np.zeros(n_rows, dtype=np.intp)
        span = 1
        for codes, size in zip(self.codes, self.sizes.tolist(), strict=True):
            if span > n_rows:
                index, span = _renumber(index, span)
            index *= size + 1
            index += codes - MISSING
            span *= size + 1
        index, span = _renumber(index, span)
        example_rows = np.empty(span, dtype=np.intp)
        example_rows[index] = np.arange(n_rows)
        return self.rows(example_rows), index


def _renumber(keys: Ints, span: int) -> tuple[np.ndarray, int]:
    """Return the ranks of ``keys`` among their distinct values, and the number of those values.

    The keys lie in ``range(span)``, so this takes linear time and no sort.
    """
    occurs = np.zeros(span, dtype=bool)
    occurs[keys] = True
    occurring = np.flatnonzero(occurs)
    number = np.empty(span, dtype=np.intp)
    number[occurring] = np.arange(len(occurring))
    return number[keys], len(occurring)
