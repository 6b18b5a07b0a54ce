"""Correlations of a nominal column's dummies that treat all its levels alike.

Pairwise and polyserial correlations are not linear in a dummy. With only K - 1 dummies, the
reference level would get whatever the others leave over, and results would depend on its choice.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints, outer
from ..data.answers import MISSING, Answers
from ..data.margins import Margins
from .matrices import finish_matrix

# A level this small may lack an item by chance, above all in a resample, and then shows no effect
# on it. A larger one was not asked, and its correlation stays undefined.
SMALL_LEVEL = 30


def with_references(answers: Answers, columns: Sequence[Ints]) -> Answers:
    """Append the dummy of each column's reference level, as a further item."""
    if not columns:
        return answers
    codes = answers.codes[[dummies[0] for dummies in columns]]
    in_others = np.array([answers.items(dummies).numbers.sum(axis=0) for dummies in columns])
    return Answers(
        codes=np.vstack([answers.codes, codes]),
        sizes=np.pad(answers.sizes, (0, len(columns))),
        points=np.pad(answers.points, [(0, len(columns)), (0, 0)]),
        numbers=np.vstack([answers.numbers, (codes != MISSING) - in_others]),
    )


def without_references(
    raw: Floats, margins: Margins, columns: Sequence[Ints], n_respondents: Floats
) -> Floats:
    """Reduce matrices (batch, p + columns, p + columns) to the p items.

    A column's K dummies add up to 1, so their covariances with anything must add up to 0. What
    they miss that by is taken from each in proportion to its share.
    """
    if not columns:
        return raw
    n_items = raw.shape[-1] - len(columns)
    levels = [np.append(n_items + place, dummies) for place, dummies in enumerate(columns)]
    is_dummy = np.isin(np.arange(raw.shape[-1]), np.concatenate(levels))
    std = np.where(is_dummy, margins.std, 1.0)
    covariance = raw * outer(std)
    is_small = is_dummy & (margins.mean * n_respondents[:, None] < SMALL_LEVEL)
    covariance[np.isnan(covariance) & (is_small[:, :, None] | is_small[:, None, :])] = 0.0
    for column in levels:
        shares = margins.mean[:, column]
        excess = covariance[:, column].sum(axis=1, keepdims=True)
        covariance[:, column] -= shares[:, :, None] * excess
        excess = covariance[..., column].sum(axis=2, keepdims=True)
        covariance[..., column] -= shares[:, None] * excess
    matrix = finish_matrix(np.clip(covariance / outer(std), -1, 1), margins)
    return matrix[:, :n_items, :n_items]
