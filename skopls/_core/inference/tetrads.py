"""Tetrads of a correlation matrix, which are all 0 if its items have one common factor."""

from itertools import combinations

import numpy as np

from ..arrays import MEMORY, Floats, Ints, chunks, divide
from .intervals import standard_deviation

# Four items pair off in three ways, and a tetrad is the difference of two of those.
_ORDERS = [(0, 1, 2, 3), (0, 1, 3, 2), (0, 2, 3, 1)]


def list_tetrads(size: int, error_pairs: Ints) -> Ints:
    """Return the items a, b, c, d (t, 4) of each r_ab r_cd - r_ac r_bd that should vanish.

    The block has ``size`` items. A tetrad that holds one of the ``error_pairs`` (k, 2) need not
    vanish, and is left out.
    """
    tetrads = np.array(list(combinations(range(size), 4)))[:, _ORDERS].reshape(-1, 4)
    is_free = np.zeros((size, size), dtype=bool)
    is_free[*error_pairs.T] = is_free[*error_pairs.T[::-1]] = True
    a, b, c, d = tetrads.T
    return tetrads[~(is_free[a, b] | is_free[c, d] | is_free[a, c] | is_free[b, d])]


def tetrad_values(matrices: Floats, tetrads: Ints) -> Floats:
    """Return the values (..., t) of ``tetrads`` (t, 4) in ``matrices`` (..., size, size)."""
    a, b, c, d = tetrads.T
    return matrices[..., a, b] * matrices[..., c, d] - matrices[..., a, c] * matrices[..., b, d]


def root_mean_square_t(matrices: Floats, tetrads: Ints) -> tuple[Floats, Floats]:
    """Return the root mean square of the standardized tetrads, in a sample and under the null.

    The largest absolute t would be the usual statistic. But it selects the standard errors that are
    too small by chance, and so rejects too often.

    Parameters
    ----------
    matrices : ndarray of shape (1 + n_resamples, size, size)
        The sample's correlation matrix, and then those of its resamples.
    tetrads : ndarray of shape (t, 4)
        From `list_tetrads`.

    Returns
    -------
    std_error : ndarray of shape (t,)
        Each tetrad's bootstrap standard error.
    statistics : ndarray of shape (1 + n_resamples,)
        The statistic of each matrix. The resamples' tetrads are centred first.
    """
    std_error = np.empty(len(tetrads))
    squares = np.zeros(len(matrices))
    for part in chunks(len(tetrads), len(matrices), MEMORY):
        values = tetrad_values(matrices, tetrads[part])
        values[1:] -= values[1:].mean(axis=0)
        std_error[part] = standard_deviation(values[1:])
        squares += (divide(values, std_error[part], 0.0) ** 2).sum(axis=1)
    return std_error, np.sqrt(squares / len(tetrads))
