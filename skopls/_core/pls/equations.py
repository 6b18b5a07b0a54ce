"""Regressions on a correlation matrix, for all of a model's outcomes together."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, diagonal, outer

SINGULAR = 1e9  # A variance inflation factor this large means exact collinearity.
_RIDGE = 1e-13
_GROUP = 1024  # Elements in the matrices of equations that are solved together.


def inverse(correlation: Floats) -> Floats:
    """Invert each matrix. A singular one gets a diagonal past `SINGULAR`, and raises nothing."""
    return np.linalg.inv(correlation + _RIDGE * np.eye(correlation.shape[-1]))


class Equations:
    """One regression for each row of ``predictors`` (m, m), in groups padded to a common size."""

    def __init__(self, predictors: Bools) -> None:
        counts = predictors.sum(axis=1)
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        self.groups: list[tuple[Any, Any, Floats, Floats, Floats]] = []
        while len(order):
            most = counts[order[0]]
            rows, order = np.split(order, [max(_GROUP // most**2, 1)])
            columns = np.argsort(~predictors[rows], axis=1, kind="stable")[:, :most]
            used = predictors[rows[:, None], columns] * 1.0
            # The padding is predictors that correlate with nothing.
            padding = np.eye(most) * (1 + _RIDGE - used[:, None])
            pairs = ..., columns[:, :, None], columns[:, None, :]
            self.groups.append(((..., rows[:, None], columns), pairs, used, outer(used), padding))

    def solve(self, correlation: Floats, target: Floats) -> Floats:
        """Return the coefficients, with 0 off the predictors.

        ``correlation`` is among the predictors, and ``target`` between outcomes and predictors.
        """
        coef = np.zeros(target.shape)
        for entries, among, used in self._systems(correlation):
            coef[entries] = np.linalg.solve(among, (target[entries] * used)[..., None])[..., 0]
        return coef

    def vif(self, correlation: Floats) -> Floats:
        """Return the variance inflation factors, with 0 off the predictors."""
        vif = np.zeros(correlation.shape)
        for entries, among, used in self._systems(correlation):
            vif[entries] = diagonal(np.linalg.inv(among)) * used
        return vif

    def _systems(self, correlation: Floats) -> Iterator[tuple[Any, Floats, Floats]]:
        """Yield where each group's entries are, its matrices, and which entries are used."""
        for entries, pairs, used, both, padding in self.groups:
            yield entries, correlation[pairs] * both + padding, used
