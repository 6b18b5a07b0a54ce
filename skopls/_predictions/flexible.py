"""The flexible forecast: a Bayesian regression of the target on scores and single answers."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._core.arrays import MEMORY, Bools, Floats, Ints, chunks
from .._core.data.answers import MISSING
from .._core.prediction.forecast import sources
from .._core.prediction.regression import (
    CumulativeLogit,
    Likelihood,
    NormalErrors,
    class_probabilities,
    fit_regression,
)
from .._core.prediction.scores import item_scores
from .._core.prediction.terms import (
    Filled,
    Steps,
    append_references,
    fill_in,
    reference_levels,
    score_precision,
)
from .._fit.fit import Fit
from .._fit.procedure import FitContext
from .._input.codebook import Reader
from .._messages.lists import listing
from .._messages.message import passing, say
from .target import without_zeros

_MOST_STEPS = 2000  # Newton's method takes cubic time in the terms, so more would take minutes.
# The groups of terms that share a prior variance: the blocks' scores, the steps of the items'
# scales, and the levels of nominal columns.
_SCORES, _STEPS, _LEVELS = range(3)
# The variance of the linear predictor that each group is expected to contribute: in logits, and as
# a share of a numeric outcome's variance.
_OF_A_LOGIT = np.array([1.0, 0.1, 0.3])
_OF_A_NUMBER = np.array([0.3, 0.03, 0.1])


@dataclass(frozen=True)
class FlexibleTerms:
    """The map from a row's answers upstream of the target to the regression's d terms.

    The p inputs are the items' scores, followed by the dummy of each nominal column's first level.
    """

    items: Ints  # The items' places among the fit's items.
    kept: Floats  # (p,) the variance of each input.
    precision: Floats  # (p, p) the inverse of the inputs' covariance matrix.
    weights: Floats  # (m, p) that give each block's score, and each nominal level's indicator.
    products: Ints  # (t, 2) the scores that the model's interactions multiply.
    product_means: Floats  # (t,)
    steps: Steps
    # (nominal column, item) as `reference_levels` gives them. Stored format 5 has none.
    references: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def __call__(self, mean: Floats, variance: Floats) -> Floats:
        """Return the regression's terms (d, n): the scores, their products, and the steps.

        ``mean`` and ``variance`` (p, n) are the inputs after `fill_in` has imputed the missing
        ones. A step indicates that an item lies above one point of its scale.
        """
        scores = self.weights @ mean
        products = scores[self.products].prod(axis=1) - self.product_means[:, None]
        return np.vstack([scores, products, self.steps(mean, variance, self.kept)])

    @property
    def n_scores(self) -> int:
        """The number of terms before the steps."""
        return len(self.weights) + len(self.products)

    def item_slopes(self, coef: Floats) -> Floats:
        """Return the slope (p,) of the linear predictor in each input, ignoring products."""
        of_steps = coef[self.n_scores :] * self.steps.slopes
        through_steps = np.bincount(self.steps.items, of_steps, len(self.kept))
        return coef[: len(self.weights)] @ self.weights + through_steps

    def chunks(self, n_rows: int) -> Iterator[slice]:
        """Split the rows into chunks whose terms fit in memory."""
        return chunks(n_rows, self.n_scores + len(self.steps.items), MEMORY)


@dataclass(frozen=True)
class FlexibleForecast:
    """A fitted regression on the `FlexibleTerms`, for each of the target's k items."""

    terms: FlexibleTerms
    outcomes: Ints  # (k,) those items' places among the fit's items.
    coef: Floats  # (k, d)
    intercepts: Floats  # (k, q)
    covariance: Floats | None  # (d, d) of the coefficients; None unless the outcome is a class.

    def probabilities(self, fit: Fit, reader: Reader) -> Floats:
        """Return the probability (n, size) of each category of the target's only item."""
        assert self.covariance is not None
        (item,) = self.outcomes
        shares = fit.of_answers.margins.shares[item, : fit.of_answers.codebook.sizes[item]]
        chances = np.tile(shares, (reader.table.n_rows, 1))
        for rows, x, unknown in self._rows(fit, reader):
            variance = unknown + (x * (self.covariance @ x)).sum(axis=0)
            of_used = class_probabilities(self.coef[0] @ x, variance, self.intercepts[0])
            chances[np.ix_(rows, shares > 0)] = of_used
        return without_zeros(chances)

    def expected_answers(self, fit: Fit, reader: Reader) -> Floats:
        """Return the expected answer (n, k) to each of the target's items, within its scale."""
        standardized = np.zeros((reader.table.n_rows, len(self.outcomes)))
        for rows, x, _ in self._rows(fit, reader):
            standardized[rows] = (self.coef @ x + self.intercepts).T
        margins = fit.of_answers.margins.items(self.outcomes)
        scales = (fit.of_answers.scales[item] for item in self.outcomes)
        ends = [(s.points[0], s.points[-1]) if s else (-np.inf, np.inf) for s in scales]
        return np.clip(margins.mean + margins.std * standardized, *np.transpose(ends))

    def _rows(self, fit: Fit, reader: Reader) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield the indices, terms (d, n) and imputation variance (n,) of chunks of the rows.

        Rows without any answer are skipped. The imputation variance is the variance that a row's
        missing answers leave in the linear predictor.
        """
        terms = self.terms
        answers = fit.read(reader, terms.items)
        margins = fit.of_answers.margins.items(terms.items)
        informed = np.flatnonzero((answers.codes != MISSING).any(axis=0))
        for part in terms.chunks(len(informed)):
            scores = item_scores(answers.rows(informed[part]), margins, fit.method.underlying)
            scores = append_references(scores, terms.references)
            filled = fill_in(scores, terms.precision, terms.item_slopes(self.coef[0]))
            yield informed[part], terms(filled.mean, filled.variance), filled.of_sum

    def allow_absent(self, fit: Fit, reader: Reader, target: Hashable, source: str) -> list[str]:
        """Let ``reader`` treat upstream blocks without any column in X as unanswered.

        The blocks that ``source`` names as the target's predictors stay required. Return one
        warning that names the absent blocks, or [] if there are none.
        """
        structure = fit.structure
        is_source = sources(structure, source)[fit.latents.index(target)][structure.top]
        is_read = np.isin(structure.top, structure.item_top[self.terms.items])
        if names := listing(fit.allow_absent(reader, is_read & ~is_source)):
            return [
                f"X has no column of {names}, so every row counts as leaving that block empty, and "
                "the forecasts are less exact. If it was asked, check the columns' names."
            ]
        return []


class FlexibleFit(NamedTuple):
    """A flexible forecast, and how its regressions converged."""

    forecast: FlexibleForecast
    n_iter: int  # Of the slowest regression.
    convergence_warnings: list[str]


def fit_flexible(
    fit_context: FitContext, target: Hashable, source: str, *, has_classes: bool
) -> FlexibleFit:
    """Fit a Bayesian regression of each of the target's items on the blocks upstream of it.

    Under ``source="exogenous"``, only the exogenous blocks are used. The model is a cumulative
    logit if ``has_classes``, and else linear. Return the forecast, its number of iterations, and
    any warning that it did not converge. Raise ValueError if the scales have too many steps.
    """
    fit, survey = fit_context.fit, fit_context.survey
    weights = survey.weights_or_ones
    terms, groups, filled = _make_terms(fit_context, _upstream(fit, target, source))
    parts = list(terms.chunks(len(weights)))

    @lru_cache(maxsize=1)  # A small sample is one chunk, whose terms are then computed only once.
    def terms_of(part: int) -> Floats:
        return terms(filled.mean[:, parts[part]], filled.variance[:, parts[part]])

    def every_chunk() -> Iterator[tuple[slice, Floats]]:
        return ((rows, terms_of(part)) for part, rows in enumerate(parts))

    spread = np.sum([x**2 @ weights[rows] for rows, x in every_chunk()], axis=0) / weights.sum()
    outcomes = fit.structure.item_blocks[fit.latents.index(target)]
    explained = _OF_A_LOGIT if has_classes else _OF_A_NUMBER
    posteriors = [
        fit_regression(every_chunk, likelihood, groups, spread, explained)
        for likelihood in _likelihoods(fit_context, outcomes, has_classes=has_classes)
    ]
    forecast = FlexibleForecast(
        terms,
        outcomes,
        np.array([posterior.coef for posterior in posteriors]),
        np.array([posterior.intercepts for posterior in posteriors]),
        posteriors[0].covariance if has_classes else None,
    )
    n_iter = max(posterior.n_iter for posterior in posteriors)
    if all(posterior.converged for posterior in posteriors):
        return FlexibleFit(forecast, n_iter, [])
    warning = say(
        "The flexible forecast did not converge in {} iterations, so its forecasts may be poor. "
        "Check them on held-out rows, or use {}.",
        n_iter,
        passing(forecast="paths"),
    )
    return FlexibleFit(forecast, n_iter, [warning])


def _likelihoods(fit_context: FitContext, outcomes: Ints, *, has_classes: bool) -> list[Likelihood]:
    """Return the likelihood of each of the target's items."""
    margins = fit_context.fit.of_answers.margins.items(outcomes)
    answers = fit_context.survey.answers.items(outcomes)
    answered = fit_context.survey.weights_or_ones * (answers.codes != MISSING)
    if has_classes:
        classes = np.searchsorted(np.flatnonzero(margins.shares[0] > 0), answers.codes[0])
        return [CumulativeLogit(classes, answered[0])]
    standardized = np.nan_to_num(answers.standardized(margins.mean, margins.std))
    return list(map(NormalErrors, standardized, answered))


def _upstream(fit: Fit, target: Hashable, source: str) -> Bools:
    """Return a mask (m,) of the blocks that the forecast reads, including their dimensions."""
    structure = fit.estimated.structure
    is_read = structure.reach[fit.estimated_names.index(target)]
    if source == "exogenous":
        is_read = is_read & ~structure.endogenous
    return is_read[structure.top]


def _make_terms(fit_context: FitContext, is_read: Bools) -> tuple[FlexibleTerms, Ints, Filled]:
    """Return the terms, the prior's group (d,) of each, and the training rows' imputed inputs.

    ``is_read`` (m,) marks the blocks to use. Raise ValueError if their scales have too many steps.
    """
    fit, survey = fit_context.fit, fit_context.survey
    structure = fit.estimated.structure
    row_weights = survey.weights_or_ones
    items = np.flatnonzero(is_read[structure.item_top])
    answers = survey.answers.items(items)
    margins = fit.of_answers.margins.items(items)
    scores = item_scores(answers, margins, fit.method.underlying)
    nominal = [
        np.searchsorted(items, dummies) for dummies in structure.dummy_items if dummies[0] in items
    ]
    is_level = np.isin(np.arange(len(items)), [item for dummies in nominal for item in dummies])
    marks_group = [fit.items[item] in fit.of_answers.codebook.dummies for item in items]
    steps = Steps.of(scores, row_weights, ~answers.continuous | marks_group, ~is_level)
    _check_n_steps(len(steps.items), len(items))

    # The fit has no dummy for a nominal column's first level. Without one here, the prior would
    # draw the other levels toward that level, and the forecasts would depend on the levels' names.
    correlation = fit.correlation[np.ix_(items, items)]
    references, reference_std = reference_levels(nominal, margins.std, correlation)
    with_references = np.vstack([np.eye(len(items)), references])
    kept = np.where(~answers.continuous & fit.method.underlying, margins.kept_variance(), 1.0)
    kept = np.append(kept, np.ones(len(nominal)))
    correlation = with_references @ correlation @ with_references.T
    precision = score_precision(correlation, kept, fit.n_samples)
    filled = fill_in(append_references(scores, references), precision, np.zeros(len(kept)))

    # A level's term is its centred 0/1 indicator, so that a rare level is shrunk the most.
    composites = fit.forecaster.composites.weights[np.ix_(items, is_read)].T
    composites = composites * np.where(is_level, margins.std, 1.0)
    weights = block_diag(composites, np.diag(reference_std))
    of_level = (weights != 0) @ np.append(is_level, np.ones(len(nominal), dtype=bool))
    first_dummies = structure.item_top[items[[dummies[0] for dummies in nominal]]]
    columns = np.append(structure.column[is_read], structure.column[first_dummies])

    products = _products(columns, structure.column[structure.interactions[:, 1:]])
    of_products = (weights @ filled.mean)[products].prod(axis=1)
    means = of_products @ row_weights / row_weights.sum()
    groups = np.where(np.append(of_level, of_level[products].any(axis=1)), _LEVELS, _SCORES)
    groups = np.append(groups, np.full(len(steps.items), _STEPS))
    terms = FlexibleTerms(items, kept, precision, weights, products, means, steps, references)
    return terms, groups, filled


def _products(columns: Ints, interactions: Ints) -> Ints:
    """Return the pairs (t, 2) of scores to multiply, for the interactions among those scores.

    ``columns`` (m,) names each score's latent variable, and ``interactions`` (k, 2) the factors. A
    nominal factor has a product for each of its levels.
    """
    pairs = [
        pair
        for first, second in np.unique(interactions, axis=0)
        for pair in product(np.flatnonzero(columns == first), np.flatnonzero(columns == second))
    ]
    return np.array(pairs, dtype=np.intp).reshape(-1, 2)


def _check_n_steps(n_steps: int, n_items: int) -> None:
    """Raise ValueError if the items' scales give more step terms than `_MOST_STEPS`."""
    if n_steps > _MOST_STEPS:
        raise ValueError(
            say(
                "The flexible forecast takes up to {:,} steps of scales, and the {:,} items before "
                "the target have {:,}. Use fewer items, declare long scales continuous, or use {}.",
                _MOST_STEPS,
                n_items,
                n_steps,
                passing(forecast="paths"),
            )
        )
