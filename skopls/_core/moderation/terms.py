"""One equation's terms, and their moments when the predictors are known only as normals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..pls.estimates import Estimates
from ..pls.structure import Structure


@dataclass(frozen=True)
class Equation:
    """An outcome's d predictors and t products, which make its k = d + t terms."""

    outcome: int
    predictors: Ints  # (d,)
    products: Ints  # (t,) their places among the model's products.
    factors: Ints  # (2, t) places among the predictors.

    @classmethod
    def of(cls, structure: Structure, outcome: int) -> Self:
        """Take one equation out of a model."""
        predictors = np.flatnonzero(structure.paths[outcome])
        products = np.flatnonzero(structure.products[:, 0] == outcome)
        factors = np.searchsorted(predictors, structure.products[products, 1:].T)
        return cls(outcome, predictors, products, factors)

    def coefficients(self, estimates: Estimates) -> Floats:
        """Return one sample's coefficients (k,)."""
        linear = estimates.path_coef[self.outcome, self.predictors]
        return np.concatenate([linear, estimates.product_coef[self.products]])


class Terms:
    """The terms of an equation in n rows, whose predictors are N(mean, covariance)."""

    def __init__(self, equation: Equation, mean: Floats, covariance: Floats, prior: Floats) -> None:
        self.mean, self.covariance = mean, covariance  # (d, n) and (d, d, n)
        self.a, self.b = a, b = equation.factors
        centred = mean[a] * mean[b] + covariance[a, b] - prior[a, b, None]
        self.expected = np.concatenate([mean, centred])  # (k, n)
        # Isserlis: what products share beyond their linear parts.
        a, b = a[:, None], b[:, None]
        self.curved = (
            covariance[a, a.T] * covariance[b, b.T] + covariance[a, b.T] * covariance[b, a.T]
        )

    def gradient(self, coef: Floats) -> Floats:
        """Return the slope (d, n) of the equation in each predictor, at the row's mean."""
        slopes = np.repeat(coef[: len(self.mean), None], self.mean.shape[1], axis=1)
        for c, a, b in zip(coef[len(self.mean) :], self.a, self.b, strict=True):
            slopes[a] += c * self.mean[b]
            slopes[b] += c * self.mean[a]
        return slopes

    def with_sum(self, coef: Floats) -> Floats:
        """Return each term's covariance (k, n), within a row, with the terms' weighted sum."""
        linear = (self.covariance * self.gradient(coef)).sum(axis=1)
        products = self.mean[self.a] * linear[self.b] + self.mean[self.b] * linear[self.a]
        return np.concatenate([linear, products + coef[len(linear) :] @ self.curved])

    def total_covariance(self, shares: Floats) -> Floats:
        """Return the terms' covariances (k, k): between the rows, plus within them."""
        centred = self.expected - (self.expected @ shares)[:, None]
        within = [self.with_sum(unit) @ shares for unit in np.eye(len(centred))]
        return (centred * shares) @ centred.T + np.array(within)
