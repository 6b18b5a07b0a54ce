"""Missingness patterns that bias a fit: rarely co-observed items, filter questions, drop-outs."""

from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np
from scipy.special import stdtr

from ..._core.arrays import MEMORY, Bools, Floats, Ints, chunks, divide
from ..._core.data.answers import MISSING, CodedAnswers
from ..._messages.lists import join, quoted
from ..._messages.message import name_of, say

_FEW_ROWS = 20  # A correlation from fewer has a standard error of over 0.2.
_OFTEN_SKIPPED = 0.1  # The share of missing values from which an item may follow a filter.
_MOST_ROWS = 5000  # Enough to show a filter.
# A filter sets the rows that skip an item far apart on another: by more standard deviations than
# drop-outs usually differ, and by more standard errors than chance gives among many pairs.
_FILTER_EFFECT = 1.2
_FILTER_Z = 5

_NOTABLE_SHARE = 0.05  # Fewer incomplete rows cannot move a path by much.
_EFFECT = 0.3  # Cohen's d.
_P_VALUE = 0.001
_FALSE_NOTES = 0.004  # Over all pairs of blocks; it tightens the p-value of a large model.
_LEAST_EXPECTED = 5  # The usual rule for a test on counts, which keeps rare levels out.
_MOST_FOR_DROPOUTS = 20_000  # More add time, and no evidence for an effect of this size.


def shared_rows(answers: CodedAnswers, weights: Floats | None) -> Floats:
    """Return the weighted number of respondents who answered both items of each pair.

    ``weights`` has the shape (n_rows,), and the result (n_items, n_items).
    """
    n_items = len(answers.codes)
    shared = np.zeros((n_items, n_items))
    for rows in chunks(answers.n_rows, n_items, MEMORY):
        answered = (answers.codes[:, rows] != MISSING).astype(float)
        shared += (answered if weights is None else answered * weights[rows]) @ answered.T
    return shared


def _n_missing(answers: CodedAnswers) -> Ints:
    if not answers.has_missing:
        return np.zeros(len(answers.codes), dtype=int)
    return np.array([np.count_nonzero(codes == MISSING) for codes in answers.codes])


def check_rare_pairs(
    answers: CodedAnswers, weights: Floats | None, names: Sequence[Hashable]
) -> list[str]:
    """Return a warning if some pair of items was answered together by too few respondents."""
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


def check_filters(answers: CodedAnswers, names: Sequence[Hashable], with_em: str) -> list[str]:
    """Return a warning if skipping an item depends on another, as after a filter question.

    The rows that skip an item are compared with those that answer it, by their mean z-score on
    every other item. ``with_em`` is the remedy that the warning offers.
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
    is_filter = (effect > _FILTER_EFFECT) & (effect > _FILTER_Z * std_error)
    if not is_filter.any():
        return []
    skipped = [names[item] for item in often_skipped[is_filter.any(axis=1)]]
    filters = compress(names, is_filter.any(axis=0))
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


def z_scores(answers: CodedAnswers) -> Floats:
    """Return the standardized answers, of shape (n_items, n_rows), with 0 for a missing value."""
    values = answers.values()
    n_answers = (answers.codes != MISSING).sum(axis=1, keepdims=True)
    mean = divide(np.nansum(values, axis=1, keepdims=True), n_answers, 0.0)
    centred = np.nan_to_num(values - mean)
    variance = divide((centred * centred).sum(axis=1, keepdims=True), n_answers, 0.0)
    return divide(centred, np.sqrt(variance), 0.0)


def note_dropouts(
    answers: CodedAnswers, weights: Floats | None, blocks: Sequence[tuple[Hashable, Ints]]
) -> list[str]:
    """Return a note if the answers of some block are not missing completely at random."""
    dropouts = find_dropouts(answers, weights, blocks)
    if not dropouts:
        return []
    where = join(
        say("{} (on {}, by {:.2f} standard deviations)", name_of(name), name_of(other), effect)
        for name, (other, effect) in dropouts.items()
    )
    return [
        say(
            "Rows with missing values differ from the others, for {}. So answers are not missing "
            "completely at random, and the paths may be biased, mostly toward 0.",
            where,
        )
    ]


def find_dropouts(
    answers: CodedAnswers, weights: Floats | None, blocks: Sequence[tuple[Hashable, Ints]]
) -> dict[Hashable, tuple[Hashable, float]]:
    """Test whether each block's incomplete rows differ from its complete rows on other blocks.

    Parameters
    ----------
    answers : CodedAnswers
        The items' codes, of shape (n_items, n_rows).
    weights : ndarray of shape (n_rows,) or None
        The number of respondents that each row stands for.
    blocks : sequence of (name, ndarray)
        Each latent variable, with the positions of its items.

    Returns
    -------
    dict
        For each block with a clear difference, the block where it is largest, and Cohen's d.
    """
    thinned = slice(None, None, 1 + answers.n_rows // _MOST_FOR_DROPOUTS)
    answers = answers.rows(thinned)
    missing = answers.codes == MISSING
    weights = np.ones(answers.n_rows) if weights is None else weights[thinned]
    weights = weights * ~missing.all(axis=0)  # An empty row is no respondent.
    if not weights.any():
        return {}
    lacking = {name: missing[items].any(axis=0) for name, items in blocks}
    lacking = {
        name: rows
        for name, rows in lacking.items()
        if np.average(rows, weights=weights) >= _NOTABLE_SHARE
    }
    if not lacking:
        return {}
    z = z_scores(answers)
    means = [(name, _mean_answers(z[items], missing[items])) for name, items in blocks]
    tests = [
        (name, other, *_difference(values, rows, weights))
        for name, rows in lacking.items()
        for other, values in means
        if other != name
    ]
    level = min(_P_VALUE, _FALSE_NOTES / max(len(tests), 1))
    dropouts = {}
    for name, other, effect, p_value in sorted(tests, key=lambda test: test[2]):
        if effect > _EFFECT and p_value < level:  # The largest difference comes last, and stays.
            dropouts[name] = other, effect
    return dropouts


def _mean_answers(z: Floats, missing: Bools) -> Floats:
    """Return each row's mean z-score, with reversed items mirrored; NaN if it has none."""
    signs = np.sign(np.linalg.eigh(z @ z.T)[1][:, -1])
    return divide(signs @ z, (~missing).sum(axis=0))


def _difference(values: Floats, marked: Bools, weights: Floats) -> tuple[float, float]:
    """Return the absolute Cohen's d between the marked rows and the others, and its p-value.

    The test is Student's, two-sided. With too few rows or no variation, the result is (0, 1).
    """
    sides = np.array([marked, ~marked]) * ~np.isnan(values) * weights
    sizes = sides.sum(axis=1)
    values = np.nan_to_num(values)
    used = values[sides.any(axis=0)]
    if not len(used):
        return 0.0, 1.0
    is_dummy = np.isin(used, [used.min(), used.max()]).all()
    rarer = min(np.mean(used == used.min()), np.mean(used == used.max())) if is_dummy else 1.0
    if rarer * sizes.min() < _LEAST_EXPECTED or used.min() == used.max():
        return 0.0, 1.0
    means = sides @ values / sizes
    df = sizes.sum() - 2
    variance = (sides * (values - means[:, None]) ** 2).sum() / df
    effect = float(divide(np.abs(means[0] - means[1]), np.sqrt(variance), np.inf))
    return effect, 2 * float(stdtr(df, -effect / np.sqrt((1 / sizes).sum())))
