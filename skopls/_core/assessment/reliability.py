"""Reliability and discriminant validity of the blocks.

Reversed items are mirrored first, so reversing one changes none of these figures.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import TINY, Floats, diagonal, divide, outer, unit_diagonal
from ..correlation.polychoric import MAX_TERMS, mehler_basis
from ..data.margins import Margins
from ..pls.by_column import EstimatesByColumn
from ..pls.structure import StructureByColumn

_NODES, _WEIGHTS = leggauss(48)
_SERIES_LIMIT = 0.93  # Up to here the series is good to 1e-10.


def reliabilities(estimates: EstimatesByColumn) -> dict[str, Floats]:
    """Return alpha, rho_c, rho_a, omega and AVE, each (..., m)."""
    structure = estimates.structure
    sizes = structure.sizes
    mean = diagonal(_block_means(_mirror(estimates), structure))
    alpha = divide(sizes * mean, 1 + (sizes - 1) * mean)
    measures = {
        "alpha": np.where(sizes > 1, alpha, np.nan),
        "rho_c": _congeneric(estimates.loadings, estimates),
        "rho_a": estimates.factors.rho_a,
        "omega": np.where(sizes > 1, _congeneric(estimates.factors.loadings, estimates), 1.0),
        "ave": structure.total(estimates.loadings**2) / sizes,
    }
    # A column's dummies are no repeated measures of anything.
    return {
        name: np.where(structure.multilevel, np.nan, values) for name, values in measures.items()
    }


def green_yang(estimates: EstimatesByColumn, margins: Margins) -> Floats:
    """Return the reliability (m,) of each block's sum of category ranks (Green and Yang 2009)."""
    structure = estimates.structure
    result = np.where(structure.higher, np.nan, 1.0)
    for latent in np.flatnonzero(~structure.higher & (structure.sizes > 1)).tolist():
        block = structure.blocks[latent]
        items = margins[structure.item_blocks[latent]]
        signs = estimates.signs[block]
        common = _rank_covariance(outer(estimates.factors.loadings[block]), items)
        total = _rank_covariance(estimates.observed[np.ix_(block, block)], items)
        result[latent] = divide(signs @ common @ signs, signs @ total @ signs)
    return result


def htmt(estimates: EstimatesByColumn) -> Floats:
    """Return the heterotrait-monotrait ratios (Henseler, Ringle and Sarstedt 2015)."""
    structure = estimates.structure
    return _ratio(_block_means(_mirror(estimates), structure), structure)


def htmt_plus(estimates: EstimatesByColumn) -> Floats:
    """Return the ratios of mean absolute correlations, which SmartPLS reports as HTMT."""
    structure = estimates.structure
    return _ratio(_block_means(np.abs(estimates.observed), structure), structure)


def htmt2(estimates: EstimatesByColumn) -> Floats:
    """Return the ratios of geometric means (Roemer et al. 2021); NaN where signs are mixed."""
    structure = estimates.structure
    correlation = _mirror(estimates)
    signs = _block_means(np.sign(correlation), structure)
    logs = np.log(np.maximum(np.abs(correlation), TINY))
    means = np.exp(_block_means(logs, structure))
    return _ratio(np.where(np.abs(signs) == 1, signs * means, np.nan), structure)


def _mirror(estimates: EstimatesByColumn) -> Floats:
    return estimates.observed * outer(estimates.signs)


def _block_means(matrix: Floats, structure: StructureByColumn) -> Floats:
    """Average over pairs of different items, by pair of blocks. A single item has its diagonal."""
    counted = ~np.diag(structure.sizes[structure.owner] > 1)
    membership = structure.membership
    return (membership.T @ (matrix * counted) @ membership) / (membership.T @ counted @ membership)


def _ratio(means: Floats, structure: StructureByColumn) -> Floats:
    root_within = np.sqrt(np.maximum(diagonal(means), 0.0))
    undefined = structure.nested | structure.multilevel | structure.multilevel[:, None]
    return np.where(undefined, np.nan, unit_diagonal(divide(np.abs(means), outer(root_within))))


def _congeneric(loadings: Floats, estimates: EstimatesByColumn) -> Floats:
    """Return the share of a sum's variance that the common factor explains."""
    structure = estimates.structure
    common = structure.total(np.abs(loadings)) ** 2
    error = 1 - loadings * loadings
    if estimates.error_covariance is not None:
        shared = (estimates.observed - estimates.correlation) * outer(np.sign(loadings))
        error = error + np.where(structure.same_block, shared, 0.0).sum(axis=-1)
    return divide(common, common + structure.total(error))


def _rank_covariance(correlation: Floats, margins: Margins) -> Floats:
    """Return the covariances of the items' category ranks."""
    # Mehler's expansion: a covariance is the sum of rho**k a_k b_k over k from 1.
    basis = mehler_basis(margins.cuts, margins.shares, MAX_TERMS)
    terms = (basis @ np.arange(margins.shares.shape[1])).T[1:]
    rho = np.clip(correlation, -1, 1)
    result = np.zeros(rho.shape)
    for term in terms[::-1]:
        result = (result + outer(term)) * rho
    # Near 1 the series is too slow. A rank counts the thresholds passed, and Cov(X > a, Y > b) is
    # phi2 integrated from 0 to rho.
    for i, j in np.argwhere(np.tril(np.abs(rho) > _SERIES_LIMIT)):
        a, b = (cuts[np.isfinite(cuts)] for cuts in margins.cuts[[i, j]])
        half = np.arcsin(rho[i, j]) / 2  # With rho = sin(angle).
        angle = half * (_NODES[:, None, None] + 1)
        distance = ((b - a[:, None] * np.sin(angle)) / np.cos(angle)) ** 2 + a[:, None] ** 2
        area = _WEIGHTS @ np.exp(-distance / 2).sum(axis=(1, 2))
        result[i, j] = result[j, i] = area * half / (2 * np.pi)
    return result
