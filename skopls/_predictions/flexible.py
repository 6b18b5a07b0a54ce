"""The flexible forecast: a Bayesian regression of the target on scores and single answers."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from .._core.arrays import MEMORY, Bools, Floats, Ints, chunks
from .._core.data.answers import MISSING
from .._core.prediction.forecast import sources
from .._core.prediction.regression import (
    CumulativeLogit,
    NormalErrors,
    class_probabilities,
    fit_regression,
)
from .._core.prediction.scores import item_scores
from .._core.prediction.terms import Filled, Steps, fill_in, score_precision
from .._fit.fit import Fit
from .._fit.procedure import FitContext
from .._input.codebook import Reader
from .._messages.lists import listing
from .._messages.message import passing, say
from .target import without_zeros

_MOST_STEPS = 2000  # A Newton step costs their cube, and a fit would take minutes.
# The variance of the linear predictor that the scores and the steps are expected to explain: in
# logits, and as a share of a number's variance.
_OF_A_LOGIT = np.array([1.0, 0.1])
_OF_A_NUMBER = np.array([0.3, 0.03])


@dataclass(frozen=True)
class FlexibleTerms:
    """How a row's answers to the p items upstream of the target become d terms."""

    items: Ints  # (p,) their places among the fit's.
    kept: Floats  # (p,) the variance of their scores.
    precision: Floats  # (p, p) of those scores.
    weights: Floats  # (m, p) of each block's score.
    products: Ints  # (t, 2) the scores that the model's interactions multiply.
    product_means: Floats  # (t,)
    steps: Steps

    def __call__(self, mean: Floats, variance: Floats) -> Floats:
        """Return the terms (d, n) of completed scores: the blocks, their products, the steps."""
        scores = self.weights @ mean
        products = scores[self.products].prod(axis=1) - self.product_means[:, None]
        return np.vstack([scores, products, self.steps(mean, variance, self.kept)])

    @property
    def n_scores(self) -> int:
        """The number of terms before the steps."""
        return len(self.weights) + len(self.products)

    def item_slopes(self, coef: Floats) -> Floats:
        """Return the linear part (p,) of a regression, in the items' scores."""
        of_steps = coef[self.n_scores :] * self.steps.slopes
        through_steps = np.bincount(self.steps.items, of_steps, len(self.items))
        return coef[: len(self.weights)] @ self.weights + through_steps

    def chunks(self, n_rows: int) -> Iterator[slice]:
        """Cut the rows into as many as have their terms in memory together."""
        return chunks(n_rows, self.n_scores + len(self.steps.items), MEMORY)


@dataclass(frozen=True)
class FlexibleForecast:
    """One regression for each of the target's items."""

    terms: FlexibleTerms
    outcomes: Ints  # (k,) those items' places.
    coef: Floats  # (k, d)
    intercepts: Floats  # (k, q)
    covariance: Floats | None  # (d, d) of the coefficients, for classes.

    @classmethod
    def of(
        cls, fit_context: FitContext, target: Hashable, source: str, *, has_classes: bool
    ) -> Self:
        """Regress the target's items on all that lies upstream, or on the exogenous blocks."""
        fit, survey = fit_context.fit, fit_context.survey
        weights = survey.weights_or_ones
        terms, filled = _make_terms(fit_context, _upstream(fit, target, source))
        parts = list(terms.chunks(len(weights)))

        @lru_cache(maxsize=1)  # Few rows are one chunk, whose terms are then made once.
        def terms_of(part: int) -> Floats:
            return terms(filled.mean[:, parts[part]], filled.variance[:, parts[part]])

        def every_chunk() -> Iterator[tuple[slice, Floats]]:
            return ((rows, terms_of(part)) for part, rows in enumerate(parts))

        spread = np.sum([x**2 @ weights[rows] for rows, x in every_chunk()], axis=0) / weights.sum()
        groups = (np.arange(len(spread)) >= terms.n_scores).astype(np.intp)
        outcomes = fit.structure.item_blocks[fit.latents.index(target)]
        answers = survey.answers.items(outcomes)
        answered = weights * (answers.codes != MISSING)
        if has_classes:
            is_used = fit.of_answers.margins.shares[outcomes[0]] > 0
            classes = np.searchsorted(np.flatnonzero(is_used), answers.codes[0])
            best = fit_regression(
                every_chunk, CumulativeLogit(classes, answered[0]), groups, spread, _OF_A_LOGIT
            )
            return cls(terms, outcomes, best.coef[None], best.intercepts[None], best.covariance)
        margins = fit.of_answers.margins.items(outcomes)
        standardized = np.nan_to_num(answers.standardized(margins.mean, margins.std))
        fits = [
            fit_regression(every_chunk, NormalErrors(values, own), groups, spread, _OF_A_NUMBER)
            for values, own in zip(standardized, answered, strict=True)
        ]
        coef = np.array([one.coef for one in fits])
        return cls(terms, outcomes, coef, np.array([one.intercepts for one in fits]), None)

    def probabilities(self, fit: Fit, reader: Reader) -> Floats:
        """Return the probability (n, size) of each category of the target's only item."""
        assert self.covariance is not None
        (item,) = self.outcomes
        shares = fit.of_answers.margins.shares[item, : fit.of_answers.codebook.sizes[item]]
        chances = np.tile(shares, (reader.table.n_rows, 1))
        for rows, x, unknown in self._rows(fit, reader):
            variance = unknown + (x * (self.covariance @ x)).sum(axis=0)
            own = class_probabilities(self.coef[0] @ x, variance, self.intercepts[0])
            chances[np.ix_(rows, shares > 0)] = own
        return without_zeros(chances)

    def expected_answers(self, fit: Fit, reader: Reader) -> Floats:
        """Return the expected answer (n, k) to each of the target's items, within its scale."""
        standardized = np.zeros((reader.table.n_rows, len(self.outcomes)))
        for rows, x, _ in self._rows(fit, reader):
            standardized[rows] = (self.coef @ x + self.intercepts).T
        margins = fit.of_answers.margins.items(self.outcomes)
        scales = (fit.of_answers.scales[item] for item in self.outcomes)
        ends = [(one.points[0], one.points[-1]) if one else (-np.inf, np.inf) for one in scales]
        return np.clip(margins.mean + margins.std * standardized, *np.transpose(ends))

    def _rows(self, fit: Fit, reader: Reader) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield rows that answer anything, their terms, and the variance of what they leave out."""
        terms = self.terms
        answers = fit.read(reader, terms.items)
        margins = fit.of_answers.margins.items(terms.items)
        informed = np.flatnonzero((answers.codes != MISSING).any(axis=0))
        for part in terms.chunks(len(informed)):
            scores = item_scores(answers.rows(informed[part]), margins, fit.method.underlying)
            filled = fill_in(scores, terms.precision, terms.item_slopes(self.coef[0]))
            yield informed[part], terms(filled.mean, filled.variance), filled.of_sum

    def allow_absent(self, fit: Fit, reader: Reader, target: Hashable, source: str) -> list[str]:
        """Take upstream blocks that have no column as unanswered, and return a warning if so."""
        structure = fit.structure
        is_source = sources(structure, source)[fit.latents.index(target)][structure.top]
        is_read = np.isin(structure.top, structure.item_top[self.terms.items])
        if names := listing(fit.allow_absent(reader, is_read & ~is_source)):
            return [
                f"X has no column of {names}, so every row counts as leaving that block empty, and "
                "the forecasts are less exact. If it was asked, check the columns' names."
            ]
        return []


def _upstream(fit: Fit, target: Hashable, source: str) -> Bools:
    """Mark the estimated blocks (m,) that the forecast reads, with their dimensions."""
    structure = fit.estimated.structure
    is_read = structure.reach[fit.estimated_names.index(target)]
    if source == "exogenous":
        is_read = is_read & ~structure.endogenous
    return is_read[structure.top]


def _make_terms(fit_context: FitContext, is_read: Bools) -> tuple[FlexibleTerms, Filled]:
    """Choose the terms, and complete the scores of the training rows."""
    fit, survey = fit_context.fit, fit_context.survey
    structure = fit.estimated.structure
    items = np.flatnonzero(is_read[structure.item_top])
    answers = survey.answers.items(items)
    margins = fit.of_answers.margins.items(items)
    scores = item_scores(answers, margins, fit.method.underlying)
    steps = Steps.of(scores, survey.weights_or_ones, ~answers.continuous)
    if len(steps.items) > _MOST_STEPS:
        raise ValueError(
            say(
                "The flexible forecast takes up to {:,} steps of scales, and the {:,} items before "
                "the target have {:,}. Use fewer items, declare long scales continuous, or use {}.",
                _MOST_STEPS,
                len(items),
                len(steps.items),
                passing(forecast="paths"),
            )
        )
    kept = np.where(~answers.continuous & fit.method.underlying, margins.kept_variance(), 1.0)
    precision = score_precision(fit.correlation[np.ix_(items, items)], kept, fit.n_samples)
    filled = fill_in(scores, precision, np.zeros(len(items)))

    weights = fit.forecaster.composites.weights[np.ix_(items, is_read)].T
    pairs = np.unique(structure.interactions[:, 1:], axis=0)
    products = (is_read.cumsum() - 1)[pairs[is_read[pairs].all(axis=1)]]
    of_products = (weights @ filled.mean)[products].prod(axis=1)
    means = of_products @ survey.weights_or_ones / survey.weights_or_ones.sum()
    return FlexibleTerms(items, kept, precision, weights, products, means, steps), filled
