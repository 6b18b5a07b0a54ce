"""Check linearized resamples against the same ones solved exactly.

A standard error can be off by at most the spread of the two's differences, relative to itself, and
on real surveys it is off by under a third of that. So a few resamples can clear a large sample.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._core.arrays import Floats, divide
from ..._fit.fitting import Fitting
from .engine import Draw, Engine, Replicates
from .parallel import Runner

_ROUNDS = (0, 24, 72, 200)  # The resamples checked, for as long as the verdict is open.
_CLEAR_SPREAD = 0.21  # Three times the 7% by which a standard error may be off.
_CLEAR_MISS = 0.1  # What chance allows the standard errors of a first round to differ by.
_ERRATIC_SPREAD = 0.6  # The two hardly go together, and agree in spread only by chance.
_TOLERANCE = 0.055  # On a standard error, which leaves room for the check's own error below 7%.


def check_linearization(
    fitting: Fitting, draw: Draw, linearized: Replicates, runner: Runner
) -> list[str]:
    """Return a warning if linearizing changed the standard errors of the paths."""
    draws = linearized.statistics["paths"]
    if not draws.size:
        return []
    engine = Engine.of(fitting)
    quietly = replace(runner, progress=False)
    rounds = []
    for start, stop in pairwise(_ROUNDS):
        if not (numbers := range(len(draws))[start:stop]):
            break
        rounds.append(engine.replicate(draw, None, numbers, "", quietly))
        exact = Replicates.join(rounds)
        n_compared, spread, miss = _compare(exact.statistics["paths"], draws[:stop])
        # An indefinite solution has rare wild draws, which a few resamples would not show.
        is_well_behaved = exact.succeeded.all() and not exact.inadmissible[:, -1].any()
        if is_well_behaved and spread < _CLEAR_SPREAD and miss < _CLEAR_MISS:
            return []
    if n_compared < 2 or (miss < _TOLERANCE and spread < _ERRATIC_SPREAD):
        return []
    return [
        f"The linearized resamples are not reliable here: in {n_compared} that were also solved "
        f"exactly, the paths' standard errors differ by up to {miss:.0%}. The sample is small or "
        "its tables are sparse, so use linearize=False."
    ]


def _compare(exact: Floats, linear: Floats) -> tuple[int, float, float]:
    """Return how many draws compare, their largest relative spread, and their largest miss."""
    both = ~np.isnan(exact + linear).any(axis=1)
    if both.sum() < 2:
        return 0, np.nan, np.nan
    exact = exact[both]
    linear = linear[both]
    spread = divide((exact - linear).std(axis=0), linear.std(axis=0), 0.0)
    miss = np.abs(divide(linear.std(axis=0), exact.std(axis=0), 1.0) - 1)
    return len(exact), spread.max(), miss.max()
