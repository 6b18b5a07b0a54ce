"""One equation's terms, and their moments when the predictors are known only as normals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..pls.estimates import Estimates
from ..pls.structure import Structure


@dataclass(frozen=True)
class Equation:
    """An outcome's d predictors and t interactions, which make its k = d + t terms."""

    outcome: int
    predictors: Ints  # (d,)
    interactions: Ints  # (t,) their places among the model's interactions.
    factors: Ints  # (2, t) places among the predictors.

    @classmethod
    def of(cls, structure: Structure, outcome: int, dropped: Bools | None = None) -> Self:
        """Take one equation out of a model, without the terms of ``dropped`` predictors."""
        used = structure.paths[outcome] if dropped is None else structure.paths[outcome] & ~dropped
        predictors = np.flatnonzero(used)
        outcomes, a, b = structure.interactions.T
        interactions = np.flatnonzero((outcomes == outcome) & used[a] & used[b])
        factors = np.searchsorted(predictors, structure.interactions[interactions, 1:].T)
        return cls(outcome, predictors, interactions, factors)

    def places(self, structure: Structure) -> Ints:
        """Return the places (k,) of the equation's terms among all those of the model."""
        n_paths = structure.paths.sum()
        path_numbers = structure.paths.cumsum().reshape(structure.paths.shape) - 1
        numbers = np.append(
            path_numbers[self.outcome, self.predictors], n_paths + self.interactions
        )
        return np.argsort(structure.term_order)[numbers]

    def coefficients(self, estimates: Estimates) -> Floats:
        """Return one sample's coefficients (k,)."""
        linear = estimates.path_coef[self.outcome, self.predictors]
        return np.concatenate([linear, estimates.interaction_coef[self.interactions]])


class Terms:
    """The terms of an equation in n rows, whose predictors are N(mean, covariance)."""

    def __init__(self, equation: Equation, mean: Floats, covariance: Floats, prior: Floats) -> None:
        self.mean = mean  # (d, n)
        self.covariance = covariance  # (d, d, n)
        self.a, self.b = equation.factors
        a, b = equation.factors
        centred = mean[a] * mean[b] + covariance[a, b] - prior[a, b, None]
        self.expected = np.concatenate([mean, centred])  # (k, n)
        # Isserlis's theorem: what two interaction terms share beyond their linear parts.
        self.curved = (
            covariance[np.ix_(a, a)] * covariance[np.ix_(b, b)]
            + covariance[np.ix_(a, b)] * covariance[np.ix_(b, a)]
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
        interactions = self.mean[self.a] * linear[self.b] + self.mean[self.b] * linear[self.a]
        return np.concatenate([linear, interactions + coef[len(linear) :] @ self.curved])

    def total_covariance(self, shares: Floats) -> Floats:
        """Return the terms' covariances (k, k): between the rows, plus within them."""
        centred = self.expected - (self.expected @ shares)[:, None]
        within = [self.with_sum(unit) @ shares for unit in np.eye(len(centred))]
        return (centred * shares) @ centred.T + np.array(within)
