"""The type of each mediation (Zhao, Lynch and Chen 2010)."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._fit.indexes import label_pairs
from .._report.verdicts import TESTED, is_joint, sides_of_zero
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
        effects = summary.intervals["indirect_effects"]
        direct_sides = sides_of_zero(summary.paths, level).to_dict()
        indirect_sides = sides_of_zero(effects, level).to_dict()
        for pair, indirect in effects[TESTED].iterrows():
            direct = summary.paths.loc[pair, TESTED] if pair in direct_sides else _NO_PATH
            sides = direct_sides.get(pair, 0), indirect_sides[pair]
            agree = _levels_agree(summary, *pair) if is_joint(direct) else sides[0] == sides[1]
            rows[pair] = [*direct, *indirect, _type(*sides, agree)]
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


def _type(direct_side: float, indirect_side: float, agree: bool) -> str:
    if np.isnan(direct_side + indirect_side):
        return "untested"
    if direct_side and indirect_side:
        return "complementary" if agree else "competitive"
    if indirect_side:
        return "indirect only"
    return "direct only" if direct_side else "none"


def hidden_chains(
    mediation: pd.DataFrame, summary: Summary, level: float
) -> dict[tuple[Hashable, Hashable], dict[str, float]]:
    """Return the significant chains of the pairs whose indirect effects' sum is not significant.

    They go by source and target, and then by their mediators.
    """
    chains = summary.intervals["specific_indirect_effects"]
    types = mediation["type"].to_dict()
    significant = chains.loc[sides_of_zero(chains, level).abs() == 1, "estimate"]
    hidden: dict[tuple[Hashable, Hashable], dict[str, float]] = {}
    for (source, through, target), estimate in significant.items():
        if types.get((source, target)) in ("direct only", "none"):
            hidden.setdefault((source, target), {})[through] = estimate
    return hidden
