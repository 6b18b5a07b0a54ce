"""Maximize many one-parameter likelihoods in a correlation together."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints

BOUND = 0.9999  # A perfect association has its maximum at 1, where the likelihood degenerates.
_TOLERANCE = 3e-5  # The error of the last step is about the square of this.
_MAX_STEPS = 100  # Bisection alone needs under 40.


def maximize(derivatives: Callable[[Ints, Floats], tuple[Floats, Floats]], start: Floats) -> Floats:
    """Find each correlation by Newton steps inside a shrinking bracket.

    ``derivatives(which, rho)`` gives the slope and curvature of those log-likelihoods.
    Problems that have converged drop out. A NaN start stays NaN.
    """
    result = np.clip(start, -0.95, 0.95)
    active = np.flatnonzero(~np.isnan(result))
    # The bracket, then the previous point with its slope and curvature.
    state = np.array([[-1.0], [1.0], [np.inf], [0.0], [0.0]])
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        rho = result[active]
        slope, curvature = derivatives(active, rho)
        # The slope underflows on the plateau before a bound, and the maximum then lies outward.
        rising = np.where(slope == 0, rho > 0, slope > 0)
        lower, upper = np.where(rising, rho, state[0]), np.where(rising, state[1], rho)
        back, room = state[2] - rho, 1 - rho * rho
        with np.errstate(all="ignore"):
            step = np.where(curvature < 0, -slope / curvature, np.inf)
            size = np.abs(step)
            close = (np.abs(back) < 0.1 * room) & (size < 0.1 * np.abs(back))
            if close.any():
                step = np.where(close, _refine(step, back, slope, curvature, *state[3:]), step)
            done = size * np.where(close, np.abs(back) / room, 1.0) < _TOLERANCE * room
            target = rho + step
            trusted = done | ((lower < target) & (target < upper) & (size < np.abs(back) / 2))
            # Bisect on Fisher's z scale, so that an end still at 1 sends the search to the bound.
            middle = np.tanh((np.arctanh(lower) + np.arctanh(upper)) / 2)
        result[active] = np.clip(np.where(trusted, target, middle), -BOUND, BOUND)
        going = ~done & (np.abs(result[active] - rho) > 1e-11)
        state = np.array([lower, upper, rho, slope, curvature]).compress(going, axis=1)
        active = active[going]
    return result


def _refine(
    step: Floats,
    back: Floats,
    slope: Floats,
    curvature: Floats,
    slope_back: Floats,
    curvature_back: Floats,
) -> Floats:
    """Move a Newton step to the root of the cubic through this point and the one ``back``.

    The error falls from step**2 to (step * back)**2, which saves most pairs a third evaluation.
    """
    chord = (slope_back - slope) / back
    square = (3 * chord - 2 * curvature - curvature_back) / back
    cube = (curvature + curvature_back - 2 * chord) / (back * back)
    miss = step * step * (square + cube * step)
    return step - miss / (curvature + step * (2 * square + 3 * cube * step))
