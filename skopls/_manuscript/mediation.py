"""The type of each mediation (Zhao, Lynch and Chen 2010)."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._analyses.bootstrap.verdicts import TESTED, is_joint, side_of_zero
from .._fit.indexes import label_pairs
from .._summary.summary import Summary

_COLUMNS = [
    kind if column == "estimate" else f"{kind}_{column}"
    for kind in ("direct", "indirect")
    for column in TESTED
]
_NO_PATH = pd.Series(np.nan, TESTED)


def classify_mediation(summary: Summary, level: float | None) -> pd.DataFrame:
    """Return each pair's direct and indirect effect, with their type. It needs intervals."""
    rows = {}
    if level is not None:
        for pair, indirect in summary.intervals["indirect_effects"][TESTED].iterrows():
            direct = summary.paths.loc[pair, TESTED] if pair in summary.paths.index else _NO_PATH
            sides = side_of_zero(direct, level), side_of_zero(indirect, level)
            agree = _levels_agree(summary, *pair) if is_joint(direct) else sides[0] == sides[1]
            rows[pair] = [*direct, *indirect, _type(bool(sides[0]), bool(sides[1]), agree)]
    index = label_pairs(rows, "source", "target")
    return pd.DataFrame(list(rows.values()), index, [*_COLUMNS, "type"])


def _levels_agree(summary: Summary, source: Hashable, target: Hashable) -> bool:
    """Tell whether the levels' direct and indirect effects mostly point the same way."""
    effects = summary.level_effects["estimate"].dropna().to_dict()
    direct, indirect = (
        [0.0]
        + [value for (s, _, t, e), value in effects.items() if (s, t, e) == (source, target, k)]
        for k in ("direct", "indirect")
    )
    return bool(np.cov(direct, indirect)[0, 1] > 0)


def _type(has_direct: bool, has_indirect: bool, agree: bool) -> str:
    if has_direct and has_indirect:
        return "complementary" if agree else "competitive"
    if has_indirect:
        return "indirect only"
    return "direct only" if has_direct else "none"
