"""The PLS iteration on a correlation matrix (section 6)."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from ..arrays import Bools, Floats, Ints, divide, outer
from .equations import inverse
from .stable import block_loadings, fitted_alone, with_pairs
from .structure import Shape, Structure, block_precision

Scheme: TypeAlias = Literal["centroid", "factorial", "path"]
_AMPLE = 3000  # Iterations; slow Mode B blocks need many hundreds.
_NOTHING = 1e-22  # A variance this small is rounding error.


@dataclass(frozen=True)
class Iteration:
    """The settings of the PLS iteration: its inner weighting scheme and when it stops."""

    scheme: str
    tol: float  # A sample has converged when its weights move by less than this.
    max_iter: int

    @property
    def more_iterations(self) -> int:
        """A larger ``max_iter`` to recommend, with which all but cycling weights converge."""
        return max(10 * self.max_iter, _AMPLE)


@dataclass(frozen=True)
class OuterWeights:
    """Outer weights for a batch of samples."""

    weights: Floats  # (batch, q) on standardized indicators; each composite has unit variance.
    n_iter: Ints  # (batch,)
    converged: Bools  # (batch,)


def pls_iteration(
    correlation: Floats,
    within: Floats,
    units: Floats,
    start: Floats,
    fixed_blocks: Bools,
    structure: Structure,
    iteration: Iteration,
) -> OuterWeights:
    """Find the PLS outer weights of each sample (Cantaluppi 2012, section 6).

    R is the indicators' ``correlation`` (batch, q, q), and R_jj its blocks, which ``within`` holds.
    W (q, m) has block j's weights w_j in column j, and T is the matrix of paths. Until the weights
    move by less than ``iteration.tol``:

    1. C = W'RW, the composites' correlations (equation 26).
    2. E = (T + T') * sign(C), the inner weights of the centroid scheme (28), or another scheme's.
    3. w_j = (RWE')_j, the covariances with the inner estimate (30, 33). Mode B takes R_jj^-1 w_j.
    4. Rescale, so that w_j' R_jj w_j = 1 (25).

    The ``fixed_blocks`` keep their ``start``. A sample that has settled leaves the batch.
    """
    is_fixed = fixed_blocks[structure.owner]
    has_fixed = is_fixed.any()
    own_block = np.arange(len(structure.owner)), structure.owner
    # The indicators' relative variances, which are all 1 if the items are standardized.
    variances = np.where(structure.mode_b[structure.owner], 1.0, units * units)
    has_mode_b = structure.mode_b.any()
    precision = block_precision(correlation, structure, structure.mode_b) if has_mode_b else None
    weights = start.copy()
    n_iter = np.zeros(len(start), dtype=np.intp)
    active = np.arange(len(start))

    for _ in range(iteration.max_iter):
        samples: slice | Ints = slice(None) if len(active) == len(start) else active
        W = weights[samples][..., None] * structure.membership
        RW = correlation[samples] @ W
        C = W.mT @ RW
        E = _inner_weights(C, structure, iteration.scheme)
        w: Floats = (RW @ E.mT)[:, *own_block] * variances[samples]
        if precision is not None:
            w = np.vecdot(precision[samples], w[:, None])
        w = _unit_variance(w, within[samples], structure, start[samples])
        if has_fixed:
            w = np.where(is_fixed, start[samples], w)

        change = w - weights[samples]
        weights[samples] = w
        n_iter[samples] += 1
        active = active[~(np.vecdot(change, change) <= iteration.tol**2)]
        if not len(active):
            break

    converged = np.ones(len(start), dtype=bool)
    converged[active] = False
    return OuterWeights(weights, n_iter, converged)


def item_units(std: Floats, structure: Structure, *, standardize: bool) -> Floats:
    """Return the items' standard deviations (batch, p) relative to their block's mean, or ones."""
    if standardize:
        return np.ones(std.shape)
    # The items under a higher-order latent keep their proportions across its dimensions.
    together = (structure.item_top[:, None] == structure.item_top) * 1.0
    return std / (std @ together / together.sum(axis=0))


def pls_weights(
    correlation: Floats,
    units: Floats,
    structure: Structure,
    iteration: Iteration,
    reference: Floats | None,
    first_stage: Floats | None,
) -> OuterWeights:
    """Return the oriented PLS outer weights, iterated from each block's principal component.

    Parameters
    ----------
    correlation : ndarray of shape (batch, q, q)
        The indicators' correlations.
    units : ndarray of shape (batch, q)
        Their relative standard deviations, from `item_units`.
    structure : Structure
        The model.
    iteration : Iteration
        The scheme and the stopping rule.
    reference : ndarray of shape (q,) or None
        Weights whose directions the latent variables follow; see `_oriented`.
    first_stage : ndarray of shape (batch, p) or None
        The weights of the first stage, which the dimensions keep.
    """
    within = correlation * structure.same_block
    start = _start(within, units, structure, reference, first_stage)
    solution = pls_iteration(
        correlation, within, units, start, structure.equal, structure, iteration
    )
    return replace(solution, weights=_oriented(solution.weights, within, structure, reference))


def stable_weights(
    correlation: Floats,
    units: Floats,
    structure: Structure,
    iteration: Iteration,
    reference: Floats | None,
    first_stage: Floats | None,
) -> tuple[OuterWeights, Floats]:
    """Return the stable estimator's outer weights, and the loadings that they are proportional to.

    The arguments are those of `pls_weights`.
    """
    within = correlation * structure.same_block
    start = _start(within, units, structure, reference, first_stage)
    loadings = block_loadings(within, start, structure)
    is_known = fitted_alone(structure)
    start = _follow_loadings(start, loadings, is_known, within, units, structure)
    is_fixed = is_known | structure.equal
    solution = pls_iteration(correlation, within, units, start, is_fixed, structure, iteration)

    # In a two-item block, only the adjacent blocks show which item has the larger loading.
    weights = solution.weights
    loadings = with_pairs(loadings, within, weights / units**2, structure)
    weights = _follow_loadings(weights, loadings, structure.reflective, within, units, structure)
    return replace(solution, weights=_oriented(weights, within, structure, reference)), loadings


def _follow_loadings(
    weights: Floats,
    loadings: Floats,
    blocks: Bools,
    within: Floats,
    units: Floats,
    structure: Structure,
) -> Floats:
    """Return the weights, made proportional to the loadings in the masked ``blocks`` (m,).

    Blocks with fixed equal weights are left out. Every composite is scaled to unit variance.
    """
    follows = (blocks & ~structure.equal)[structure.owner]
    implied = np.where(follows, loadings * units**2, weights)
    return _unit_variance(implied, within, structure, weights)


def _start(
    within: Floats,
    units: Floats,
    structure: Structure,
    reference: Floats | None,
    first_stage: Floats | None,
) -> Floats:
    """Return the initial weights (batch, q), with unit variance for each composite.

    They are each block's principal component, which reversing an item does not affect. A block with
    equal weights takes only its signs from that component, or from ``reference`` if given.
    Dimensions keep their weights from ``first_stage``.
    """
    weights = _principal_components(within, units, structure)
    if structure.equal.any():
        negative = (weights if reference is None else reference) < 0
        equal = np.where(negative, -units, units)
        weights = np.where(structure.equal[structure.owner], equal, weights)
    if first_stage is not None:
        of_dimension = structure.is_dimension[structure.owner]
        weights[:, of_dimension] = first_stage[:, of_dimension[structure.is_item]]
    return _unit_variance(weights, within, structure, weights)


def _principal_components(correlation: Floats, units: Floats, structure: Structure) -> Floats:
    """Return each block's first principal component, as weights on standardized items.

    The components are those of the covariances, with ``units`` (batch, p) as the items' standard
    deviations. Their signs are arbitrary.
    """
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
    """Return the weights (batch, q), rescaled so that each block's composite has variance 1.

    ``within`` holds the correlations within blocks. A composite without variance takes the
    ``fallback`` weights.
    """
    variance = structure.total(weights * (within @ weights[..., None])[..., 0])[:, structure.owner]
    return np.where(
        variance > _NOTHING, weights / np.sqrt(np.maximum(variance, _NOTHING)), fallback
    )


def _inner_weights(correlation: Floats, structure: Structure, scheme: str) -> Floats:
    """Return the inner weights E, whose row j builds the inner estimate of latent variable j."""
    paths = structure.paths
    if scheme == "path":
        return structure.equations.solve(correlation, correlation) + correlation * paths.T
    if not structure.among_several.any():
        return (paths | paths.T) * (np.sign(correlation) if scheme == "centroid" else correlation)
    # A column of groups is one neighbour: the regression on its dummies, whichever is left out.
    same_column = structure.column[:, None] == structure.column
    dummies = np.flatnonzero(structure.among_several)
    among = (correlation * same_column)[..., dummies[:, None], dummies]
    weights = correlation.copy()
    weights[..., dummies] = correlation[..., dummies] @ inverse(among)
    if scheme == "centroid":
        explained = (weights * correlation) @ same_column
        weights = divide(weights, np.sqrt(np.maximum(explained, 0.0)), 0.0)
    return (paths | paths.T) * weights


def majority_votes(loadings: Floats, structure: Shape) -> Floats:
    """Return, for each block, a number (..., m) that is positive if most loadings (..., q) are.

    The block's first indicator breaks a tie.
    """
    signs = np.sign(loadings)
    return structure.total(signs) + signs[..., structure.starts] / 2


def _oriented(
    weights: Floats, within: Floats, structure: Structure, reference: Floats | None
) -> Floats:
    """Return the weights with each block's sign chosen (equation 35).

    With ``reference`` weights, each composite correlates positively with the one that they form.
    Otherwise its anchor, or else the majority of its indicators, gets a positive loading.
    """
    loadings = np.vecdot(within, weights[:, None])
    if reference is not None:
        votes = structure.total(loadings * reference)
    else:
        votes = majority_votes(loadings, structure)
        if len(structure.anchors):
            votes[:, structure.anchors[:, 0]] = structure.anchor_loadings(loadings)
    return np.where(votes[:, structure.owner] < 0, -weights, weights)
