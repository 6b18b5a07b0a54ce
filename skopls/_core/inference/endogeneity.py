"""The Gaussian copula test of endogeneity, and a path's robustness to an omitted cause."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats, Ints, diagonal, divide
from ..pls.equations import SINGULAR, inverse
from ..pls.structure import Structure
from .copula_bootstrap import ecdf

_DECIMALS = 10  # Scores that differ by less are tied.


def robustness_value(f2: Floats) -> Floats:
    """Return the robustness value of paths with the effect sizes ``f2`` (Cinelli and Hazlett 2020).

    It is the share of the residual variance of both the predictor and the outcome that an omitted
    cause must explain to reduce the path to 0.
    """
    f2 = np.where(f2 >= 0, f2, np.nan)
    return (np.sqrt(f2**2 + 4 * f2) - f2) / 2


def copula_terms(scores: Floats, weights: Floats, n: float) -> Floats:
    """Return the scores' copula terms, Phi^-1(1 / 2n + (n - 1) / n ecdf).

    Parameters
    ----------
    scores : ndarray of shape (..., n_rows)
        The scores, of which some may be NaN. The result has the same shape.
    weights : ndarray of shape (n_rows,)
        The rows' weights.
    n : float
        The sample size, or the effective one under survey weights.
    """
    n_scored = n * (~np.isnan(scores) @ weights)[..., None] / weights.sum()
    shares = ecdf(scores.round(_DECIMALS), weights)
    return ndtri(1 / (2 * n_scored) + (n_scored - 1) / n_scored * shares)


class CopulaRegression(NamedTuple):
    """The variables of a copula regression: an equation's terms, copula terms, and the outcome."""

    variables: Floats  # (..., variable, row) with 0 in a row that lacks any.
    complete: Floats  # (..., row) 1 where a row has them all.
    n_terms: int

    @classmethod
    def of(cls, scores: Floats, copulas: Floats, structure: Structure, terms: Ints) -> Self:
        """Collect one outcome's scores, all its regressors, and the copula terms of some paths.

        ``terms`` (k,) are those paths, which all lead to that outcome. ``scores`` and their
        ``copulas`` have the shape (..., n_latents, n_rows). Incomplete rows get the weight 0.
        """
        outcome = structure.terms[terms[0], 0]
        _, first, second = structure.terms[structure.terms[:, 0] == outcome].T
        second_factors = np.where(second[:, None] < 0, 1.0, scores[..., second, :])
        parts = [
            scores[..., first, :] * second_factors,
            copulas[..., structure.terms[terms, 1], :],
            scores[..., [outcome], :],
        ]
        variables = np.concatenate(parts, axis=-2)
        complete = ~np.isnan(variables).any(axis=-2)
        return cls(np.where(complete[..., None, :], variables, 0.0), complete * 1.0, len(first))

    def fit(self, weights: Floats) -> tuple[Floats, Floats]:
        """Add one copula term at a time to the equation, under row ``weights`` (..., n_rows).

        Returns each term's coefficient, and its partial correlation with the outcome (..., k).
        """
        used = weights * self.complete
        shares = divide(used, used.sum(axis=-1, keepdims=True), 0.0)[..., None, :]
        centred = self.variables - np.vecdot(self.variables, shares)[..., None]
        covariance = (centred * shares) @ centred.mT
        terms, rest = slice(self.n_terms), slice(self.n_terms, None)
        with_terms = covariance[..., rest, terms]
        explained = with_terms @ inverse(covariance[..., terms, terms]) @ with_terms.mT
        partial = covariance[..., rest, rest] - explained
        # The copula term of a score with two values is collinear with that score.
        is_distinct = diagonal(partial) > diagonal(covariance)[..., rest] / SINGULAR
        variance = np.where(is_distinct, diagonal(partial), np.nan)
        with_outcome = partial[..., -1, :-1]
        correlation = with_outcome / np.sqrt(variance[..., :-1] * variance[..., -1:])
        return with_outcome / variance[..., :-1], correlation
