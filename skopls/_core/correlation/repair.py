"""The nearest positive definite correlation matrix."""

import numpy as np

from ..arrays import TINY, Floats, diagonal, to_correlation

ROUNDING = 1e-10  # A singular matrix can show an eigenvalue this far below zero.
_FLOOR = 1e-6  # The smallest eigenvalue after a repair.
AT_FLOOR = 10 * _FLOOR  # An eigenvalue under this was set by a repair, and not by the data.
EXACT = 1e-11  # How far the diagonal may be from 1 before the last rescaling.
RESAMPLED = 1e-7  # The same for a resample. It halves the time, and moves no correlation more.
_MAX_STEPS = 500
_LONGEST_STEP = 10.0  # In unit steps; longer ones overshoot.


def repair(matrices: Floats, tolerance: float = EXACT) -> tuple[Floats, Floats]:
    """Repair the indefinite ones among ``matrices`` (batch, p, p).

    Also returns the smallest eigenvalue of each that needed it, and 0 for the others.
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
    """Solve Higham's (2002) problem through its dual.

    The solution is the matrix plus some diagonal, with its eigenvalues floored. Unit gradient
    steps on that diagonal are Higham's projections; Barzilai-Borwein steps get there sooner.
    """
    result = matrices.copy()
    identity = np.eye(matrices.shape[-1])
    active = np.arange(len(matrices))
    shift, step, last_miss = np.zeros((3, *matrices.shape[:2]))
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        floored = floor_eigenvalues(matrices[active] + shift[:, None] * identity, _FLOOR)
        result[active] = floored
        miss = 1 - diagonal(floored)
        curvature = np.maximum(np.vecdot(step, last_miss - miss), np.sqrt(TINY))
        step = np.clip(np.vecdot(step, step) / curvature, 1.0, _LONGEST_STEP)[:, None] * miss
        going = np.abs(miss).max(axis=-1) > tolerance
        active = active[going]
        shift = (shift + step)[going]
        step = step[going]
        last_miss = miss[going]
    return to_correlation((result + result.mT) / 2)


def floor_eigenvalues(matrices: Floats, floor: float) -> Floats:
    """Raise each symmetric matrix's eigenvalues to at least ``floor``."""
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.maximum(values, floor)[..., None, :] @ vectors.mT
