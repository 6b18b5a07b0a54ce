"""Check linearized resamples against the same ones solved exactly.

A standard error can be off by at most the spread of the two's differences, relative to itself, and
on real surveys it is off by under a third of that. So a few resamples can clear a large sample.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from .._core.arrays import divide
from .._fit.making import Fitting
from .engine import Draw, Engine
from .running import Runner
from .statistics import path_coefficients

_ROUNDS = (0, 24, 72, 200)  # The resamples checked, for as long as the verdict is open.
_CLEAR, _ERRATIC = 0.21, 0.6  # That relative spread.
_TOLERANCE = 0.055  # On a standard error, which leaves room for the check's own error below 7%.


def check_linearization(
    fitting: Fitting, engine: Engine, draw: Draw, n_resamples: int, runner: Runner
) -> list[str]:
    """Return a caution if linearizing changes the standard errors of the paths."""
    if not (engine.linearized and fitting.fit.structure.paths.any()):
        return []
    engines, parts, suspect = (
        (Engine.of(fitting), engine),
        [],
        False,
    )
    for start, stop in pairwise(_ROUNDS):
        if not (numbers := range(n_resamples)[start:stop]):
            break
        both = [
            e.replicate(draw, path_coefficients, numbers, "", replace(runner, progress=False))
            for e in engines
        ]
        parts.append(pd.DataFrame(np.hstack([one.statistics["paths"] for one in both])))
        exact, linear = np.hsplit(pd.concat(parts).dropna().to_numpy(), 2)
        if len(exact) < 2:
            continue
        spread = divide((exact - linear).std(axis=0), linear.std(axis=0), 0.0).max()
        miss = np.abs(divide(linear.std(axis=0), exact.std(axis=0), 1.0) - 1).max()
        # An inadmissible solution has rare wild draws, which a few resamples would not show.
        suspect |= bool(both[0].inadmissible[:, -1].any()) or not both[0].sound.all()
        if spread < _CLEAR and miss < 0.1 and not suspect:
            return []
    if len(exact) < 2 or (miss < _TOLERANCE and spread < _ERRATIC):
        return []
    return [
        f"The linearized resamples are not reliable here: in {len(exact)} that were also solved "
        f"exactly, the paths' standard errors differ by up to {miss:.0%}. The sample is small or "
        "its tables are sparse, so use linearize=False."
    ]
