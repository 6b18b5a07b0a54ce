"""Formulas for the importance-performance map: indexes from 0 to 100, and Shapley shares of R2."""

import numpy as np
from scipy.special import comb

from ..arrays import MEMORY, Bools, Floats, Ints, chunks, divide
from ..data.margins import Margins
from ..pls.estimates import Estimates

_ROUNDING = 1e-8  # How far below 0 rounding may take an eigenvalue of a singular matrix.


def rescaled(margins: Margins, ends: Floats, reversed_items: Bools) -> tuple[Floats, Floats]:
    """Return the items' means and standard deviations on a scale from 0 to 100.

    ``ends`` (2, p) holds each scale's lowest and highest point. The means of ``reversed_items``
    (p,) are mirrored.
    """
    span = (ends[1] - ends[0]) / 100
    mean = (margins.mean - ends[0]) / span
    return np.where(reversed_items, 100 - mean, mean), margins.std / span


def index_shares(weights: Floats, std: Floats) -> Floats:
    """Return outer weights (..., p, m) for the unstandardized items, summing to 1 in each block.

    ``weights`` (..., p, m) apply to standardized items, whose standard deviations are ``std``
    (..., p). A latent variable whose weights have no positive sum gets NaN.
    """
    raw = weights / std[..., None]
    return divide(raw, raw.sum(axis=-2, keepdims=True))


def item_slopes(margins: Margins, points: Floats, ordinal: Bools) -> Floats:
    """Return the derivative (..., p) of each standardized mean answer in its underlying variable.

    Shifting a standard normal X* moves the mean of any g(X*) at the rate Cov(g(X*), X*), where g
    gives the categories' ``points`` (p, K). So an ``ordinal`` (p,) item near its ceiling gains less
    than its spread suggests. For other items the derivative is 1.
    """
    covariance = (margins.shares * points * margins.category_means()).sum(axis=-1)
    return np.where(ordinal, divide(covariance, margins.std), 1.0)


def shapley_shares(correlation: Floats, sizes: Ints) -> Floats:
    """Split R2 among k predictors by their Shapley values (Lindeman et al. 1980).

    A predictor's share is its gain in R2, averaged over all orders of entry. So a subset S of the
    other predictors has the weight 1 / (k C(k - 1, |S|)).

    Parameters
    ----------
    correlation : ndarray of shape (batch, c + 1, c + 1)
        The correlations of the predictors' c columns, with the outcome last.
    sizes : ndarray of shape (k,)
        The number of columns of each predictor.

    Returns
    -------
    ndarray of shape (batch, k)
        The shares. They are NaN for an indefinite matrix, in which a predictor can lower R2.
    """
    n_predictors = len(sizes)
    is_in = np.arange(2**n_predictors)[:, None] >> np.arange(n_predictors) & 1
    n_others = is_in.sum(axis=1, keepdims=True) - is_in
    weights = (2 * is_in - 1) / (n_predictors * comb(n_predictors - 1, n_others))
    parts = chunks(len(correlation), len(is_in) * (sizes.max() + 1) ** 2, MEMORY)
    shares = np.concatenate([_r2_of_subsets(correlation[part], sizes) @ weights for part in parts])
    smallest = np.linalg.eigvalsh(np.nan_to_num(correlation))[:, :1]
    return np.where(smallest < -_ROUNDING, np.nan, shares)


def _r2_of_subsets(correlation: Floats, sizes: Ints) -> Floats:
    """Return the R2 (batch, 2^k) of each subset of predictors, indexed by its bit mask.

    Each predictor doubles the residual matrices: it is left out of one, and swept from the other.
    """
    residual = correlation[:, None]
    for size in sizes.tolist():
        swept = residual
        for _ in range(size):
            slopes = divide(swept[..., 1:, :1], swept[..., :1, :1], 0.0)
            swept = swept[..., 1:, 1:] - slopes * swept[..., :1, 1:]
        residual = np.concatenate([residual[..., size:, size:], swept], axis=1)
    return 1 - residual[..., 0, 0]


def explained_by_column(estimates: Estimates, outcome: int, drivers: Bools | None = None) -> Floats:
    """Return each direct predictor's share (batch, column) of an outcome's R2; NaN for the others.

    The R2 that interactions add is split among them in proportion to their squared coefficients,
    and each one's part goes in halves to its two factors. If a mask of ``drivers`` (m,) is given,
    the variance that those explain linearly is split among them instead.
    """
    structure = estimates.structure
    predictors = np.flatnonzero(structure.paths[outcome] if drivers is None else drivers)
    columns, sizes = np.unique(structure.column[predictors], return_counts=True)
    order = np.append(predictors, outcome)
    shares = np.full((len(estimates.latent_correlation), structure.column.max() + 1), np.nan)
    shares[:, columns] = shapley_shares(
        estimates.latent_correlation[:, order[:, None], order], sizes
    )
    terms = np.flatnonzero((structure.terms[:, 0] == outcome) & (structure.terms[:, 2] >= 0))
    if drivers is None and len(terms):
        added = estimates.r2[:, outcome] - shares[:, columns].sum(axis=1)
        squares = estimates.term_coef[:, terms] ** 2
        parts = divide(squares, squares.sum(axis=1, keepdims=True), 0.0) * added[:, None]
        factors = np.eye(shares.shape[1])[structure.column[structure.terms[terms, 1:]]]
        shares += parts @ factors.mean(axis=1)
    return shares
