"""Safeguarded Newton's method for many log-likelihoods at once, each in one correlation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints

BOUND = 0.9999  # A perfect association has its maximum at 1, where the likelihood degenerates.
_TOLERANCE = 3e-5  # On the step size. The error that remains is about the square of this.
# A step is taken only if it stays in the bracket and is under half the last one, and otherwise the
# bracket is bisected. Sparse and nearly perfect tables need under 20 steps, and a test checks that
# a third of this limit is enough for them.
_MAX_STEPS = 100
_FARTHEST_START = 0.95  # Nearer to the bound, the likelihood is too flat to step from.
_NEAR = 0.1  # Steps that shrink by this factor are close enough to the maximum for `_refine`.
_STALLED = 1e-11  # A move this small is bisection pressing against the bound.


class _Point(NamedTuple):
    """The first and second derivatives of some log-likelihoods, at the correlations ``rho``."""

    rho: Floats
    slope: Floats
    curvature: Floats


def maximize(derivatives: Callable[[Ints, Floats], tuple[Floats, Floats]], start: Floats) -> Floats:
    """Maximize many log-likelihoods, each in one correlation, by Newton steps within a bracket.

    Parameters
    ----------
    derivatives : callable
        ``derivatives(indices, rho)`` returns the first and second derivatives of the
        log-likelihoods with these indices. Those that have converged are no longer evaluated.
    start : (problem,)
        The starting values. A NaN stays NaN.

    Returns
    -------
    rho : (problem,)
        The maximum likelihood correlations, clipped to plus and minus `BOUND`.
    """
    result = np.clip(start, -_FARTHEST_START, _FARTHEST_START)
    active = np.flatnonzero(~np.isnan(result))
    lower: Floats = -np.ones(1)
    upper: Floats = np.ones(1)
    last = _Point(np.full(1, np.inf), np.zeros(1), np.zeros(1))
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        rho = result[active]
        current = _Point(rho, *derivatives(active, rho))
        # The slope underflows on the plateau before a bound, and the maximum then lies outward.
        rising = np.where(current.slope == 0, rho > 0, current.slope > 0)
        lower = np.where(rising, rho, lower)
        upper = np.where(rising, upper, rho)
        target, done = _step(current, last, lower, upper)
        result[active] = np.clip(target, -BOUND, BOUND)

        unconverged = ~done & (np.abs(result[active] - rho) > _STALLED)
        active = active[unconverged]
        lower = lower[unconverged]
        upper = upper[unconverged]
        last = _Point(rho[unconverged], current.slope[unconverged], current.curvature[unconverged])
    return result


@np.errstate(all="ignore")
def _step(current: _Point, last: _Point, lower: Floats, upper: Floats) -> tuple[Floats, Bools]:
    """Return the next iterates, by Newton's step or by bisection, and a mask of converged ones.

    ``current`` and ``last`` hold the log-likelihoods' derivatives at the latest two correlations,
    and ``lower`` and ``upper`` bracket each maximum. The bracket is bisected if Newton's step would
    leave it, or is not under half the previous step.
    """
    last_size = np.abs(last.rho - current.rho)
    room = 1 - current.rho * current.rho
    step = np.where(current.curvature < 0, -current.slope / current.curvature, np.inf)
    size = np.abs(step)
    close = (last_size < _NEAR * room) & (size < _NEAR * last_size)
    if close.any():
        step = np.where(close, _refine(step, current, last), step)
    done = size * np.where(close, last_size / room, 1.0) < _TOLERANCE * room
    target = current.rho + step
    trusted = done | ((lower < target) & (target < upper) & (size < last_size / 2))
    # Bisect on Fisher's z scale, so that an end still at 1 sends the search to the bound.
    middle = np.tanh((np.arctanh(lower) + np.arctanh(upper)) / 2)
    return np.where(trusted, target, middle), done


def _refine(step: Floats, current: _Point, last: _Point) -> Floats:
    """Return a Newton ``step`` improved by cubic Hermite interpolation of the likelihood's slope.

    The cubic passes through the ``current`` and the ``last`` point. With a distance d between them,
    the error falls from step**2 to (step * d)**2, which saves most correlations a third evaluation.
    """
    back = last.rho - current.rho
    chord = (last.slope - current.slope) / back
    square = (3 * chord - 2 * current.curvature - last.curvature) / back
    cube = (current.curvature + last.curvature - 2 * chord) / (back * back)
    residual = step * step * (square + cube * step)
    return step - residual / (current.curvature + step * (2 * square + 3 * cube * step))
