"""A parametric bootstrap from a Gaussian copula with the survey's polychoric correlations.

Each item's observed answers are reassigned to the rows by the ranks of a simulated normal variable.
So a simulated survey has the real one's floors, ceilings and missing values, but no curved path, no
omitted cause and no necessary condition.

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
    """Return the empirical distribution function at ``values`` (..., n), under ``weights`` (n,).

    A value that is NaN has no weight, and gives NaN.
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
    """The regression of some items' normal variables on those of the earlier items."""

    slopes: Floats  # (items, earlier)
    root: Floats  # (items, items): the square root of the residuals' covariance matrix.

    @classmethod
    def of(cls, matrix: Floats, items: Ints, earlier: Ints) -> Self:
        with_earlier = matrix[items[:, None], earlier]
        slopes = with_earlier @ inverse(matrix[earlier[:, None], earlier])
        spread, axes = np.linalg.eigh(matrix[items[:, None], items] - slopes @ with_earlier.T)
        # The symmetric root is unique, whereas rounding can flip the eigenvectors.
        return cls(slopes, axes * np.sqrt(np.maximum(spread, 0.0)) @ axes.T)


class _Stage(NamedTuple):
    """Items that are simulated together. An outcome's have regressions on the earlier items."""

    items: Ints
    earlier: Ints
    # The regression with continuous items as normal scores, and with them as their own values.
    # Both are None if no earlier item is continuous.
    on_scores: _Regression | None = None
    on_values: _Regression | None = None

    def redraw(self, normal: Floats, acting: Floats) -> Floats:
        """Return this stage's normal variables, made linear in the earlier items' own values.

        Both arrays have the shape (n_items, n_surveys, n_rows). ``normal`` holds the draws from the
        copula, and ``acting`` the values through which the earlier items act on later ones.
        """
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
    """Simulates surveys from the copula. Each row keeps its weight and its nominal columns."""

    answers: CodedAnswers
    weights: Floats  # (n,)
    margins: Margins
    drawn: Ints  # (d,) the items that are drawn anew.
    mean: Floats  # (p, n) their normal variables' means given the dummies, and the dummies' values.
    root: Floats  # (d, d) the square root of their covariance matrix, given the dummies.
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
        """Set up the simulation of surveys like this one.

        Parameters
        ----------
        answers : CodedAnswers
            The real survey, with one row for each respondent.
        weights : ndarray of shape (n_rows,)
            The rows' weights.
        of_scores, of_values : ndarray of shape (n_items, n_items)
            The polychoric matrix with the continuous items as normal scores, and with them as their
            own values.
        is_dummy : boolean ndarray of shape (n_items,)
            The dummies of nominal columns, which stay as they are.
        outcomes : sequence of ndarray
            The items of each endogenous latent variable, in causal order.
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
        """Return a simulated survey for each of the ``numbers``, with their rows concatenated.

        Each survey has its own random stream, which depends only on the seed and its number.
        """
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
    """Return simulated answers (n_surveys, n) that are ordered like ``normal`` (n_surveys, n).

    Each row gets the weighted quantile of ``answers`` (n,) at its weighted mid-rank in ``normal``.
    With equal ``weights``, that is a permutation of the answers.
    """
    real_order = np.argsort(answers, kind="stable")
    order = np.argsort(normal, axis=-1)
    places = weights[order].cumsum(axis=-1) - weights[order] / 2
    donors = np.searchsorted(weights[real_order].cumsum()[:-1], places)
    assigned = np.empty(normal.shape, answers.dtype)
    np.put_along_axis(assigned, order, answers[real_order][donors], axis=-1)
    return assigned
