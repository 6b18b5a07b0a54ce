"""Repair of an indefinite correlation matrix, by the nearest positive definite one."""

import numpy as np

from ..arrays import TINY, Floats, diagonal, to_correlation

ROUNDING = 1e-10  # A singular matrix can show an eigenvalue this far below zero.
_FLOOR = 1e-6  # The smallest eigenvalue after a repair.
AT_FLOOR = 10 * _FLOOR  # An eigenvalue under this was set by a repair, and not by the data.
EXACT = 1e-11  # The tolerance of a repair: how far the diagonal may be from 1 before rescaling.
# The tolerance for a resample. It halves the time, and moves no correlation by more than this.
RESAMPLED = 1e-7
# The dual problem is convex. Random indefinite matrices of 3 to 100 items need under 30 steps, and
# a test checks that a tenth of this limit is enough. Every step gives a positive definite matrix.
_MAX_STEPS = 500
_LONGEST_STEP = 10.0  # In unit steps; longer ones overshoot.


def repair(matrices: Floats, tolerance: float = EXACT) -> tuple[Floats, Floats]:
    """Replace each indefinite correlation matrix by the nearest positive definite one.

    Parameters
    ----------
    matrices : (batch, p, p)
        Correlation matrices without NaN. Those that are merely singular are not changed.
    tolerance : float
        The iteration stops when the diagonal is this close to 1.

    Returns
    -------
    repaired : (batch, p, p)
        The matrices after the repair. The input is not modified.
    smallest : (batch,)
        The smallest eigenvalue of each replaced matrix before its repair, and 0 for the others.
    """
    try:
        np.linalg.cholesky(matrices)  # Far cheaper than eigenvalues, and usually enough.
    except np.linalg.LinAlgError:
        smallest = np.linalg.eigvalsh(matrices)[:, 0]
        indefinite = smallest < -ROUNDING
        repaired = matrices.copy()
        repaired[indefinite] = _nearest(matrices[indefinite], tolerance)
        return repaired, np.where(indefinite, smallest, 0.0)
    return matrices, np.zeros(len(matrices))


def _nearest(matrices: Floats, tolerance: float) -> Floats:
    """Return the nearest correlation matrices (Higham 2002), by gradient steps on the dual problem.

    The solution is the matrix plus some diagonal, with its eigenvalues floored. Unit gradient
    steps on that diagonal are Higham's projections; Barzilai-Borwein steps get there sooner.
    """
    result = matrices.copy()
    identity = np.eye(matrices.shape[-1])
    active = np.arange(len(matrices))
    shift, step, last_residual = np.zeros((3, *matrices.shape[:2]))
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        floored = floor_eigenvalues(matrices[active] + shift[:, None] * identity, _FLOOR)
        result[active] = floored
        residual = 1 - diagonal(floored)
        curvature = np.maximum(np.vecdot(step, last_residual - residual), np.sqrt(TINY))
        step = np.clip(np.vecdot(step, step) / curvature, 1.0, _LONGEST_STEP)[:, None] * residual
        unconverged = np.abs(residual).max(axis=-1) > tolerance
        active = active[unconverged]
        shift = (shift + step)[unconverged]
        step = step[unconverged]
        last_residual = residual[unconverged]
    return to_correlation((result + result.mT) / 2)


def floor_eigenvalues(matrices: Floats, floor: float) -> Floats:
    """Return the symmetric matrices with each eigenvalue raised to at least ``floor``."""
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.maximum(values, floor)[..., None, :] @ vectors.mT
