"""The PLS iteration on a correlation matrix (section 6)."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..arrays import Bools, Floats, Ints, outer
from .structure import Structure, block_precision

Scheme: TypeAlias = Literal["centroid", "factorial", "path"]
_NOTHING = 1e-22  # A variance this small is rounding error.


@dataclass(frozen=True)
class Solution:
    """Outer weights for a batch of samples."""

    weights: Floats  # (batch, p) on standardized items; each composite has unit variance.
    n_iter: Ints  # (batch,)
    converged: Bools  # (batch,)


def item_units(std: Floats, structure: Structure, *, standardize: bool) -> Floats:
    """Return the standard deviations that items keep, relative to their block's mean one."""
    if standardize:
        return np.ones(std.shape)
    # The items under a higher-order latent keep their proportions across its dimensions.
    together = (structure.item_top[:, None] == structure.item_top) * 1.0
    return std / (std @ together / together.sum(axis=0))


def solve_weights(
    correlation: Floats,
    units: Floats,
    structure: Structure,
    *,
    scheme: str,
    tol: float,
    max_iter: int,
    reference: Floats | None = None,
) -> Solution:
    """Iterate each sample until its weights move by less than ``tol``.

    ``units`` (batch, p) come from `item_units`.
    Latents point the way of the ``reference`` weights (p,), or else of most of their items.
    """
    within = correlation * structure.same_block
    # Unlike equal weights, this start does not depend on which items are reversed.
    components = _principal_components(correlation, units, structure)
    equal = structure.equal[structure.owner]
    if has_equal := equal.any():
        negative = (components if reference is None else reference) < 0
        components = np.where(equal, np.where(negative, -units, units), components)
    start = _unit_variance(components, within, structure, components)
    # Mode A takes covariances with the inner estimate, and Mode B regresses it on the block.
    gain = np.where(structure.mode_b[structure.owner], 1.0, units * units)
    has_mode_b = structure.mode_b.any()
    precision = block_precision(correlation, structure, structure.mode_b) if has_mode_b else None

    weights, n_iter = start.copy(), np.zeros(len(start), dtype=np.intp)
    active = np.arange(len(start))
    for _ in range(max_iter):
        now: slice | Ints = slice(None) if len(active) == len(start) else active
        outer_weights = weights[now, :, None] * structure.membership
        with_composites = correlation[now] @ outer_weights
        inner = _inner_weights(outer_weights.mT @ with_composites, structure, scheme)
        with_inner = (with_composites @ inner.mT)[:, np.arange(len(equal)), structure.owner]
        update: Floats = with_inner * gain[now]
        if precision is not None:
            update = np.vecdot(precision[now], update[:, None])
        update = _unit_variance(update, within[now], structure, start[now])
        if has_equal:
            update = np.where(equal, start[now], update)
        change = update - weights[now]
        weights[now] = update
        n_iter[now] += 1
        active = active[~(np.vecdot(change, change) <= tol * tol)]
        if not len(active):
            break
    converged = np.ones(len(start), dtype=bool)
    converged[active] = False
    signs = _orientation(np.vecdot(within, weights[:, None]), structure, reference)
    return Solution(weights * signs[:, structure.owner], n_iter, converged)


def _principal_components(correlation: Floats, units: Floats, structure: Structure) -> Floats:
    """Return each block's first principal component, as weights on standardized items."""
    weights = np.ones(units.shape)
    covariance = correlation * outer(units)
    for size in set(structure.sizes.tolist()) - {1}:
        items = structure.starts[structure.sizes == size, None] + np.arange(size)
        _, vectors = np.linalg.eigh(covariance[:, items[:, :, None], items[:, None, :]])
        weights[:, items] = vectors[..., -1]
    return weights * units


def _unit_variance(
    weights: Floats, within: Floats, structure: Structure, fallback: Floats
) -> Floats:
    """Standardize the composites. One that its neighbours leave undefined takes ``fallback``."""
    variance = structure.total(weights * (within @ weights[..., None])[..., 0])[:, structure.owner]
    return np.where(
        variance > _NOTHING, weights / np.sqrt(np.maximum(variance, _NOTHING)), fallback
    )


def _inner_weights(correlation: Floats, structure: Structure, scheme: str) -> Floats:
    """Weigh each latent's neighbours; row j builds the inner estimate of latent j."""
    paths = structure.paths
    if scheme == "path":
        return structure.equations.solve(correlation, correlation) + correlation * paths.T
    return (paths | paths.T) * (np.sign(correlation) if scheme == "centroid" else correlation)


def _orientation(loadings: Floats, structure: Structure, reference: Floats | None) -> Floats:
    """Return the sign that each latent needs."""
    if reference is None:
        signs = np.sign(loadings)
        # The first item breaks a tie.
        votes: Floats = structure.total(signs) + signs[:, structure.starts] / 2
    else:
        votes = structure.total(loadings * reference)
    return np.where(votes < 0, -1.0, 1.0)
