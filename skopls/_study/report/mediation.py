"""Classify each mediation by its direct and its indirect effect (Zhao, Lynch and Chen 2010)."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._fit.indexes import label_pairs
from ..._summary.summary import Summary
from ..._writers.verdicts import TESTED, is_joint, sides_of_zero

NO_DIRECT_PATH = "no direct path"  # In place of a type, which takes a test of that path.
_COLUMNS = [
    kind if column == "estimate" else f"{kind}_{column}"
    for kind in ("direct", "indirect")
    for column in TESTED
]


def classify_mediation(summary: Summary) -> pd.DataFrame:
    """Return the direct effect, the indirect effect and the type of each mediated pair.

    The table is empty for a summary without intervals.
    """
    rows = {}
    if (level := summary._level) is not None:
        effects = summary.intervals["indirect_effects"]
        direct_sides = sides_of_zero(summary.paths, level).to_dict()
        indirect_sides = sides_of_zero(effects, level).to_dict()
        paths = dict(summary.paths[TESTED].iterrows())
        for pair, indirect in effects[TESTED].iterrows():
            if pair not in paths:
                rows[pair] = [*[np.nan] * len(TESTED), *indirect, NO_DIRECT_PATH]
                continue
            sides = direct_sides[pair], indirect_sides[pair]
            agree = _levels_agree(summary, *pair) if is_joint(indirect) else sides[0] == sides[1]
            rows[pair] = [*paths[pair], *indirect, _type(*sides, agree)]
    index = label_pairs(rows, "source", "target")
    return pd.DataFrame(list(rows.values()), index, [*_COLUMNS, "type"])


def _levels_agree(summary: Summary, source: Hashable, target: Hashable) -> bool:
    """Return True if a nominal column's direct and indirect effects covary positively by level."""
    effects = summary.level_effects["estimate"].dropna().to_dict()
    direct, indirect = (
        [0.0]
        + [value for (s, _, t, e), value in effects.items() if (s, t, e) == (source, target, k)]
        for k in ("direct", "indirect")
    )
    return bool(np.cov(direct, indirect)[0, 1] > 0)


def _type(direct_side: float, indirect_side: float, agree: bool) -> str:
    """Return the type of mediation, from two effects' `sides_of_zero` and whether they agree."""
    if np.isnan(direct_side + indirect_side):
        return "untested"
    if direct_side and indirect_side:
        return "complementary" if agree else "competitive"
    if indirect_side:
        return "indirect only"
    return "direct only" if direct_side else "none"
