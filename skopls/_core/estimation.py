"""Estimate a path model from coded answers and row weights, for a batch of samples.

The steps are margins, correlations, their repair, outer weights, paths and interactions. A fit, a
resample and a fold all take them, and differ only in their rows and weights.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, TypeAlias

import numpy as np

from .arrays import Bools, Floats, Ints
from .correlation.matrices import (
    Correlations,
    RawCorrelations,
    make_usable,
    with_references,
    without_references,
)
from .correlation.repair import EXACT
from .data.answers import CodedAnswers
from .data.margins import Margins
from .method import CorrelationMethod
from .moderation.fitting import add_interactions
from .moderation.numbers import by_least_squares
from .moderation.ordinal import by_likelihood
from .moderation.terms import Refitter
from .pls.by_column import EstimatesByColumn, dropped_dummies, level_effects, view_by_column
from .pls.correlated_errors import without_shared_errors
from .pls.estimates import Estimates
from .pls.factors import factors_from_weights
from .pls.measurement import correlate_composites, with_dimensions
from .pls.stable import stable_factors
from .pls.structure import Structure
from .pls.weights import Iteration, OuterWeights, item_units, pls_weights, stable_weights

# Estimates one correlation matrix for each row of weights, from the answers and their margins.
Correlator: TypeAlias = Callable[[CodedAnswers, Margins, Floats | None], RawCorrelations]
Correction: TypeAlias = Literal["none", "consistent", "stable"]  # For attenuation.


@dataclass(frozen=True)
class EstimationPlan:
    """The model to estimate, with the choice of correlations, iteration and correction."""

    structure: Structure
    method: CorrelationMethod
    iteration: Iteration
    correction: Correction
    standardize: bool  # Whether every item gets unit variance.
    repair_tol: float = EXACT

    @property
    def columns_with_references(self) -> list[Ints]:
        """The dummies' item indexes, for each nominal column whose reference level is correlated.

        These are the columns of over two levels, which get a dummy for the reference level while
        the correlations are estimated. The list is empty if a user's estimator would see the
        dummies.
        """
        # A user's estimator may need full rank, which a dummy for every level would destroy.
        reach_plugin = self.method.plugged_in and not self.method.withholds_dummies
        return [] if reach_plugin else self.structure.dummy_items

    @property
    def refitter(self) -> Refitter:
        """The exact estimator of interactions: ordinal likelihood, or least squares on scores."""
        if self.method.underlying:
            return by_likelihood
        return partial(by_least_squares, stable=self.correction == "stable")


@dataclass(frozen=True)
class BatchEstimates:
    """The estimates of a batch of samples, with their correlations and convergence."""

    plan: EstimationPlan
    correlations: Correlations
    solution: OuterWeights
    estimates: Estimates
    n: Floats  # (batch,) the respondents in each sample.
    margins: Margins | None = None  # None if only a matrix was given.
    raw: RawCorrelations | None = None  # The matrices before any repair.
    interactions_converged: Bools | bool = True  # Whether their likelihood has a maximum.

    @cached_property
    def by_column(self) -> EstimatesByColumn:
        """The estimates with each nominal column as one predictor, as users see them."""
        return view_by_column(self.estimates)

    def terms_and_levels(self) -> tuple[Floats, Floats]:
        """Return the coefficients (batch, T) of paths and interactions, and the `level_effects`."""
        return self.by_column.term_coef, level_effects(self.by_column, self.margins)

    @property
    def failures(self) -> Bools:
        """A mask (batch, 5) of the samples that failed, with a column for each cause.

        The matrix is undefined; the weights, EM or the interactions did not converge; or an
        equation or a block is collinear.
        """
        causes = np.broadcast_arrays(
            self.correlations.undefined,
            ~self.solution.converged,
            np.logical_not(self.raw is None or self.raw.converged),
            np.logical_not(self.interactions_converged),
            self.estimates.unidentified,
        )
        return np.column_stack(causes)


def estimate_samples(
    answers: CodedAnswers,
    weights: Floats | None,
    correlator: Correlator,
    plan: EstimationPlan,
    reference: Floats | None = None,
    refitter: Refitter | None = None,
) -> BatchEstimates:
    """Estimate the path model once for each row of frequency weights.

    Parameters
    ----------
    answers : CodedAnswers
        The answers of n respondents to p items.
    weights : ndarray of shape (batch, n) or None
        How often each respondent counts in each sample. None is one sample of all rows.
    correlator : callable
        Estimates the correlation matrices.
    plan : EstimationPlan
        The model and the estimator.
    reference : ndarray of shape (q,), optional
        Outer weights whose directions the latent variables follow. By default each follows its
        anchor, or else most of its items.
    refitter : callable, optional
        Replaces the exact estimator of the equations with interactions.
    """
    columns = plan.columns_with_references
    every_level = with_references(answers, columns)
    raw = correlator(every_level, plan.method.margins(every_level, weights), weights)
    matrix = without_references(raw.matrix, raw.margins, columns, _count(answers, weights))
    margins = raw.margins[:, : len(answers.codes)]
    if (dropped := dropped_dummies(margins, plan.structure)).any():
        # Make the redundant dummies uncorrelated with all items, so that their coefficients are 0.
        matrix = np.where(dropped[:, None] | dropped[:, :, None], np.eye(matrix.shape[-1]), matrix)
    correlations = make_usable(matrix, plan.repair_tol)
    samples = estimate_model(correlations, answers, weights, margins, plan, reference, refitter)
    return replace(samples, raw=raw)


def estimate_model(
    correlations: Correlations,
    answers: CodedAnswers,
    weights: Floats | None,
    margins: Margins,
    plan: EstimationPlan,
    reference: Floats | None = None,
    refitter: Refitter | None = None,
) -> BatchEstimates:
    """Estimate the linear model from the correlations, then its interactions from the answers.

    ``correlations`` (batch, p, p) and ``margins`` (batch, p) are those of the ``answers`` under the
    ``weights`` (batch, n). The other arguments are as in `estimate_samples`.
    """
    std = np.where(margins.std > 0, margins.std, 1.0)
    linear = estimate_linear_model(correlations, std, _count(answers, weights), plan, reference)
    if not len(plan.structure.interactions):
        return replace(linear, margins=margins)

    usable = ~(correlations.undefined | linear.estimates.unidentified)
    refitter = refitter or plan.refitter
    estimates, converged = add_interactions(
        answers, weights, margins, linear.estimates, plan.structure, plan.method, usable, refitter
    )
    return replace(linear, margins=margins, estimates=estimates, interactions_converged=converged)


def estimate_linear_model(
    correlations: Correlations,
    std: Floats,
    n: Floats,
    plan: EstimationPlan,
    reference: Floats | None = None,
) -> BatchEstimates:
    """Estimate the model without its interactions, from correlation matrices alone.

    Parameters
    ----------
    correlations : Correlations
        The items' matrices, of shape (batch, p, p).
    std : ndarray of shape (batch, p)
        The items' standard deviations, which matter only if the plan does not standardize.
    n : ndarray of shape (batch,)
        The sample sizes, which bound the stable correction for attenuation.
    plan, reference
        As in `estimate_samples`.
    """
    units = item_units(std, plan.structure, standardize=plan.standardize)
    pairs = plan.structure.error_pairs
    if not len(pairs):
        solution, estimates = _estimate_in_stages(correlations.matrix, units, n, plan, reference)
        return BatchEstimates(plan, correlations, solution, estimates, n)

    def fit(matrix: Floats, samples: Ints) -> Estimates:
        return _estimate_in_stages(matrix, units[samples], n[samples], plan, reference)[1]

    matrix, settled = without_shared_errors(correlations.matrix, pairs, fit, plan.iteration)
    solution, estimates = _estimate_in_stages(matrix, units, n, plan, reference)
    n_iter = np.where(settled, solution.n_iter, plan.iteration.max_iter)
    solution = OuterWeights(solution.weights, n_iter, solution.converged & settled)
    shared = (correlations.matrix - matrix)[:, *pairs.T]
    return BatchEstimates(
        plan, correlations, solution, replace(estimates, error_covariance=shared), n
    )


def _estimate_in_stages(
    matrix: Floats, units: Floats, n: Floats, plan: EstimationPlan, reference: Floats | None
) -> tuple[OuterWeights, Estimates]:
    """Return the outer weights and the estimates of the model without its interactions.

    A model with higher-order latent variables is fitted in two stages. ``matrix`` (batch, p, p)
    holds the items' correlations, ``units`` (batch, p) their relative standard deviations, and
    ``n`` (batch,) the sample sizes.
    """
    structure = plan.structure.linear
    if not structure.higher.any():
        return _estimate_stage(matrix, units, n, structure, plan, reference)

    # Fit the dimensions on the items, and then the whole model with those as indicators.
    item_reference = None if reference is None else reference[structure.is_item]
    first, dimensions = _estimate_stage(
        matrix, units, n, structure.first_stage, plan, item_reference
    )
    matrix = with_dimensions(dimensions, structure)
    all_units = np.ones(matrix.shape[:2])
    all_units[:, structure.is_item] = units
    second, estimates = _estimate_stage(
        matrix, all_units, n, structure, plan, reference, dimensions
    )
    n_iter = np.maximum(first.n_iter, second.n_iter)
    return OuterWeights(second.weights, n_iter, first.converged & second.converged), estimates


def _estimate_stage(
    matrix: Floats,
    units: Floats,
    n: Floats,
    structure: Structure,
    plan: EstimationPlan,
    reference: Floats | None,
    first_stage: Estimates | None = None,
) -> tuple[OuterWeights, Estimates]:
    """Return one stage's outer weights, and the estimates that follow under the plan's correction.

    In the second stage, the dimensions keep their weights from ``first_stage``.
    """
    kept_weights = None if first_stage is None else first_stage.weights
    problem = matrix, units, structure, plan.iteration, reference, kept_weights
    if plan.correction == "stable":
        solution, loadings = stable_weights(*problem)
        weights = solution.weights
        composites = correlate_composites(matrix, weights, structure)
        kept_factors = None if first_stage is None else first_stage.factors
        factors = stable_factors(composites.among, weights, loadings, structure, n, kept_factors)
    else:
        solution = pls_weights(*problem)
        weights = solution.weights
        composites = correlate_composites(matrix, weights, structure)
        consistent = plan.correction == "consistent"
        factors = factors_from_weights(matrix, units, weights, structure, consistent=consistent)
    return solution, Estimates.of(structure, matrix, units, weights, composites, factors)


def _count(answers: CodedAnswers, weights: Floats | None) -> Floats:
    """Return the number of respondents (batch,) in each sample."""
    return np.full(1, answers.n_rows) if weights is None else weights.sum(axis=1)
