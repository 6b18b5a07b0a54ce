"""Reliability and discriminant validity of the blocks.

Items that load negatively are mirrored first, so a reversed item changes none of these figures.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import Floats, diagonal, divide, outer, unit_diagonal
from ..pls.estimates import Estimates
from ..pls.structure import Structure

_NODES, _WEIGHTS = leggauss(48)


def reliabilities(
    correlation: Floats, estimates: Estimates, structure: Structure
) -> dict[str, Floats]:
    """Return alpha, rho_c, rho_a, omega and AVE, each (..., m)."""
    sizes = structure.sizes
    mean = diagonal(_block_means(_mirror(correlation, estimates), structure))
    alpha = divide(sizes * mean, 1 + (sizes - 1) * mean)
    return {
        "alpha": np.where(sizes > 1, alpha, np.nan),
        "rho_c": _congeneric(estimates.loadings, structure),
        "rho_a": estimates.rho_a,
        "omega": np.where(sizes > 1, _congeneric(estimates.factor_loadings, structure), 1.0),
        "ave": structure.total(estimates.loadings**2) / sizes,
    }


def green_yang(
    correlation: Floats, estimates: Estimates, cuts: Floats, structure: Structure
) -> Floats:
    """Return the reliability (m,) of each block's sum of category ranks (Green and Yang 2009)."""
    result = np.ones(len(structure.sizes))
    signs = _signs(estimates)
    correlation, cuts = _mirror(correlation, estimates), cuts * signs[:, None]
    for latent, block in enumerate(structure.blocks):
        if len(block) > 1:
            true = outer(np.abs(estimates.factor_loadings[block]))
            observed = correlation[np.ix_(block, block)]
            common, total = (_variance_of_sum(matrix, cuts[block]) for matrix in (true, observed))
            result[latent] = divide(common, total)
    return result


def htmt(correlation: Floats, estimates: Estimates, structure: Structure) -> Floats:
    """Return the heterotrait-monotrait ratios (Henseler, Ringle and Sarstedt 2015)."""
    return _ratio(_block_means(_mirror(correlation, estimates), structure))


def htmt2(correlation: Floats, estimates: Estimates, structure: Structure) -> Floats:
    """Return the ratios of geometric means (Roemer et al. 2021); NaN where signs are mixed."""
    correlation = _mirror(correlation, estimates)
    signs = _block_means(np.sign(correlation), structure)
    logs = np.log(np.maximum(np.abs(correlation), 1e-300))
    means = np.exp(_block_means(logs, structure))
    return _ratio(np.where(np.abs(signs) == 1, signs * means, np.nan))


def _signs(estimates: Estimates) -> Floats:
    return np.where(estimates.loadings < 0, -1.0, 1.0)


def _mirror(correlation: Floats, estimates: Estimates) -> Floats:
    return correlation * outer(_signs(estimates))


def _block_means(matrix: Floats, structure: Structure) -> Floats:
    """Average over pairs of different items, by pair of blocks. A single item has its diagonal."""
    counted = ~np.diag(structure.sizes[structure.owner] > 1)
    membership = structure.membership
    return (membership.T @ (matrix * counted) @ membership) / (membership.T @ counted @ membership)


def _ratio(means: Floats) -> Floats:
    own = np.sqrt(np.maximum(diagonal(means), 0.0))
    return unit_diagonal(divide(np.abs(means), outer(own)))


def _congeneric(loadings: Floats, structure: Structure) -> Floats:
    """Return the share of a sum's variance that the common factor explains."""
    common = structure.total(np.abs(loadings)) ** 2
    return divide(common, common + structure.total(1 - loadings * loadings))


def _variance_of_sum(correlation: Floats, cuts: Floats) -> Floats:
    """Return the variance of the summed ranks of normals cut at ``cuts``.

    A rank counts the thresholds passed, and Cov(X > a, Y > b) is phi2 integrated from 0 to rho.
    """
    item, place = np.nonzero(np.isfinite(cuts))
    at = cuts[item, place]
    total = np.zeros(())
    for own, a in zip(item, at, strict=True):
        half = np.arcsin(np.clip(correlation[own, item], -1, 1)) / 2  # With rho = sin(angle).
        angle = half * (_NODES[:, None] + 1)
        distance = ((at - a * np.sin(angle)) / np.cos(angle)) ** 2 + a * a
        total += _WEIGHTS @ np.exp(-distance / 2) @ half / (2 * np.pi)
    return total
