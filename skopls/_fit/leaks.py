"""Find the indicators from which a ``y`` was made."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._input.outcome import as_codes_of_rows, determines
from .._messages.lists import quoted
from .._messages.message import say
from .fitting import Fitting


def find_leaks(fitting: Fitting, y: Any, n_rows: int, target: Hashable | None = None) -> str:
    """Name the ordinal items, or else the blocks' sums, that fix ``y``; not the ``target``'s."""
    if y is None or (outcome := as_codes_of_rows(y, n_rows)) is None:
        return ""
    fit = fitting.fit
    answers = fitting.survey.answers
    outcome = outcome[fitting.survey.rows]
    blocks = dict(zip(fit.latents, fit.structure.item_blocks, strict=True))
    blocks.pop(target, None)
    items = np.unique(np.concatenate(list(blocks.values())))
    if leaks := [fit.items[k] for k in items if determines(answers, np.array([k]), outcome)]:
        return say("the answer to {}", quoted(leaks))
    sums = [name for name, block in blocks.items() if determines(answers, block, outcome)]
    return say("the sum of the answers to {}", quoted(sums)) if sums else ""
