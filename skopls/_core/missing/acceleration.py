"""Anderson's (1965) acceleration of a slowly converging iteration."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ..arrays import Floats

_MAX_ROUNDS = 200
_MEMORY = 5  # Earlier rounds that an extrapolation draws on.
_SETBACK = 2.0  # If a move grows by this factor, the earlier rounds mislead, and are forgotten.


def fixed_point(
    step: Callable[[Floats], Floats], start: Floats, tolerance: float
) -> tuple[Floats, bool]:
    """Return the last result of ``step``, and whether it moved by under ``tolerance``."""
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY + 1)
    point = start
    last_size = np.inf
    for _ in range(_MAX_ROUNDS):
        result = step(point)
        move = result - point
        size = np.abs(move).max()
        if size < tolerance:
            return result, True
        if size > _SETBACK * last_size:
            history.clear()
        last_size = size
        history.append((result, move))
        # Go to the blend of the last results whose moves cancel best.
        results, moves = np.diff(history, axis=0).swapaxes(0, 1)
        point = result - np.linalg.lstsq(moves.T, move)[0] @ results
    return result, False
