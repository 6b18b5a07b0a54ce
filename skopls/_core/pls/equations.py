"""Regressions on a correlation matrix, for all of a model's outcomes together."""

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, outer, unit_diagonal

SINGULAR = 1e9  # A variance inflation factor this large means exact collinearity.
_GROUP = 1024  # Elements in the matrices of equations that are solved together.


def inverse(correlation: Floats) -> Floats:
    """Invert each matrix. A singular one gets a diagonal past `SINGULAR`, and raises nothing."""
    return np.linalg.inv(correlation + 1e-13 * np.eye(correlation.shape[-1]))


class Equations:
    """One regression for each row of ``predictors`` (m, m), in groups padded to a common size."""

    def __init__(self, predictors: Bools) -> None:
        counts = predictors.sum(axis=1)
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        self.groups: list[tuple[Ints, Ints, Floats]] = []
        while len(order):
            most = counts[order[0]]
            rows, order = np.split(order, [max(_GROUP // most**2, 1)])
            columns = np.argsort(~predictors[rows], axis=1, kind="stable")[:, :most]
            self.groups.append((rows[:, None], columns, predictors[rows[:, None], columns] * 1.0))

    def solve(self, correlation: Floats, target: Floats) -> tuple[Floats, Floats]:
        """Return coefficients and variance inflation factors, both 0 off the predictors.

        ``correlation`` is among the predictors, and ``target`` between outcomes and predictors.
        """
        coef, vif = np.zeros(target.shape), np.zeros(target.shape)
        for rows, columns, used in self.groups:
            entries, pairs = (..., rows, columns), outer(used)
            among = correlation[..., columns[:, :, None], columns[:, None, :]]
            # The padding is predictors that correlate with nothing.
            precision = inverse(unit_diagonal(among * pairs)) * pairs
            coef[entries] = np.vecdot(precision, target[entries][..., None, :])
            vif[entries] = diagonal(precision)
        return coef, vif
