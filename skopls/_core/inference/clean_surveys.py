"""Surveys in which nothing is wrong: normal variables with the real correlations, and no more.

Each item hands out its own answers by the rank of its normal variable. So a clean survey has the
real one's floors, ceilings and missing values, and nothing curved, left out or necessary.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from ..arrays import Bools, Floats, Ints
from ..data.answers import MISSING, Answers
from ..data.margins import estimate_margins
from ..pls.equations import inverse


def ecdf(values: Floats, weights: Floats) -> Floats:
    """Return the share of the ``weights`` (n,) at or below each of the ``values`` (..., n).

    A value that is NaN has no weight and no share.
    """
    order = np.argsort(values, axis=-1)
    ordered = np.take_along_axis(values, order, axis=-1)
    total = np.where(np.isnan(ordered), 0.0, weights[order]).cumsum(axis=-1)
    ends_a_tie = np.diff(ordered, append=np.inf) != 0
    # Equal values all take the total at the last of them.
    at_ends = np.where(ends_a_tie, total, np.inf)
    up_to = np.minimum.accumulate(at_ends[..., ::-1], axis=-1)[..., ::-1]
    shares = np.empty(values.shape)
    np.put_along_axis(shares, order, up_to / total[..., -1:], axis=-1)
    return np.where(np.isnan(values), np.nan, shares)


def with_normal_scores(answers: Answers, weights: Floats, fixed: Bools) -> Answers:
    """Replace each continuous item that is not ``fixed`` by the normal quantiles of its ranks."""
    values = answers.values()[answers.continuous]
    mid_ranks = (ecdf(values, weights) + 1 - ecdf(-values, weights)) / 2
    scores = np.nan_to_num(ndtri(mid_ranks))
    return replace(
        answers, numbers=np.where(fixed[answers.continuous, None], answers.numbers, scores)
    )


@dataclass(frozen=True)
class CleanSurveys:
    """Draws such surveys. Each row is one respondent, and keeps its weight and its groups."""

    answers: Answers
    weights: Floats  # (n,)
    drawn: Ints  # (d,) the items that are drawn anew.
    mean: Floats  # (d, n) of their normal variables, given each row's groups.
    root: Floats  # (d, d) of their covariances about that.

    @classmethod
    def of(cls, answers: Answers, weights: Floats, matrix: Floats, is_dummy: Bools) -> Self:
        """Prepare from the items' polychoric ``matrix``."""
        drawn = np.flatnonzero(~is_dummy)
        dummies = np.flatnonzero(is_dummy)
        with_dummies = matrix[drawn[:, None], dummies]
        slopes = with_dummies @ inverse(matrix[dummies[:, None], dummies])
        covariance = matrix[drawn[:, None], drawn] - slopes @ with_dummies.T
        spread, axes = np.linalg.eigh(covariance)
        # The symmetric root, unlike the axes, does not jump with rounding.
        root = axes * np.sqrt(np.maximum(spread, 0.0)) @ axes.T
        margins = estimate_margins(answers, weights[None])[0]
        groups = np.nan_to_num(answers.standardized(margins.mean, margins.std)[dummies])
        return cls(answers, weights, drawn, slopes @ groups, root)

    def draw(self, seed: int, numbers: range) -> Answers:
        """Return these surveys end to end. Each has its own stream, whoever draws it."""
        answers = self.answers
        streams = (np.random.default_rng([seed, number]) for number in numbers)
        noise = np.stack([rng.standard_normal(self.mean.shape) for rng in streams], axis=1)
        normal = np.tensordot(self.root, noise, axes=1) + self.mean[:, None]  # (d, survey, n)
        codes = np.repeat(answers.codes[:, None], len(numbers), axis=1)
        values = np.repeat(answers.numbers[:, None], len(numbers), axis=1)
        for item, of_item in zip(self.drawn.tolist(), normal, strict=True):
            rows = np.flatnonzero(answers.codes[item] != MISSING)
            is_number = answers.continuous[item]
            target = values[answers.continuous[:item].sum()] if is_number else codes[item]
            target[:, rows] = _by_rank(target[0, rows], self.weights[rows], of_item[:, rows])
        n_rows = len(numbers) * answers.n_rows
        return replace(answers, codes=codes.reshape(-1, n_rows), numbers=values.reshape(-1, n_rows))


def _by_rank(answers: np.ndarray, weights: Floats, normal: Floats) -> np.ndarray:
    """Give each row (survey, n) the answer that stands at its place in the weighted order."""
    real_order = np.argsort(answers, kind="stable")
    order = np.argsort(normal, axis=-1)
    places = weights[order].cumsum(axis=-1) - weights[order] / 2
    donors = np.searchsorted(weights[real_order].cumsum()[:-1], places)
    handed_out = np.empty(normal.shape, answers.dtype)
    np.put_along_axis(handed_out, order, answers[real_order][donors], axis=-1)
    return handed_out
