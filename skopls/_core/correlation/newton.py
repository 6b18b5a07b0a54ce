"""Maximize many one-parameter likelihoods in a correlation together."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints

BOUND = 0.9999  # A perfect association has its maximum at 1, where the likelihood degenerates.
_TOLERANCE = 3e-5  # The error of the last step is about the square of this.
_MAX_STEPS = 100  # Bisection alone needs under 40.
_FARTHEST_START = 0.95  # Nearer to the bound, the likelihood is too flat to step from.
_NEAR = 0.1  # Steps that shrink by this factor are close enough to the maximum for `_refine`.
_STALLED = 1e-11  # A move this small is bisection pressing against the bound.


class _Point(NamedTuple):
    """Some log-likelihoods' slopes and curvatures at ``rho``."""

    rho: Floats
    slope: Floats
    curvature: Floats


def maximize(derivatives: Callable[[Ints, Floats], tuple[Floats, Floats]], start: Floats) -> Floats:
    """Find each correlation by Newton steps inside a shrinking bracket.

    ``derivatives(which, rho)`` gives the slope and curvature of those log-likelihoods.
    Problems that have converged drop out. A NaN start stays NaN.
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
        now = _Point(rho, *derivatives(active, rho))
        # The slope underflows on the plateau before a bound, and the maximum then lies outward.
        rising = np.where(now.slope == 0, rho > 0, now.slope > 0)
        lower = np.where(rising, rho, lower)
        upper = np.where(rising, upper, rho)
        target, done = _step(now, last, lower, upper)
        result[active] = np.clip(target, -BOUND, BOUND)

        going = ~done & (np.abs(result[active] - rho) > _STALLED)
        active = active[going]
        lower = lower[going]
        upper = upper[going]
        last = _Point(rho[going], now.slope[going], now.curvature[going])
    return result


@np.errstate(all="ignore")
def _step(now: _Point, last: _Point, lower: Floats, upper: Floats) -> tuple[Floats, Bools]:
    """Return the next points, by Newton's step or by bisection, and which of them are final."""
    last_size = np.abs(last.rho - now.rho)
    room = 1 - now.rho * now.rho
    step = np.where(now.curvature < 0, -now.slope / now.curvature, np.inf)
    size = np.abs(step)
    close = (last_size < _NEAR * room) & (size < _NEAR * last_size)
    if close.any():
        step = np.where(close, _refine(step, now, last), step)
    done = size * np.where(close, last_size / room, 1.0) < _TOLERANCE * room
    target = now.rho + step
    trusted = done | ((lower < target) & (target < upper) & (size < last_size / 2))
    # Bisect on Fisher's z scale, so that an end still at 1 sends the search to the bound.
    middle = np.tanh((np.arctanh(lower) + np.arctanh(upper)) / 2)
    return np.where(trusted, target, middle), done


def _refine(step: Floats, now: _Point, last: _Point) -> Floats:
    """Move a Newton step to the root of the cubic through the last two points.

    The error falls from step**2 to (step * back)**2, which saves most pairs a third evaluation.
    """
    back = last.rho - now.rho
    chord = (last.slope - now.slope) / back
    square = (3 * chord - 2 * now.curvature - last.curvature) / back
    cube = (now.curvature + last.curvature - 2 * chord) / (back * back)
    miss = step * step * (square + cube * step)
    return step - miss / (now.curvature + step * (2 * square + 3 * cube * step))
