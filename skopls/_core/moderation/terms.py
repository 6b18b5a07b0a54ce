"""The inputs and results of refitting a structural equation with interactions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, to_correlation, weigh
from ..data.answers import CodedAnswers
from ..data.margins import Margins
from ..method import CorrelationMethod
from ..pls.equations import inverse
from ..pls.estimates import Estimates
from ..pls.measurement import Composites, as_composites
from ..pls.structure import Structure
from ..prediction.scores import Block, make_blocks

_CONSTANT = 1e-12  # A term with less variance does not vary.


@dataclass(frozen=True)
class Equation:
    """One outcome's structural equation, with k = d + t terms: d predictors and t interactions."""

    outcome: int
    predictors: Ints  # (d,)
    interactions: Ints  # (t,) their indices among the model's interactions.
    factors: Ints  # (2, t) each interaction's two factors, as indices among the predictors.

    @classmethod
    def of(cls, structure: Structure, outcome: int, dropped: Bools | None = None) -> Self:
        """Return the structural equation of the latent variable with the index ``outcome``.

        Predictors in the mask ``dropped`` (m,) are left out, and so are their interactions.
        """
        used = structure.paths[outcome] if dropped is None else structure.paths[outcome] & ~dropped
        predictors = np.flatnonzero(used)
        outcomes, a, b = structure.interactions.T
        interactions = np.flatnonzero((outcomes == outcome) & used[a] & used[b])
        factors = np.searchsorted(predictors, structure.interactions[interactions, 1:].T)
        return cls(outcome, predictors, interactions, factors)

    def places(self, structure: Structure) -> Ints:
        """Return the indices (k,) of the equation's terms among all the terms of the model."""
        outcomes, first, second = structure.terms.T
        is_path = (outcomes == self.outcome) & np.isin(first, self.predictors) & (second < 0)
        return np.append(np.flatnonzero(is_path), structure.interaction_terms[self.interactions])

    def coefficients(self, estimates: Estimates) -> Floats:
        """Return the equation's coefficients (..., k), the predictors' before the interactions'."""
        return estimates.term_coef[..., self.places(estimates.structure)]

    def linear_coefficients(self, estimates: Estimates) -> Floats:
        """Return the linear model's coefficients (..., k), with a zero for each interaction."""
        paths = estimates.linear_coef[..., self.outcome, self.predictors]
        return np.concatenate([paths, np.zeros((*paths.shape[:-1], len(self.interactions)))], -1)

    def slopes(self, coef: Floats, mean: Floats) -> Floats:
        """Return the equation's partial derivative (d, n) in each predictor, in each row.

        ``coef`` (k,) are one sample's coefficients, and ``mean`` (d, n) the predictors' values.
        """
        slopes = np.repeat(coef[: len(mean), None], mean.shape[1], axis=1)
        for c, a, b in zip(coef[len(mean) :], *self.factors, strict=True):
            slopes[a] += c * mean[b]
            slopes[b] += c * mean[a]
        return slopes


@dataclass(frozen=True)
class Terms:
    """The posterior means and covariances of an equation's k terms, in each of n rows."""

    expected: Floats  # (..., k, n)
    within: Floats  # (..., k, k, n) their covariances within each row.

    @classmethod
    def of(cls, equation: Equation, mean: Floats, covariance: Floats, prior: Floats) -> Self:
        """Return each row's posterior means and covariances of an equation's terms.

        The terms are the d predictors, whose posterior is normal, followed by their centred
        products.

        Parameters
        ----------
        mean : (..., d, n)
            The predictors' posterior means in each row.
        covariance : (..., d, d, n)
            Their posterior covariances.
        prior : (..., d, d)
            Their correlations in the population, at which the products are centred.
        """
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
        """Return each term's posterior covariance (..., k, n) with the linear predictor.

        The linear predictor is the sum of the k terms, weighted by ``coef`` (..., k).
        """
        return weigh(coef[..., None, :], self.within)

    def total_covariance(self, shares: Floats) -> Floats:
        """Return the terms' covariance matrix (..., k, k), by the law of total covariance.

        ``shares`` (..., n) are the row weights, which sum to 1.
        """
        shares = shares[..., None, :]
        centred = self.expected - np.vecdot(self.expected, shares)[..., None]
        return (centred * shares) @ centred.mT + np.vecdot(self.within, shares[..., None, :])


@dataclass(frozen=True)
class Batch:
    """A batch of samples to refit: the rows that each has drawn, and its fitted linear model."""

    answers: CodedAnswers
    rows: Ints  # (batch, n) the indices of each sample's rows, padded with its first.
    weights: Floats  # (batch, n) of those rows, with 0 in the padding.
    margins: Margins
    estimates: Estimates
    composites: Composites
    blocks: list[Block]
    structure: Structure

    @classmethod
    def of(
        cls,
        answers: CodedAnswers,
        weights: Floats,
        margins: Margins,
        estimates: Estimates,
        structure: Structure,
        method: CorrelationMethod,
    ) -> Self:
        """Build a batch of samples, in which each keeps only its rows of positive weight.

        That drops over a third of a bootstrap resample's rows. ``weights`` (batch, n) are the row
        weights, and ``margins`` (batch, p) and ``estimates`` each sample's margins and linear
        model.
        """
        most = np.count_nonzero(weights, axis=1).max()
        rows = np.argsort(weights == 0, axis=1, kind="stable")[:, :most]
        weights = np.take_along_axis(weights, rows, axis=1)
        rows = np.where(weights > 0, rows, rows[:, :1])
        composites = as_composites(estimates)
        blocks = make_blocks(margins, estimates, composites, method)
        return cls(answers, rows, weights, margins, estimates, composites, blocks, structure)

    @property
    def shares(self) -> Floats:
        """The row weights (batch, n), normalized to sum to 1 in each sample."""
        return self.weights / self.weights.sum(axis=1, keepdims=True)

    def answers_of(self, latent: int) -> CodedAnswers:
        """Return all rows' answers to one latent variable's items."""
        return self.answers.items(self.structure.item_blocks[latent])


class Refit(NamedTuple):
    """The estimates of one equation with k terms, in a batch of samples."""

    coef: Floats  # (batch, k)
    among: Floats  # (batch, k, k) the terms' covariances.
    converged: Bools | bool = True
    thresholds: Floats | None = None  # (batch, item, K + 1) the outcome's, if they are fitted.
    # Whether the full correction for measurement error would have made the covariances indefinite,
    # so that a stable fit limited it.
    stopped: Bools | bool = False


Refitter: TypeAlias = Callable[[Batch, Equation], Refit]


def inflation(among: Floats) -> Floats:
    """Return the variance inflation factors (batch, k) of the terms of a regression.

    ``among`` (batch, k, k) is the terms' covariance matrix. All factors are infinite in a sample
    where a term is constant.
    """
    varies = (diagonal(among) > _CONSTANT).all(axis=-1)
    vif = np.full(among.shape[:-1], np.inf)
    vif[varies] = np.abs(diagonal(inverse(to_correlation(among[varies]))))
    return vif
