"""A parametric bootstrap from a Gaussian copula with the survey's polychoric correlations.

Each item hands out its own answers by the rank of its normal variable. So a drawn survey has the
real one's floors, ceilings and missing values, and nothing curved, left out or necessary.
A continuous column acts on the outcomes through its own values, as it does in the model. Acting
through its normal scores, a skewed one would bend every path that leads from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from ..arrays import Bools, Floats, Ints
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import Margins, estimate_margins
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


def with_normal_scores(answers: CodedAnswers, weights: Floats, fixed: Bools) -> CodedAnswers:
    """Replace each continuous item that is not ``fixed`` by the normal quantiles of its ranks."""
    values = answers.values()[answers.continuous]
    mid_ranks = (ecdf(values, weights) + 1 - ecdf(-values, weights)) / 2
    scores = np.nan_to_num(ndtri(mid_ranks))
    return replace(
        answers, numbers=np.where(fixed[answers.continuous, None], answers.numbers, scores)
    )


class _Regression(NamedTuple):
    """Some items' normal variables, given those of the earlier items."""

    slopes: Floats  # (items, earlier)
    root: Floats  # (items, items) of the residuals' covariances.

    @classmethod
    def of(cls, matrix: Floats, items: Ints, earlier: Ints) -> Self:
        with_earlier = matrix[items[:, None], earlier]
        slopes = with_earlier @ inverse(matrix[earlier[:, None], earlier])
        spread, axes = np.linalg.eigh(matrix[items[:, None], items] - slopes @ with_earlier.T)
        # The symmetric root, unlike the axes, does not jump with rounding.
        return cls(slopes, axes * np.sqrt(np.maximum(spread, 0.0)) @ axes.T)


class _Stage(NamedTuple):
    """Items that are drawn together, and for an outcome how it follows the earlier ones."""

    items: Ints
    earlier: Ints
    on_scores: _Regression | None = None  # With continuous items as normal scores,
    on_values: _Regression | None = None  # and as their own values. None if there are none.

    def redraw(self, normal: Floats, acting: Floats) -> Floats:
        """Make the items (item, survey, n) linear in the ``acting`` values of the earlier ones."""
        if self.on_scores is None or self.on_values is None:
            return normal[self.items]
        residuals = normal[self.items] - np.tensordot(
            self.on_scores.slopes, normal[self.earlier], 1
        )
        rescale = self.on_values.root @ np.linalg.pinv(self.on_scores.root)
        systematic = np.tensordot(self.on_values.slopes, acting[self.earlier], 1)
        return systematic + np.tensordot(rescale, residuals, 1)


@dataclass(frozen=True)
class CopulaBootstrap:
    """Draws surveys from the copula. Each respondent's row keeps its weight and its groups."""

    answers: CodedAnswers
    weights: Floats  # (n,)
    margins: Margins
    drawn: Ints  # (d,) the items that are drawn anew.
    mean: Floats  # (p, n) of their normal variables given each row's groups, and those groups.
    root: Floats  # (d, d) of their covariances about that.
    stages: list[_Stage]

    @classmethod
    def of(
        cls,
        answers: CodedAnswers,
        weights: Floats,
        of_scores: Floats,
        of_values: Floats,
        is_dummy: Bools,
        outcomes: Sequence[Ints],
    ) -> Self:
        """Prepare from the items of the ``outcomes``, in causal order, and two polychoric matrices.

        One has the continuous items as normal scores, and the other as their own values.
        """
        drawn = np.flatnonzero(~is_dummy)
        dummies = np.flatnonzero(is_dummy)
        on_groups = _Regression.of(of_scores, drawn, dummies)
        margins = estimate_margins(answers, weights[None])[0]
        mean = np.nan_to_num(answers.standardized(margins.mean, margins.std))
        mean[drawn] = on_groups.slopes @ mean[dummies]

        exogenous = np.setdiff1d(drawn, [item for items in outcomes for item in items])
        stages = [_Stage(exogenous, dummies)]
        for items in outcomes:
            earlier = np.union1d(stages[-1].earlier, stages[-1].items)
            regressions = []
            if (answers.continuous & ~is_dummy)[earlier].any():
                regressions = [_Regression.of(m, items, earlier) for m in (of_scores, of_values)]
            stages.append(_Stage(items, earlier, *regressions))
        return cls(answers, weights, margins, drawn, mean, on_groups.root, stages)

    def draw(self, seed: int, numbers: range) -> CodedAnswers:
        """Return these surveys end to end. Each has its own stream, whoever draws it."""
        answers = self.answers
        streams = (np.random.default_rng([seed, number]) for number in numbers)
        shape = (len(self.drawn), answers.n_rows)
        noise = np.stack([rng.standard_normal(shape) for rng in streams], axis=1)
        normal = np.repeat(self.mean[:, None], len(numbers), axis=1)  # (p, survey, n)
        normal[self.drawn] += np.tensordot(self.root, noise, axes=1)
        acting = normal.copy()
        codes = np.repeat(answers.codes[:, None], len(numbers), axis=1)
        values = np.repeat(answers.numbers[:, None], len(numbers), axis=1)
        for stage in self.stages:
            acting[stage.items] = stage.redraw(normal, acting)
            for item in stage.items.tolist():
                rows = np.flatnonzero(answers.codes[item] != MISSING)
                is_number = answers.continuous[item]
                target = values[answers.continuous[:item].sum()] if is_number else codes[item]
                given = _by_rank(target[0, rows], self.weights[rows], acting[item][:, rows])
                target[:, rows] = given
                if is_number:
                    z = (given - self.margins.mean[item]) / self.margins.std[item]
                    acting[item][:, rows] = z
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
