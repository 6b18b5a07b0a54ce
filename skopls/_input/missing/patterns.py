"""Warn of patterns of missing values: pairs of items that few answer, and filter questions."""

from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np

from ..._core.arrays import MEMORY, Floats, Ints, chunks, divide
from ..._core.data.answers import MISSING, Answers
from ..._messages.lists import join, quoted
from ..._messages.message import say

_FEW_ROWS = 20  # A correlation from fewer has a standard error of over 0.2.
_OFTEN_SKIPPED = 0.1  # The share of missing values from which an item may follow a filter.
_MOST_ROWS = 5000  # Enough to show a filter.
# A filter sets the rows that skip an item far apart on another: by more standard deviations than
# drop-outs usually differ, and by more standard errors than chance gives among many pairs.
_FILTER_EFFECT = 1.2
_FILTER_Z = 5


def shared_rows(answers: Answers, weights: Floats | None) -> Floats:
    """Count the respondents who answer both items of each pair."""
    n_items = len(answers.codes)
    shared = np.zeros((n_items, n_items))
    for rows in chunks(answers.n_rows, n_items, MEMORY):
        answered = (answers.codes[:, rows] != MISSING).astype(float)
        shared += (answered if weights is None else answered * weights[rows]) @ answered.T
    return shared


def _n_missing(answers: Answers) -> Ints:
    if not answers.has_missing:
        return np.zeros(len(answers.codes), dtype=int)
    return np.array([np.count_nonzero(codes == MISSING) for codes in answers.codes])


def check_rare_pairs(
    answers: Answers, weights: Floats | None, names: Sequence[Hashable]
) -> list[str]:
    """Warn of pairs of items that few rows answer together."""
    most = _n_missing(answers).max()
    if not most or answers.n_rows - 2 * most >= _FEW_ROWS:  # Then every pair shares enough.
        return []
    shared = shared_rows(answers, weights)
    total = answers.n_rows if weights is None else weights.sum()
    # In a tiny sample every pair has few rows, and missing values are not the cause.
    rare = np.argwhere(np.triu(shared < min(_FEW_ROWS, total / 2), 1))
    if not len(rare):
        return []
    pairs = join(
        say("{:.0f} for ({})", shared[i, j], quoted([names[i], names[j]])) for i, j in rare
    )
    return [
        say(
            "Too few rows answer both items of a pair for its correlation to be trusted: {}. "
            "Leave one item of each pair out.",
            pairs,
        )
    ]


def check_filters(answers: Answers, names: Sequence[Hashable], with_em: str) -> list[str]:
    """Compare, on every other item, the rows that skip an item with those that answer it.

    ``with_em`` holds the arguments to advise.
    """
    often_skipped = np.flatnonzero(_n_missing(answers) > _OFTEN_SKIPPED * answers.n_rows)
    if not len(often_skipped):
        return []
    answers = answers.rows(slice(None, None, 1 + answers.n_rows // _MOST_ROWS))
    answered = answers.codes != MISSING
    z = z_scores(answers)
    sides = np.array([answered[often_skipped], ~answered[often_skipped]], dtype=float)
    n_asked, n_skipped = counts = sides @ answered.T
    mean_asked, mean_skipped = divide(sides @ z.T, counts, 0.0)
    effect = np.abs(mean_asked - mean_skipped)
    std_error = np.sqrt(divide(n_asked + n_skipped, n_asked * n_skipped, np.inf))
    found = (effect > _FILTER_EFFECT) & (effect > _FILTER_Z * std_error)
    if not found.any():
        return []
    skipped = [names[item] for item in often_skipped[found.any(axis=1)]]
    filters = compress(names, found.any(axis=0))
    return [
        say(
            "Whether {skipped} is answered depends on the answer to {filters}, as after a filter "
            "question, which distorts their correlations. Fit only the rows that were asked, "
            "without the filter. If the others could have answered, use {with_em}.",
            skipped=quoted(skipped),
            filters=quoted(filters),
            with_em=with_em,
        )
    ]


def z_scores(answers: Answers) -> Floats:
    """Standardize each item, with 0 for a missing value."""
    values = answers.values()
    n_answers = (answers.codes != MISSING).sum(axis=1, keepdims=True)
    mean = divide(np.nansum(values, axis=1, keepdims=True), n_answers, 0.0)
    centred = np.nan_to_num(values - mean)
    variance = divide((centred * centred).sum(axis=1, keepdims=True), n_answers, 0.0)
    return divide(centred, np.sqrt(variance), 0.0)
