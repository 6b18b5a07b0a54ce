"""The shape of each item's answers, for a reader who checks that they were read as meant."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .answers import GAP, Answers


@dataclass(frozen=True)
class Profile:
    """What the margins do not tell of p items."""

    n_answers: Floats  # (p,)
    n_gaps: Floats  # (p,)
    numbers: Floats  # (continuous items, 4) as `shape` gives them.


def take_profile(answers: Answers, weights: Floats | None, *, counted: bool) -> Profile:
    """Describe one sample. Its weights add up to respondents only if they are ``counted``."""
    counts = weights if counted else None
    n_rows = answers.n_rows if counts is None else counts.sum()
    gaps = np.zeros(len(answers.codes))
    if answers.codes.min() == GAP:
        gaps[:] = [
            np.count_nonzero(row) if counts is None else counts @ row
            for row in answers.codes == GAP
        ]
    continuous = np.flatnonzero(answers.continuous).tolist()
    shapes = [
        shape(
            numbers,
            answers.answered(item, None if weights is None else weights[None])[0],
            n_rows - gaps[item],
        )
        for item, numbers in zip(continuous, answers.numbers, strict=True)
    ]
    return Profile(n_rows - gaps, gaps, np.reshape(shapes, (-1, 4)))


def shape(values: Floats, weights: Floats, n: float) -> list[float]:
    """Return the lowest and highest of n weighted answers, their std and their adjusted skew."""
    given, shares = values[weights > 0], weights / max(weights.sum(), 1e-300)
    if len(given) < 2 or (low := given.min()) == (high := given.max()):
        return [np.nan] * 4
    centred = (values - shares @ values) / (high - low)
    squares = shares * centred * centred
    variance = max(squares.sum(), 1e-200)
    skew = squares @ centred / variance**1.5 * np.sqrt(n * (n - 1)) / (n - 2) if n > 2 else np.nan
    return [low, high, (high - low) * np.sqrt(variance * n / (n - 1)), skew]
