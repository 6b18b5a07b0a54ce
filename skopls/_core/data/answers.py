"""Coded answers: the form in which the core sees a survey."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints

MISSING = -1


@dataclass(frozen=True)
class CodedAnswers:
    """The answers of n respondents to p items, one item a row."""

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
        """Which items are continuous."""
        return self.sizes == 0

    @property
    def has_missing(self) -> bool:
        """Whether any answer is missing."""
        return bool(self.codes.min() == MISSING)

    def rows(self, rows: slice | Ints | Bools) -> "CodedAnswers":
        """Select respondents."""
        return replace(self, codes=self.codes[:, rows], numbers=self.numbers[:, rows])

    def items(self, items: Ints) -> "CodedAnswers":
        """Select items."""
        place = np.cumsum(self.continuous) - 1
        numbers = self.numbers[place[items[self.continuous[items]]]]
        return CodedAnswers(self.codes[items], self.sizes[items], self.points[items], numbers)

    def numbers_of(self, item: int) -> Floats:
        """Return one continuous item's answers (n,), with 0 for a missing value."""
        return self.numbers[np.count_nonzero(self.continuous[:item])]

    def answered(self, item: int, weights: Floats | None) -> Floats:
        """Return the rows' weights (batch, n), with 0 where they leave this item empty."""
        return (self.codes[item] != MISSING) * (np.ones((1, 1)) if weights is None else weights)

    def look_up(self, table: Floats, mean: Floats, std: Floats, missing: float = np.nan) -> Floats:
        """Return a score (..., p, n) for every answer.

        Parameters
        ----------
        table : (..., p, K)
            The score of each category of the ordinal items.
        mean, std : (..., p)
            A continuous answer's score is its z-score under these.
        missing : float
            The score of a missing value.
        """
        *batch, n_items, width = table.shape
        padded = np.concatenate([np.full((*batch, n_items, 1), missing), table], axis=-1)
        places = self.codes + (np.arange(n_items) * (width + 1) + 1)[:, None]
        values = padded.reshape(*batch, -1).take(places, axis=-1)
        if len(self.numbers):
            which = self.continuous
            scaled = (self.numbers - mean[..., which, None]) / std[..., which, None]
            values[..., which, :] = np.where(self.codes[which] == MISSING, missing, scaled)
        return values

    def values(self) -> Floats:
        """Return the answers as numbers on their own scales, with NaN for a missing value."""
        return self.look_up(self.points, np.zeros(len(self.sizes)), np.ones(len(self.sizes)))

    def standardized(self, mean: Floats, std: Floats) -> Floats:
        """Return z-scores, with NaN for a missing value."""
        return self.look_up((self.points - mean[..., None]) / std[..., None], mean, std)

    def distinct(self) -> tuple["CodedAnswers", Ints]:
        """Return the distinct answer patterns, and each respondent's place among them."""
        n_rows = self.n_rows
        if self.continuous.any():
            return self, np.arange(n_rows)
        # A pattern is a number with one digit for each item, renumbered before it grows too large.
        place = np.zeros(n_rows, dtype=np.intp)
        span = 1
        for codes, size in zip(self.codes, self.sizes.tolist(), strict=True):
            if span > n_rows:
                place, span = _renumber(place, span)
            place *= size + 1
            place += codes - MISSING
            span *= size + 1
        place, span = _renumber(place, span)
        example = np.empty(span, dtype=np.intp)
        example[place] = np.arange(n_rows)
        return self.rows(example), place


def _renumber(keys: Ints, span: int) -> tuple[np.ndarray, int]:
    """Replace the keys that occur by 0, 1, ..., in linear time."""
    seen = np.zeros(span, dtype=bool)
    seen[keys] = True
    occurring = np.flatnonzero(seen)
    number = np.empty(span, dtype=np.intp)
    number[occurring] = np.arange(len(occurring))
    return number[keys], len(occurring)
