"""Bollen and Stine's bootstrap test of fit, applied to correlation matrices in place of rows."""

import numpy as np

from ..arrays import Floats, to_correlation
from ..assessment.model_fit import distances, implied_matrices
from ..correlation.matrices import make_usable
from ..estimation import BatchEstimates, estimate_linear_model
from ..pls.estimates import Estimates

MEASURES = ("srmr", "d_uls", "d_g")
_SMALLEST_EIGENVALUE = 1e-4  # Below this, whitening a matrix only magnifies its repair.


class Null:
    """The transformation that makes resampled correlation matrices vary about the model's own.

    Parameters
    ----------
    observed, implied : ndarray of shape (n_items, n_items)
        The sample's correlation matrix, and the one that the fitted model implies.
    """

    def __init__(self, observed: Floats, implied: Floats) -> None:
        self.shift = implied - observed
        self.transform = None
        if np.linalg.eigvalsh(observed)[0] >= _SMALLEST_EIGENVALUE:
            # A = implied**(1/2) observed**(-1/2), so that A observed A' is the implied matrix.
            self.transform = _power(implied, 0.5) @ _power(observed, -0.5)

    def __call__(self, matrices: Floats) -> Floats:
        """Return resampled matrices (..., n_items, n_items), moved to vary about the implied one.

        If the sample's matrix is nearly singular, the difference of the two is added in place of
        Bollen and Stine's transformation.
        """
        if self.transform is None:
            return matrices + self.shift
        return to_correlation(self.transform @ matrices @ self.transform.T)


def _power(matrix: Floats, exponent: float) -> Floats:
    """Return a power of a symmetric positive semidefinite matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 0.0) ** exponent @ vectors.T


def misfit(estimates: Estimates, model: str) -> Floats:
    """Return SRMR, d_ULS and d_G (..., 3) of the "saturated" or the "estimated" model."""
    implied = implied_matrices(estimates, estimates.factors.corrected)[model]
    measures = distances(estimates.item_correlation, implied, estimates.structure)
    return np.stack([measures[name] for name in MEASURES], axis=-1)


def misfit_under_null(
    nulls: dict[str, Null], resamples: BatchEstimates, row_weights: Floats
) -> dict[str, Floats]:
    """Return each model's `misfit` (n_resamples, 3) in resamples in which it is true.

    Each resample's matrix is transformed to the model's null, and the model is fitted to that. The
    misfit is NaN where that fit fails.
    """
    plan = resamples.plan
    units = resamples.estimates.units[:, plan.structure.is_item]
    misfits = {}
    for model, to_null in nulls.items():
        moved = make_usable(to_null(resamples.correlations.matrix))
        samples = estimate_linear_model(moved, units, resamples.n, plan)
        succeeded = samples.solution.converged & ~samples.estimates.unidentified
        misfits[model] = np.where(succeeded[:, None], misfit(samples.estimates, model), np.nan)
    return misfits
