"""Reliability and discriminant validity of the blocks.

Reversed items are mirrored first, so reversing one changes none of these figures.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import MEMORY, TINY, Floats, Ints, chunks, diagonal, divide, outer, unit_diagonal
from ..correlation.matrices import Correlations
from ..correlation.polychoric import MAX_TERMS, mehler_basis
from ..data.margins import Margins
from ..estimation import EstimationPlan, estimate_linear_model
from ..pls.by_column import EstimatesByColumn, view_by_column
from ..pls.estimates import Estimates
from ..pls.structure import Structure, StructureByColumn

_NODES, _WEIGHTS = leggauss(48)
_SERIES_LIMIT = 0.93  # Up to this correlation, Mehler's series is accurate to 1e-10.

MEASURES = ("alpha", "rho_c", "ave")


def reliabilities(estimates: EstimatesByColumn) -> dict[str, Floats]:
    """Return each block's standardized alpha, rho_c, rho_a, omega and AVE, as arrays (..., m)."""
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
    # The dummies of a nominal column do not measure one thing, so they have no reliability.
    return {
        name: np.where(structure.multilevel, np.nan, values) for name, values in measures.items()
    }


def cronbach_alpha(estimates: EstimatesByColumn, covariance: Floats) -> Floats:
    """Return Cronbach's alpha (m,) of each block's sum of answers, with reversed items mirrored.

    ``covariance`` (p, p) holds the covariances of the items, read as numbers. The result is NaN
    for a single item, for a nominal column and for a higher-order latent variable.
    """
    structure = estimates.structure
    alpha = np.full(len(structure.sizes), np.nan)
    for latent in np.flatnonzero((structure.sizes > 1) & ~structure.higher & ~structure.nominal):
        items = structure.item_blocks[latent]
        within = covariance[np.ix_(items, items)]
        signs = estimates.signs[structure.blocks[latent]]
        share_of_variances = divide(within.trace(), signs @ within @ signs)
        alpha[latent] = len(items) / (len(items) - 1) * (1 - share_of_variances)
    return alpha


def green_yang(estimates: EstimatesByColumn, margins: Margins) -> Floats:
    """Return the reliability (m,) of each block's sum of category ranks (Green and Yang 2009).

    It is 1 for a single item, and NaN for a higher-order latent variable.
    """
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
    """Return the heterotrait-monotrait ratios (m, m) of Henseler, Ringle and Sarstedt (2015)."""
    structure = estimates.structure
    return _ratio(_block_means(_mirror(estimates), structure), structure)


def htmt_plus(estimates: EstimatesByColumn) -> Floats:
    """Return HTMT+ (m, m), the HTMT of absolute correlations, which SmartPLS reports as HTMT."""
    structure = estimates.structure
    return _ratio(_block_means(np.abs(estimates.observed), structure), structure)


def htmt2(estimates: EstimatesByColumn) -> Floats:
    """Return HTMT2 (m, m), the HTMT with geometric means (Roemer et al. 2021).

    It is NaN where the correlations to be averaged have mixed signs.
    """
    structure = estimates.structure
    correlation = _mirror(estimates)
    signs = _block_means(np.sign(correlation), structure)
    logs = np.log(np.maximum(np.abs(correlation), TINY))
    means = np.exp(_block_means(logs, structure))
    return _ratio(np.where(np.abs(signs) == 1, signs * means, np.nan), structure)


def _mirror(estimates: EstimatesByColumn) -> Floats:
    """Return the indicators' correlations, with the signs of reversed items changed."""
    return estimates.observed * outer(estimates.signs)


def _block_means(matrix: Floats, structure: StructureByColumn) -> Floats:
    """Return the mean entry (m, m) within and between blocks, leaving out the diagonal.

    A block of one item has no other entry within it, and keeps its diagonal.
    """
    counted = ~np.diag(structure.sizes[structure.owner] > 1)
    membership = structure.membership
    return (membership.T @ (matrix * counted) @ membership) / (membership.T @ counted @ membership)


def _ratio(means: Floats, structure: StructureByColumn) -> Floats:
    """Return each absolute mean between two blocks over the geometric mean of those within.

    It is NaN for a column with over two levels, and between a higher-order latent variable and its
    own dimension.
    """
    root_within = np.sqrt(np.maximum(diagonal(means), 0.0))
    undefined = structure.nested | structure.multilevel | structure.multilevel[:, None]
    return np.where(undefined, np.nan, unit_diagonal(divide(np.abs(means), outer(root_within))))


def _congeneric(loadings: Floats, estimates: EstimatesByColumn) -> Floats:
    """Return the congeneric reliability: the common factor's share of a block sum's variance."""
    structure = estimates.structure
    common = structure.total(np.abs(loadings)) ** 2
    error = 1 - loadings * loadings
    if estimates.error_covariance is not None:
        shared = (estimates.observed - estimates.correlation) * outer(np.sign(loadings))
        error = error + np.where(structure.same_block, shared, 0.0).sum(axis=-1)
    return divide(common, common + structure.total(error))


def _rank_covariance(correlation: Floats, margins: Margins) -> Floats:
    """Return the covariances of the items' category ranks, given their underlying correlations."""
    # Mehler's expansion: a covariance is the sum of rho**k a_k b_k over k from 1.
    basis = mehler_basis(margins.thresholds, margins.shares, MAX_TERMS)
    terms = (basis @ np.arange(margins.shares.shape[1])).T[1:]
    rho = np.clip(correlation, -1, 1)
    result = np.zeros(rho.shape)
    for term in terms[::-1]:
        result = (result + outer(term)) * rho
    # Near 1 the series is too slow. A rank counts the thresholds passed, and Cov(X > a, Y > b) is
    # phi2 integrated from 0 to rho.
    for i, j in np.argwhere(np.tril(np.abs(rho) > _SERIES_LIMIT)):
        a, b = (thresholds[np.isfinite(thresholds)] for thresholds in margins.thresholds[[i, j]])
        half = np.arcsin(rho[i, j]) / 2  # With rho = sin(angle).
        angle = half * (_NODES[:, None, None] + 1)
        distance = ((b - a[:, None] * np.sin(angle)) / np.cos(angle)) ** 2 + a[:, None] ** 2
        area = _WEIGHTS @ np.exp(-distance / 2).sum(axis=(1, 2))
        result[i, j] = result[j, i] = area * half / (2 * np.pi)
    return result


def without_each(estimates: Estimates, plan: EstimationPlan, n: float, latent: int) -> Floats:
    """Return alpha, rho_c and AVE (k, 3) of a block of k >= 3, without each indicator in turn.

    The weights of the block ``latent`` are estimated again, on a sample of size ``n``, while the
    composites of its neighbours stay fixed.
    """
    structure = estimates.structure
    block = structure.blocks[latent]
    size = len(block)
    top = structure.top[latent]
    neighbours = np.flatnonzero(structure.paths[top] | structure.paths[:, top])
    plan = replace(plan, structure=_beside_neighbours(structure, latent, neighbours))

    cross = estimates.with_composites[block[:, None], neighbours]
    within = estimates.correlation[block[:, None], block]
    among = estimates.composite_correlation[neighbours[:, None], neighbours]
    joint = np.block([[within, cross], [cross.T, among]])
    shared_errors = estimates.observed[block[:, None], block] - within
    units = np.append(estimates.units[block], np.ones(len(neighbours)))
    others = np.nonzero(~np.eye(size, len(joint), dtype=bool))[1].reshape(size, -1)

    measures = np.empty((size, len(MEASURES)))
    for part in chunks(size, joint.size, MEMORY):
        kept = others[part]
        matrices = joint[kept[:, :, None], kept[:, None, :]]
        unrepaired = Correlations(
            matrices, matrices, np.zeros(len(kept), bool), np.zeros(len(kept))
        )
        smaller = estimate_linear_model(
            unrepaired, units[kept], np.full(len(kept), n), plan
        ).estimates
        if shared_errors.any():
            pairs = np.column_stack(np.triu_indices(size - 1, 1))
            smaller = replace(
                smaller,
                structure=replace(smaller.structure, error_pairs=pairs),
                error_covariance=shared_errors[kept[:, pairs[:, 0]], kept[:, pairs[:, 1]]],
            )
        by_name = reliabilities(view_by_column(smaller))
        measures[part] = np.column_stack([by_name[name][:, 0] for name in MEASURES])
    return measures


def _beside_neighbours(structure: Structure, latent: int, neighbours: Ints) -> Structure:
    """Return the structure of a small model: one block less an indicator, and its neighbours.

    The block of ``latent`` comes first. Each neighbour has one indicator, which is its composite.
    """
    top = structure.top[latent]
    size = 1 + len(neighbours)
    paths = np.zeros((size, size), dtype=bool)
    paths[0, 1:] = structure.paths[top, neighbours]
    paths[1:, 0] = structure.paths[neighbours, top]
    is_block = np.arange(size) == 0
    sizes = np.where(is_block, structure.sizes[latent] - 1, 1)
    columns = np.unique(structure.column[neighbours], return_inverse=True)[1]
    return replace(
        Structure.plain(sizes, paths, np.zeros(size, dtype=bool)),
        equal=is_block & structure.equal[latent],
        nominal=np.append(False, structure.nominal[neighbours]),
        column=np.append(0, columns + 1),
    )
