"""Importance and performance, on items rescaled from 0 to 100, and Shapley's shares of R2."""

import numpy as np
from scipy.special import comb

from ..arrays import MEMORY, Bools, Floats, Ints, chunks, divide
from ..data.margins import Margins
from ..pls.estimates import Estimates


def rescaled(margins: Margins, ends: Floats, reversed_items: Bools) -> tuple[Floats, Floats]:
    """Return the items' means and stds between their scales' ``ends`` (2, p), as 0 and 100."""
    span = (ends[1] - ends[0]) / 100
    mean = (margins.mean - ends[0]) / span
    return np.where(reversed_items, 100 - mean, mean), margins.std / span


def index_shares(weights: Floats, std: Floats) -> Floats:
    """Turn ``weights`` (..., p, m) on standardized items into ones that sum to 1.

    A latent whose weights do not add up to anything positive has no such index.
    """
    raw = weights / std[..., None]
    return divide(raw, raw.sum(axis=-2, keepdims=True))


def item_slopes(margins: Margins, points: Floats, ordinal: Bools) -> Floats:
    """Return what each mean answer (..., p) gains, in its std, for a small shift of its variable.

    Shifting a standard normal X* moves the mean of any g(X*) at the rate Cov(g(X*), X*). So an
    ``ordinal`` item at a ceiling gains less than its spread suggests. A number gains 1.
    """
    covariance = (margins.shares * points * margins.category_means()).sum(axis=-1)
    return np.where(ordinal, divide(covariance, margins.std), 1.0)


def shapley_shares(correlation: Floats, sizes: Ints) -> Floats:
    """Split R2 among k predictors, which have so many columns each (Lindeman et al. 1980).

    ``correlation`` (batch, c + 1, c + 1) has the outcome last. A predictor's share (batch, k) is
    its gain in R2, averaged over all orders of entry. So a subset S of the others has the weight
    1 / (k C(k - 1, |S|)).
    """
    n_predictors = len(sizes)
    is_in = np.arange(2**n_predictors)[:, None] >> np.arange(n_predictors) & 1
    n_others = is_in.sum(axis=1, keepdims=True) - is_in
    weights = (2 * is_in - 1) / (n_predictors * comb(n_predictors - 1, n_others))
    parts = chunks(len(correlation), len(is_in) * (sizes.max() + 1) ** 2, MEMORY)
    return np.concatenate([_r2_of_subsets(correlation[part], sizes) @ weights for part in parts])


def _r2_of_subsets(correlation: Floats, sizes: Ints) -> Floats:
    """Return the R2 (batch, 2^k) of each subset, whose number has a bit for each predictor.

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


def explained_by_column(estimates: Estimates, outcome: int) -> Floats:
    """Return each direct predictor's part (batch, column) of an outcome's R2; NaN for the others.

    What interactions add is dealt to them by their squared coefficients, and halved between their
    two factors.
    """
    structure = estimates.structure
    predictors = np.flatnonzero(structure.paths[outcome])
    columns, sizes = np.unique(structure.column[predictors], return_counts=True)
    order = np.append(predictors, outcome)
    shares = np.full((len(estimates.latent_correlation), structure.column.max() + 1), np.nan)
    shares[:, columns] = shapley_shares(
        estimates.latent_correlation[:, order[:, None], order], sizes
    )
    terms = np.flatnonzero((structure.terms[:, 0] == outcome) & (structure.terms[:, 2] >= 0))
    if len(terms):
        added = estimates.r2[:, outcome] - shares[:, columns].sum(axis=1)
        squares = estimates.term_coef[:, terms] ** 2
        parts = divide(squares, squares.sum(axis=1, keepdims=True), 0.0) * added[:, None]
        factors = np.eye(shares.shape[1])[structure.column[structure.terms[terms, 1:]]]
        shares += parts @ factors.mean(axis=1)
    return shares
