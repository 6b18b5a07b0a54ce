"""Bollen and Stine's bootstrap under the null, on the matrix in place of the answers."""

import numpy as np

from ..arrays import Floats, to_correlation
from ..assessment.model_fit import common_factors, distances, implied_matrices
from ..correlation.matrices import make_usable
from ..estimation import Plan, solve
from ..pls.estimates import Estimates
from ..pls.higher_order import item_correlation

MEASURES = ("srmr", "d_uls", "d_g")
SMALLEST_EIGENVALUE = 1e-4  # Below this, whitening a matrix only magnifies its repair.


def to_null(observed: Floats, implied: Floats) -> Floats:
    """Return A = implied**(1/2) observed**(-1/2), so that A observed A' is the implied matrix."""
    return _power(implied, 0.5) @ _power(observed, -0.5)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0.0) ** exponent @ vectors.T


def misfit(estimates: Estimates, plan: Plan, model: str) -> Floats:
    """Return the `MEASURES` (..., 3) of the saturated or the estimated model."""
    factors = common_factors(estimates, plan.structure, consistent=plan.consistent)
    implied = implied_matrices(estimates, plan.structure, factors)[model]
    found = distances(item_correlation(estimates, plan.structure), implied)
    return np.stack([found[measure] for measure in MEASURES], axis=-1)


def misfit_under_null(
    plan: Plan, transforms: dict[str, Floats], estimates: Estimates, row_weights: Floats
) -> dict[str, Floats]:
    """Move each resample's matrix to each model's null, refit, and measure; NaN on a failure."""
    matrices = item_correlation(estimates, plan.structure)
    units = estimates.units[:, plan.structure.is_item]
    found = {}
    for model, transform in transforms.items():
        moved = to_correlation(transform @ matrices @ transform.T)
        samples = solve(make_usable(moved), units, plan)
        succeeded = samples.solution.converged & ~samples.estimates.unidentified
        found[model] = np.where(succeeded[:, None], misfit(samples.estimates, plan, model), np.nan)
    return found
