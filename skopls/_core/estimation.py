"""The one way from answers and row weights to estimates.

A fit, a resample and a fold differ only in their rows and weights.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import TypeAlias

import numpy as np

from .arrays import Bools, Floats, Ints
from .correlation.dummies import with_references, without_references
from .correlation.matrices import Correlations, Measured, make_usable
from .correlation.repair import EXACT
from .data.answers import Answers
from .data.margins import Margins, estimate_margins
from .moderation.batch import Refitter
from .moderation.fitting import add_interactions
from .pls.estimates import Estimates, estimate
from .pls.factors import Factors, factors_from_weights
from .pls.higher_order import with_dimensions
from .pls.nominal import dropped_dummies, level_effects, merge_dummies
from .pls.stable import stable_factors, with_pairs
from .pls.structure import Structure
from .pls.weights import Solution, item_units, solve_weights

# Goes from the margins of the answers given to a sample's estimates, for each row of weights.
Correlator: TypeAlias = Callable[[Answers, Margins, Floats | None], Measured]


@dataclass(frozen=True)
class Plan:
    """What to estimate, and how."""

    structure: Structure
    scheme: str
    consistent: bool
    standardize: bool  # Whether every item gets unit variance.
    underlying: bool  # Whether an ordinal answer is an interval of a normal variable.
    fill: bool  # Whether a missing value counts as its item's mean.
    tol: float
    max_iter: int
    repair_tol: float = EXACT
    every_level: bool = False  # Whether the correlator also takes the reference levels' dummies.
    stable: bool = False  # Whether a consistent fit is the stable one.
    warm_start: bool = False  # Whether the weights iterate from those of the whole sample.

    @property
    def columns_with_references(self) -> list[Ints]:
        """The dummies of each column whose reference level is correlated too."""
        structure = self.structure
        return list(compress(structure.item_blocks, structure.multilevel & self.every_level))


@dataclass(frozen=True)
class Samples:
    """The estimates of a batch of samples, and the steps that led to them."""

    plan: Plan
    correlations: Correlations
    solution: Solution
    by_dummy: Estimates  # Of `Structure.by_dummy`.
    n: Floats  # (batch,) the respondents in each sample.
    margins: Margins | None = None  # None if only a matrix was given.
    measured: Measured | None = None  # What the correlator gave.
    interactions_converged: Bools | bool = True  # Whether their likelihood has a maximum.

    @cached_property
    def estimates(self) -> Estimates:
        """The estimates, with one place for each column of groups."""
        return merge_dummies(self.by_dummy, self.plan.structure, consistent=self.plan.consistent)

    def terms_and_levels(self) -> tuple[Floats, Floats]:
        """Return the coefficients (batch, T), and the `level_effects`."""
        structure = self.plan.structure
        terms = structure.by_term(self.estimates.path_coef, self.estimates.interaction_coef)
        return terms, level_effects(self.by_dummy, self.margins, structure)

    @property
    def converged(self) -> Bools:
        """Whether every iteration of a sample reached its end."""
        measured = self.measured is None or self.measured.converged
        return self.solution.converged & self.interactions_converged & measured

    @property
    def failures(self) -> Bools:
        """Which samples (batch, 3) have an undefined matrix, did not converge, or are collinear."""
        causes = [self.correlations.undefined, ~self.converged, self.estimates.unidentified]
        return np.column_stack(causes)


def estimate_samples(
    answers: Answers,
    weights: Floats | None,
    correlator: Correlator,
    plan: Plan,
    reference: Floats | None = None,
    refitter: Refitter | None = None,
) -> Samples:
    """Estimate one sample for each row of frequency ``weights`` (batch, n).

    Latent variables point the way of the ``reference`` weights, or else of most of their items.
    A ``refitter`` replaces the exact fit of the equations with interactions.
    """
    columns = plan.columns_with_references
    measured = measure(with_references(answers, columns), weights, correlator, fill=plan.fill)
    n_respondents = np.full(1, answers.n_rows) if weights is None else weights.sum(axis=1)
    raw = without_references(measured.matrix, measured.margins, columns, n_respondents)
    margins = measured.margins[:, : len(answers.codes)]
    if (dropped := dropped_dummies(margins, plan.structure)).any():
        # Correlating with nothing, such a dummy gets the coefficient 0.
        raw = np.where(dropped[:, None] | dropped[:, :, None], np.eye(raw.shape[-1]), raw)

    correlations = make_usable(raw, plan.repair_tol)
    samples = solve_answers(correlations, answers, weights, margins, plan, reference, refitter)
    return replace(samples, measured=measured)


def solve_answers(
    correlations: Correlations,
    answers: Answers,
    weights: Floats | None,
    margins: Margins,
    plan: Plan,
    reference: Floats | None = None,
    refitter: Refitter | None = None,
) -> Samples:
    """Go on from the matrices, and back to the answers for the interactions."""
    n_respondents = np.full(1, answers.n_rows) if weights is None else weights.sum(axis=1)
    std = np.where(margins.std > 0, margins.std, 1.0)
    samples = solve(correlations, std, n_respondents, plan, reference)
    samples = replace(samples, margins=margins)
    if not len(plan.structure.interactions):
        return samples
    usable = ~(correlations.undefined | samples.by_dummy.unidentified)
    by_dummy, converged = add_interactions(
        answers,
        weights,
        margins,
        samples.by_dummy,
        plan.structure,
        usable,
        underlying=plan.underlying,
        fill=plan.fill,
        refitter=refitter,
    )
    return replace(samples, by_dummy=by_dummy, interactions_converged=converged)


def measure(
    answers: Answers, weights: Floats | None, correlator: Correlator, *, fill: bool
) -> Measured:
    """Go from the answers to their raw matrices, which is all that a transformer needs."""
    return correlator(answers, estimate_margins(answers, weights, fill=fill), weights)


def solve(
    correlations: Correlations, std: Floats, n: Floats, plan: Plan, reference: Floats | None = None
) -> Samples:
    """Go on from the matrices of ``n`` respondents, which is all that a published matrix allows."""
    matrix = correlations.matrix
    structure = plan.structure.by_dummy
    units = item_units(std, structure, standardize=plan.standardize)
    if structure.higher.any():
        solution, estimates = _two_stages(matrix, units, n, plan, reference)
    else:
        solution = _iterate(matrix, units, structure, plan, reference)
        factors = _factors(matrix, units, solution, structure, n, plan)
        estimates = estimate(matrix, units, solution.weights, structure, factors)
    return Samples(plan, correlations, solution, estimates, n)


def _iterate(
    matrix: Floats, units: Floats, structure: Structure, plan: Plan, reference: Floats | None
) -> Solution:
    return solve_weights(
        matrix,
        units,
        structure,
        scheme=plan.scheme,
        tol=plan.tol,
        max_iter=plan.max_iter,
        stable=plan.stable,
        reference=reference,
        warm_start=plan.warm_start,
    )


def _two_stages(
    matrix: Floats, units: Floats, n: Floats, plan: Plan, reference: Floats | None
) -> tuple[Solution, Estimates]:
    """Fit the dimensions on the items, and then the whole model with those as indicators."""
    structure = plan.structure.by_dummy
    first_stage = structure.first_stage
    is_item = structure.is_item
    item_reference = None if reference is None else reference[is_item]
    first = _iterate(matrix, units, first_stage, plan, item_reference)
    factors = _factors(matrix, units, first, first_stage, n, plan)
    dimensions = estimate(matrix, units, first.weights, first_stage, factors)

    matrix = with_dimensions(dimensions, structure)
    all_units = np.ones(matrix.shape[:2])
    all_units[:, is_item] = units
    second = _iterate(matrix, all_units, structure, plan, reference)

    # The dimensions keep the weights and the correction of the first stage.
    is_dimension = structure.is_dimension
    weights = np.ones(matrix.shape[:2])
    weights[:, is_item] = first.weights
    solution = replace(
        second,
        weights=np.where(is_dimension[structure.owner], weights, second.weights),
        n_iter=np.maximum(first.n_iter, second.n_iter),
        converged=first.converged & second.converged,
    )
    factors = _factors(matrix, all_units, solution, structure, n, plan)
    factors.quality[:, is_dimension] = dimensions.quality[:, is_dimension[~structure.higher]]
    return solution, estimate(matrix, all_units, solution.weights, structure, factors)


def _factors(
    matrix: Floats, units: Floats, solution: Solution, structure: Structure, n: Floats, plan: Plan
) -> Factors:
    weights = solution.weights
    if solution.own_loadings is None:
        return factors_from_weights(matrix, units, weights, structure, consistent=plan.consistent)
    loadings = with_pairs(solution.own_loadings, matrix, weights / units**2, structure)
    return stable_factors(matrix, weights, loadings, structure, n)
