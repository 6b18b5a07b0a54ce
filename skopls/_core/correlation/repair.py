"""The nearest positive definite correlation matrix."""

import numpy as np

from ..arrays import Floats, diagonal, outer, unit_diagonal

ROUNDING = 1e-10  # A singular matrix can show an eigenvalue this far below zero.
_FLOOR = 1e-6  # The smallest eigenvalue after a repair.
EXACT = 1e-11  # How far the diagonal may be from 1 before the last rescaling.
_MAX_STEPS = 500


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
        values, vectors = np.linalg.eigh(matrices[active] + shift[:, None] * identity)
        result[active] = floored = vectors * np.maximum(values, _FLOOR)[:, None] @ vectors.mT
        miss = 1 - diagonal(floored)
        bend = np.vecdot(step, last_miss - miss)
        length = np.clip(np.vecdot(step, step) / np.maximum(bend, 1e-100), 1.0, 10.0)
        step = length[:, None] * miss
        going = np.abs(miss).max(axis=-1) > tolerance
        active, shift, step, last_miss = (a[going] for a in (active, shift + step, step, miss))
    return unit_diagonal((result + result.mT) / 2 / outer(np.sqrt(diagonal(result))))
