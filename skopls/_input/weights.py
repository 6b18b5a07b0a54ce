"""Read ``sample_weight``."""

import math
from typing import Any

import numpy as np

from .._core.arrays import Floats
from .._core.data.answers import Answers

_LARGE, _SMALL = 20, 30  # A typical weight that rows of counts rarely reach; rows in a small table.


def read_weights(sample_weight: Any, n_rows: int) -> Floats | None:
    """Return one finite, non-negative weight for each row, or None."""
    if sample_weight is None:
        return None
    try:
        weights = np.asarray(sample_weight, dtype=float)
    except (TypeError, ValueError):
        raise ValueError("sample_weight must hold numbers, with no gaps or text.") from None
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
    return bool((weights % 1 == 0).all() and weights.max() < 2**40)


def check_counts(weights: Floats, answers: Answers) -> list[str]:
    """Return a caution if whole weights look like population weights, and not like counts."""
    if np.median(weights) < _LARGE:
        return []
    # A table of counts lists each pattern of answers once, and has large counts only if it is full.
    patterns = np.unique(np.vstack([answers.codes, answers.numbers]), axis=1).shape[1]
    possible = math.prod(int(size) or answers.n_rows for size in answers.sizes)
    if answers.n_rows <= _SMALL or (patterns == answers.n_rows and 10 * patterns >= possible):
        return []
    return [
        f"sample_weight holds whole numbers, which count respondents, so n is {weights.sum():,.0f} "
        f"from {answers.n_rows:,} rows. If they are population weights, every standard error is "
        "far too small: pass sample_weight=w / w.mean()."
    ]
