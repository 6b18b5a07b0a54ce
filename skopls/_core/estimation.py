"""The one way from answers and row weights to estimates.

A fit, a resample and a fold differ only in their rows and weights.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import TypeAlias

import numpy as np

from .arrays import Bools, Floats
from .correlation.matrices import Correlations, make_usable
from .correlation.repair import EXACT
from .data.answers import Answers
from .data.margins import Margins, estimate_margins
from .moderation.fitting import add_interactions
from .pls.estimates import Estimates, estimate
from .pls.higher_order import with_dimensions
from .pls.structure import Structure
from .pls.weights import Solution, item_units, solve_weights

_RARE = 0.02  # The share of rows at a level.
# Returns a raw correlation matrix for each row of weights, with NaN where it is undefined.
Correlator: TypeAlias = Callable[[Answers, Margins, Floats | None], Floats]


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


@dataclass(frozen=True)
class Samples:
    """The estimates of a batch of samples, and the steps that led to them."""

    margins: Margins | None  # None if only a matrix was given.
    correlations: Correlations
    solution: Solution
    estimates: Estimates
    interactions_converged: Bools | bool = True  # Whether their likelihood has a maximum.


def estimate_samples(
    answers: Answers,
    weights: Floats | None,
    correlator: Correlator,
    plan: Plan,
    reference: Floats | None = None,
) -> Samples:
    """Estimate one sample for each row of frequency ``weights`` (batch, n).

    Latent variables point the way of the ``reference`` weights, or else of most of their items.
    """
    margins, raw = measure(answers, weights, correlator, fill=plan.fill)
    correlations = make_usable(
        _without_absent_levels(raw, margins, plan.structure.first_stage), plan.repair_tol
    )
    std = np.where(margins.std > 0, margins.std, 1.0)
    samples = replace(solve(correlations, std, plan, reference), margins=margins)
    if not len(plan.structure.interactions):
        return samples
    usable = ~(correlations.undefined | samples.estimates.unidentified)
    estimates, converged = add_interactions(
        answers,
        weights,
        margins,
        samples.estimates,
        plan.structure,
        usable,
        underlying=plan.underlying,
        fill=plan.fill,
    )
    return replace(samples, estimates=estimates, interactions_converged=converged)


def measure(
    answers: Answers, weights: Floats | None, correlator: Correlator, *, fill: bool
) -> tuple[Margins, Floats]:
    """Go from the answers to their raw matrices, which is all that a transformer needs."""
    margins = estimate_margins(answers, weights, fill=fill)
    return margins, correlator(answers, margins, weights)


def _without_absent_levels(raw: Floats, margins: Margins, structure: Structure) -> Floats:
    """Let the dummy of a level that a sample lacks correlate with nothing, so that it weighs 0."""
    if not structure.nominal.any():
        return raw
    absent = np.zeros(margins.mean.shape, dtype=bool)
    # The few rows at a rare level may all leave some other item empty.
    rare = structure.nominal[structure.owner] & (margins.mean > 0) & (margins.mean < _RARE)
    raw = np.where(np.isnan(raw) & (rare[:, None] | rare[:, :, None]), 0.0, raw)
    for block in compress(structure.blocks, structure.nominal):
        shares = margins.mean[:, block]
        own = shares <= 0
        # Without the reference level, the first that is present takes its place.
        own[np.arange(len(own)), own.argmin(axis=1)] |= shares.sum(axis=1) > 1 - 1e-12
        absent[:, block] = own & ~own.all(axis=1, keepdims=True)
    return np.where(absent[:, None] | absent[:, :, None], np.eye(raw.shape[-1]), raw)


def solve(
    correlations: Correlations, std: Floats, plan: Plan, reference: Floats | None = None
) -> Samples:
    """Go on from the matrices, which is all that a published matrix allows."""
    matrix = correlations.matrix
    structure = plan.structure
    units = item_units(std, structure, standardize=plan.standardize)
    if structure.higher.any():
        solution, estimates = _two_stages(matrix, units, plan, reference)
    else:
        solution = _iterate(matrix, units, structure, plan, reference)
        estimates = estimate(matrix, units, solution.weights, structure, consistent=plan.consistent)
    return Samples(None, correlations, solution, estimates)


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
        reference=reference,
    )


def _two_stages(
    matrix: Floats, units: Floats, plan: Plan, reference: Floats | None
) -> tuple[Solution, Estimates]:
    """Fit the dimensions on the items, and then the whole model with those as indicators."""
    structure = plan.structure
    first_stage = structure.first_stage
    is_item = structure.is_item
    item_reference = None if reference is None else reference[is_item]
    first = _iterate(matrix, units, first_stage, plan, item_reference)
    dimensions = estimate(matrix, units, first.weights, first_stage, consistent=plan.consistent)

    matrix = with_dimensions(dimensions, structure)
    all_units = np.ones(matrix.shape[:2])
    all_units[:, is_item] = units
    second = _iterate(matrix, all_units, structure, plan, reference)

    # The dimensions keep the weights of the first stage.
    weights = np.ones(matrix.shape[:2])
    weights[:, is_item] = first.weights
    weights = np.where(structure.top[structure.owner] == structure.owner, second.weights, weights)
    n_iter = np.maximum(first.n_iter, second.n_iter)
    solution = Solution(weights, n_iter, first.converged & second.converged)
    return solution, estimate(matrix, all_units, weights, structure, consistent=plan.consistent)
