"""The stable consistent estimator, which has the estimand of PLSc and is always admissible.

Mode A weights carry the sampling error of neighbouring blocks, and PLSc's loadings inherit it. In
the population those weights are proportional to the loadings. So the loadings are fitted to each
block alone, the weights follow them, and the correction stops short of an indefinite matrix (Fuller
1987).
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints, diagonal, divide, outer
from ..correlation.repair import ROUNDING
from .equations import inverse
from .factors import TYPICAL_LOADING, Factors, one_factor
from .structure import Shape, Structure

MAX_LOADING = 0.99  # It leaves every item some error, so the implied matrix has an inverse.
MIN_RELIABILITY = 0.05  # A lower one would multiply correlations without bound.
_LEAST_START = 0.05  # From loadings of 0 the fit could not move.
_OVERLAP = 0.9  # Latent variables that correlate by more are near to being one.
_INVOLVED = 0.3  # Coefficients below this share of a combination's largest are noise.


def fitted_alone(structure: Shape) -> Bools:
    """Return a mask (m,) of the reflective blocks whose own correlations identify the loadings.

    That takes three items, or equal weights.
    """
    return structure.reflective & ((structure.sizes > 2) | structure.equal)


def block_loadings(within: Floats, components: Floats, structure: Structure) -> Floats:
    """Return the one-factor loadings (..., q) of the blocks that are `fitted_alone`; 0 elsewhere.

    ``within`` (..., q, q) holds the correlations within blocks, and ``components`` (..., q) give
    the loadings their starting signs.
    """
    # Any three items give l_i**2 = r_ij r_ik / r_jk. Pooled over j and k, that is nearly the fit.
    between = within - np.eye(within.shape[-1])
    squared = between @ between
    with_item = diagonal(squared)
    without_item = structure.total(with_item)[..., structure.owner] - 2 * with_item
    pooled = np.abs(np.vecdot(squared, between)) / np.maximum(without_item, ROUNDING)
    size = np.where(without_item > ROUNDING, np.sqrt(pooled), TYPICAL_LOADING)
    start = np.copysign(np.clip(size, _LEAST_START, MAX_LOADING), components)
    start = start * fitted_alone(structure)[structure.owner]
    return one_factor(within, start, structure, MAX_LOADING)


def with_pairs(
    loadings: Floats, correlation: Floats, shape: Floats, structure: Structure
) -> Floats:
    """Return a copy of the loadings (..., q), with those of the two-item blocks filled in.

    The product of such a block's loadings is its items' correlation. Their ratio is that of the
    items' entries in ``shape`` (..., q), or 1 if the signs of those contradict the correlation.
    Neither exceeds `MAX_LOADING` in size. Blocks with equal weights keep their loadings.
    """
    first = structure.starts[structure.reflective & ~fitted_alone(structure)]
    second = first + 1
    r = correlation[..., first, second]
    agrees = shape[..., first] * shape[..., second] * r > 0
    ratio = np.where(
        agrees, divide(np.abs(shape[..., first]), np.abs(shape[..., second]), 1.0), 1.0
    )
    product = np.clip(np.abs(r), ROUNDING, MAX_LOADING**2)
    widest = MAX_LOADING**2 / product
    ratio = np.clip(ratio, 1 / widest, widest)
    loadings = loadings.copy()
    loadings[..., first] = np.sqrt(product * ratio)
    loadings[..., second] = np.copysign(np.sqrt(product / ratio), r)
    return loadings


def stable_factors(
    composites: Floats,
    weights: Floats,
    loadings: Floats,
    structure: Structure,
    n: Floats,
    first_stage: Factors | None = None,
) -> Factors:
    """Return the factors with as much correction as keeps the latent correlations definite.

    Parameters
    ----------
    composites : ndarray of shape (batch, m, m)
        The composites' correlations.
    weights, loadings : ndarray of shape (batch, q)
        The outer weights, and the loadings from `stable_weights`.
    structure : Structure
        The model.
    n : ndarray of shape (batch,)
        The sample sizes. A smaller sample allows less correction.
    first_stage : Factors, optional
        The dimensions keep this correction, which their correlations hold already.
    """
    reflective = structure.reflective
    agreement = structure.total(weights * loadings)
    loadings = np.where(agreement[..., structure.owner] < 0, -loadings, loadings)
    loadings = np.where(reflective[structure.owner], loadings, np.nan)
    rho_a = np.where(reflective, np.clip(agreement**2, MIN_RELIABILITY, 1.0), 1.0)

    share = np.ones(rho_a.shape)
    limit = np.ones(len(rho_a))
    for stage in structure.stages:  # The second stage may correct no more than the first.
        limit = np.minimum(limit, _share_of_stage(composites, rho_a, stage, structure, n))
        share[:, stage] = limit[:, None]
    quality = np.sqrt(1 - share * (1 - rho_a))
    if first_stage is not None:
        is_dimension = structure.is_dimension
        quality[:, is_dimension] = first_stage.quality[:, is_dimension[~structure.higher]]
    return Factors(loadings, rho_a, quality, np.broadcast_to(reflective, rho_a.shape))


def fuller_share(smallest_root: Floats, m: int, df: Floats) -> Floats:
    """Return Fuller's share of the error variance to remove, min(1, l - 1/df) - (m - 1)/df.

    l is the ``smallest_root`` of |C - l E| = 0, for the covariances C of m variables and E of their
    errors.
    """
    return np.minimum(1, smallest_root - 1 / df) - (m - 1) / df


def _share_of_stage(
    composites: Floats, rho_a: Floats, stage: Ints, structure: Structure, n: Floats
) -> Floats:
    """Return the share (batch,) of the error variance that the correction removes in one stage.

    It is `fuller_share`, clipped to [0, 1], for the latent variables whose indexes ``stage`` holds.
    """
    ratios = np.linalg.eigvalsh(_error_ratios(composites, rho_a, stage))
    smallest_root = 1 / np.maximum(ratios[..., -1], ROUNDING)
    # A column of groups counts once, so that its number of levels does not weaken the correction.
    m = len(np.unique(structure.column[stage]))
    return np.clip(fuller_share(smallest_root, m, np.maximum(n - 1, 1)), 0, 1)


def _error_ratios(composites: Floats, rho_a: Floats, stage: Ints) -> Floats:
    """Return a matrix whose eigenvalues are 1 / l, for the roots l of |C - l E| = 0.

    Each is the share of error in the variance of one combination of the composites. C holds the
    correlations of the composites in ``stage``, and E = diag(1 - ``rho_a``).
    """
    return inverse(composites[..., stage[:, None], stage]) * outer(np.sqrt(1 - rho_a[..., stage]))


def indistinct(composites: Floats, rho_a: Floats, structure: Structure) -> list[Ints]:
    """Return the sets of latent variables that differ by no more than their measurement error.

    ``composites`` (m, m) holds one sample's composite correlations, and ``rho_a`` (m,) its
    reliabilities.
    """
    sets: dict[tuple[int, ...], Ints] = {}
    for stage in structure.stages:
        ratios, vectors = np.linalg.eigh(_error_ratios(composites, rho_a, stage))
        if ratios[-1] <= 1:
            continue
        among = composites[stage[:, None], stage]
        # Where some are nearly equal, their combinations draw in all others by chance.
        _, cluster = connected_components(np.abs(among) > _OVERLAP * outer(np.sqrt(rho_a[stage])))
        members = [cluster == number for number in np.flatnonzero(np.bincount(cluster) > 1)]
        if not members:
            combinations = (np.sqrt(1 - rho_a[stage]) * vectors.T[ratios > 1]) @ inverse(among)
            members = [_involved(np.abs(parts)) for parts in combinations]
        sets |= {tuple(stage[marked]): stage[marked] for marked in members}
    return list(sets.values())


def _involved(parts: Floats) -> Bools:
    """Return a mask of the large coefficients of a linear combination, at least two of them."""
    return parts >= min(_INVOLVED * parts.max(), np.sort(parts)[-2])
