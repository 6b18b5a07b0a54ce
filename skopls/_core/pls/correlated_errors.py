"""Pairs of items whose errors correlate, such as one question that is asked in two waves.

Such a pair's correlation says too much about its latent variables. So it is replaced by the one
that the model implies, and the model is fitted again, until that settles.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Floats, Ints, divide, outer
from .measurement import Measurement
from .stable import MAX_LOADING, fitted_alone
from .structure import Shape
from .weights import Iteration


def without_shared_errors(
    matrix: Floats, pairs: Ints, fit: Callable[[Floats, Ints], Measurement], iteration: Iteration
) -> tuple[Floats, Bools]:
    """Return the matrices (batch, p, p) with the implied correlations, and which ones settled.

    ``fit`` goes from some samples' matrices, and their places in the batch, to their estimates.
    """
    first, second = pairs.T
    matrix = matrix.copy()
    active = np.arange(len(matrix))
    for _ in range(iteration.max_iter):
        implied = _implied(fit(matrix[active], active), pairs)
        rows = active[:, None]
        move = np.abs(implied - matrix[rows, first, second]).max(axis=1)
        matrix[rows, first, second] = matrix[rows, second, first] = implied
        active = active[move > iteration.tol]
        if not len(active):
            break
    return matrix, ~np.isin(np.arange(len(matrix)), active)


def _implied(estimates: Measurement, pairs: Ints) -> Floats:
    """Return l_i phi l_j (..., k) for each pair, within what two items with errors can have."""
    structure = estimates.structure
    first, second = np.flatnonzero(structure.is_item)[pairs.T]
    among = estimates.latent_correlation[..., structure.owner[first], structure.owner[second]]
    implied = estimates.loadings[..., first] * among * estimates.loadings[..., second]
    return np.clip(implied, -(MAX_LOADING**2), MAX_LOADING**2)


def error_correlations(estimates: Measurement) -> Floats:
    """Return the correlation (k,) of each pair's errors; NaN if a loading leaves an item none."""
    structure = estimates.structure
    error_std = np.sqrt(np.maximum(1 - estimates.loadings[structure.is_item] ** 2, 0.0))
    return divide(estimates.shared_errors, outer(error_std))[*structure.error_pairs.T]


def unidentified_blocks(structure: Shape, *, stable: bool) -> Bools:
    """Mark the blocks (m,) whose loadings the correlations that are left do not determine.

    In logarithms the equations are linear. Two items of a block give the sum of their loadings,
    and two that correlate with the same item of a neighbour give the difference.
    """
    owner = structure.owner[structure.is_item]
    usable = _usable_pairs(structure)
    linked = (structure.paths | structure.paths.T)[structure.top][:, structure.item_top]
    ignores_neighbours = fitted_alone(structure) if stable else structure.equal
    unidentified = np.zeros(len(structure.sizes), dtype=bool)
    for latent in np.unique(owner[structure.error_pairs]).tolist():
        items = structure.item_blocks[latent]
        sums = usable[np.ix_(items, items)]
        with_neighbours = usable[items] * (linked[latent] & ~ignores_neighbours[latent])
        differences = np.sign(with_neighbours @ with_neighbours.T)
        normal_equations = np.diag(sums.sum(axis=1) + differences.sum(axis=1)) + sums - differences
        unidentified[latent] = np.linalg.matrix_rank(normal_equations) < len(items)
    return unidentified


def unconnected_blocks(structure: Shape) -> Ints:
    """Return the pairs of blocks (..., 2) between which no correlation is left."""
    membership = structure.membership[structure.is_item]
    n_left = membership.T @ _usable_pairs(structure) @ membership
    return np.argwhere(np.triu((n_left == 0) & np.outer(~structure.higher, ~structure.higher), 1))


def _usable_pairs(structure: Shape) -> Floats:
    """Return 1 for each pair (p, p) of different items whose errors do not correlate."""
    usable = 1 - np.eye(len(structure.item_top))
    first, second = structure.error_pairs.T
    usable[first, second] = usable[second, first] = 0
    return usable
