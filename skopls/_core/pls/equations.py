"""Least squares regressions from a correlation matrix, for all structural equations at once."""

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, outer

SINGULAR = 1e9  # A variance inflation factor this large means exact collinearity.
_RIDGE = 1e-13  # Added to the diagonal, so that a singular matrix raises no LinAlgError.
_GROUP = 1024  # The most matrix elements in one group of equations that are solved together.


def inverse(correlation: Floats) -> Floats:
    """Return the inverse of each matrix. That of a singular one has a diagonal over `SINGULAR`."""
    # The ridge grows with a covariance matrix's variances, beside which it would be rounded away.
    ridge = _RIDGE * np.maximum(diagonal(correlation), 1)
    return np.linalg.inv(correlation + ridge[..., None] * np.eye(correlation.shape[-1]))


class _Group:
    """Equations that are solved in one call, padded to equal size with uncorrelated predictors."""

    def __init__(self, predictors: Bools, outcomes: Ints) -> None:
        size = predictors[outcomes].sum(axis=1).max()
        self.rows = outcomes[:, None]
        self.columns = np.argsort(~predictors[outcomes], axis=1, kind="stable")[:, :size]
        self.used = predictors[self.rows, self.columns].astype(float)
        self.both_used = outer(self.used)
        self.padding = np.eye(size) * (1 + _RIDGE - self.used[:, None])

    def among_predictors(self, correlation: Floats) -> Floats:
        """Return the correlations (..., equation, size, size) of each equation's predictors."""
        among = correlation[..., self.columns[:, :, None], self.columns[:, None, :]]
        return among * self.both_used + self.padding


class Equations:
    """A batched least squares solver, with a regression for each row of ``predictors`` (m, m).

    A row of that mask is an outcome, and marks its predictors.
    """

    def __init__(self, predictors: Bools) -> None:
        counts = predictors.sum(axis=1)
        outcomes = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        self.groups = []
        while len(outcomes):
            n_together = max(_GROUP // counts[outcomes[0]] ** 2, 1)
            self.groups.append(_Group(predictors, outcomes[:n_together]))
            outcomes = outcomes[n_together:]

    def solve(self, correlation: Floats, target: Floats) -> Floats:
        """Return the least squares coefficients C_pp^-1 C_py (equation 37), with 0 off the paths.

        ``correlation`` (..., m, m) holds the predictors' correlations, and ``target`` (..., m, m)
        those of the outcomes, in rows, with the predictors. The result has the shape of ``target``.
        """
        coef = np.zeros(target.shape)
        for group in self.groups:
            with_outcome = target[..., group.rows, group.columns] * group.used
            solved = np.linalg.solve(group.among_predictors(correlation), with_outcome[..., None])
            coef[..., group.rows, group.columns] = solved[..., 0]
        return coef

    def vif(self, correlation: Floats) -> Floats:
        """Return each predictor's variance inflation factor (..., m, m), with 0 off the paths."""
        vif = np.zeros(correlation.shape)
        for group in self.groups:
            precision = np.linalg.inv(group.among_predictors(correlation))
            vif[..., group.rows, group.columns] = diagonal(precision) * group.used
        return vif
