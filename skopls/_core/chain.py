"""The one way from answers and row weights to estimates.

A fit, a resample and a fold differ only in their rows and weights.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from .arrays import Floats
from .correlation.matrices import Correlations, make_usable
from .data.answers import Answers
from .data.margins import Margins, estimate_margins
from .pls.estimates import Estimates, estimate
from .pls.structure import Structure
from .pls.weights import Solution, item_units, solve_weights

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
    tol: float
    max_iter: int


@dataclass(frozen=True)
class Samples:
    """The estimates of a batch of samples, and the steps that led to them."""

    margins: Margins | None  # None if only a matrix was given.
    correlations: Correlations
    solution: Solution
    estimates: Estimates


def estimate_samples(
    answers: Answers,
    weights: Floats | None,
    correlator: Correlator,
    plan: Plan,
    reference: Floats | None = None,
) -> Samples:
    """Estimate one sample for each row of frequency ``weights`` (batch, n).

    Latents point the way of the ``reference`` weights, or else of most of their items.
    """
    margins, correlations = measure(answers, weights, correlator)
    std = np.where(margins.std > 0, margins.std, 1.0)
    return replace(solve(correlations, std, plan, reference), margins=margins)


def measure(
    answers: Answers, weights: Floats | None, correlator: Correlator
) -> tuple[Margins, Correlations]:
    """Go from the answers to their matrices, which is all that a transformer needs."""
    margins = estimate_margins(answers, weights)
    return margins, make_usable(correlator(answers, margins, weights))


def solve(
    correlations: Correlations, std: Floats, plan: Plan, reference: Floats | None = None
) -> Samples:
    """Go on from the matrices, which is all that a published matrix allows."""
    matrix, structure = correlations.matrix, plan.structure
    units = item_units(std, structure, standardize=plan.standardize)
    solution = solve_weights(
        matrix,
        units,
        structure,
        scheme=plan.scheme,
        tol=plan.tol,
        max_iter=plan.max_iter,
        reference=reference,
    )
    estimates = estimate(matrix, units, solution.weights, structure, consistent=plan.consistent)
    return Samples(None, correlations, solution, estimates)
