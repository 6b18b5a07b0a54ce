"""One equation's terms, and their moments when the predictors are known only as normals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints, weigh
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
        outcomes, first, second = structure.terms.T
        is_path = (outcomes == self.outcome) & np.isin(first, self.predictors) & (second < 0)
        return np.append(np.flatnonzero(is_path), structure.interaction_terms[self.interactions])

    def coefficients(self, estimates: Estimates) -> Floats:
        """Return the equation's coefficients (..., k)."""
        return estimates.term_coef[..., self.places(estimates.structure)]

    def linear_coefficients(self, estimates: Estimates) -> Floats:
        """Return those of the model without interactions, with 0 for each of these."""
        paths = estimates.linear_coef[..., self.outcome, self.predictors]
        return np.concatenate([paths, np.zeros((*paths.shape[:-1], len(self.interactions)))], -1)

    def slopes(self, coef: Floats, mean: Floats) -> Floats:
        """Return one sample's slope (d, n) in each predictor, at the rows' ``mean`` (d, n)."""
        slopes = np.repeat(coef[: len(mean), None], mean.shape[1], axis=1)
        for c, a, b in zip(coef[len(mean) :], *self.factors, strict=True):
            slopes[a] += c * mean[b]
            slopes[b] += c * mean[a]
        return slopes


@dataclass(frozen=True)
class Terms:
    """The k terms of an equation in n rows, whose predictors are normal."""

    expected: Floats  # (..., k, n)
    within: Floats  # (..., k, k, n) their covariances within each row.

    @classmethod
    def of(cls, equation: Equation, mean: Floats, covariance: Floats, prior: Floats) -> Self:
        """Go from the predictors' means (..., d, n) and covariances (..., d, d, n)."""
        a, b = equation.factors
        mean_a = mean[..., a, :]
        mean_b = mean[..., b, :]
        with_a = covariance[..., a, :, :]
        with_b = covariance[..., b, :, :]
        centred = mean_a * mean_b + covariance[..., a, b, :] - prior[..., a, b, None]

        # Near the means, a b moves as mean_a b + mean_b a does.
        linear_parts = mean_a[..., None, :] * with_b + mean_b[..., None, :] * with_a
        with_predictors = np.concatenate([covariance, linear_parts], axis=-3)
        with_interactions = (
            mean_a[..., None, :, :] * with_predictors[..., b, :]
            + mean_b[..., None, :, :] * with_predictors[..., a, :]
        )
        # Isserlis's theorem gives what two interaction terms share beyond their linear parts.
        with_interactions[..., len(equation.predictors) :, :, :] += (
            with_a[..., a, :] * with_b[..., b, :] + with_a[..., b, :] * with_b[..., a, :]
        )
        return cls(
            np.concatenate([mean, centred], axis=-2),
            np.concatenate([with_predictors, with_interactions], axis=-2),
        )

    def with_sum(self, coef: Floats) -> Floats:
        """Return each term's covariance (..., k, n), within a row, with their weighted sum."""
        return weigh(coef[..., None, :], self.within)

    def total_covariance(self, shares: Floats) -> Floats:
        """Return the terms' covariances (..., k, k): between the rows, plus within them."""
        shares = shares[..., None, :]
        centred = self.expected - np.vecdot(self.expected, shares)[..., None]
        return (centred * shares) @ centred.mT + np.vecdot(self.within, shares[..., None, :])
