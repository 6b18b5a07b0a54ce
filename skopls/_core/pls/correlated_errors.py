"""Allow the errors of item pairs to correlate, as when one question is asked in two waves.

Such a pair's correlation overstates that of its latent variables. It is therefore replaced by
the correlation that the model implies, and the model is refitted until that converges.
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
    """Replace the pairs' correlations by the implied ones, by fixed-point iteration.

    Parameters
    ----------
    matrix : ndarray of shape (batch, p, p)
        The items' correlations.
    pairs : ndarray of shape (k, 2)
        The items whose errors correlate.
    fit : callable
        Returns the estimates of some samples, given their matrices and their indexes in the batch.
    iteration : Iteration
        The tolerance and the largest number of rounds.

    Returns
    -------
    matrix : ndarray of shape (batch, p, p)
        The adjusted correlations.
    converged : ndarray of shape (batch,)
        False where the rounds ran out, which the caller reports as non-convergence of the weights.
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
    """Return each pair's implied correlation l_i phi l_j (..., k), clipped to a possible size."""
    structure = estimates.structure
    first, second = np.flatnonzero(structure.is_item)[pairs.T]
    among = estimates.latent_correlation[..., structure.owner[first], structure.owner[second]]
    implied = estimates.loadings[..., first] * among * estimates.loadings[..., second]
    return np.clip(implied, -(MAX_LOADING**2), MAX_LOADING**2)


def error_correlations(estimates: Measurement) -> Floats:
    """Return the correlation (k,) of each pair's errors; NaN if an error has no variance."""
    structure = estimates.structure
    error_std = np.sqrt(np.maximum(1 - estimates.loadings[structure.is_item] ** 2, 0.0))
    return divide(estimates.shared_errors, outer(error_std))[*structure.error_pairs.T]


def unidentified_blocks(structure: Shape, *, stable: bool) -> Bools:
    """Return a mask (m,) of the blocks whose loadings are unidentified without the error pairs.

    In logarithms the equations are linear. Two items of a block give the sum of their loadings, and
    two that correlate with the same item of an adjacent block give the difference. Under the
    ``stable`` estimator, blocks that are fitted alone cannot use adjacent ones.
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
    """Return the pairs of blocks (..., 2) in which every pair of items shares an error."""
    membership = structure.membership[structure.is_item]
    n_left = membership.T @ _usable_pairs(structure) @ membership
    return np.argwhere(np.triu((n_left == 0) & np.outer(~structure.higher, ~structure.higher), 1))


def _usable_pairs(structure: Shape) -> Floats:
    """Return a 0/1 matrix (p, p) of the pairs of different items whose errors do not correlate."""
    usable = 1 - np.eye(len(structure.item_top))
    first, second = structure.error_pairs.T
    usable[first, second] = usable[second, first] = 0
    return usable
