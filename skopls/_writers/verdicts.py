"""The one rule for significance, which verdicts, counts, stars, dashes and p-values all follow.

An effect is significant if its interval leaves out 0. The p-value that is printed beside it is the
level at which that interval reaches 0, so the two cannot disagree. A nominal column of over two
levels has no interval, and goes by its joint test.
"""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

TESTED = ["estimate", "ci_lower", "ci_upper", "p_value"]
WITH_INTERVAL_P = [*TESTED, "interval_p_value"]
STAR_LEVELS = (0.05, 0.01, 0.001)
P_FOOTNOTE = "Each p is the level at which its interval reaches 0."
_DECIMALS = 12  # 1 - 0.95 is not quite 0.05, and must count as that.


def alpha_of(level: float) -> float:
    """Return the level of significance that goes with a confidence level."""
    return round(1 - level, _DECIMALS)


def as_printed(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return a copy of a bootstrap table with one ``p_value``, which agrees with the interval.

    A row with an interval takes its ``interval_p_value``, and that column is dropped. The p-value
    is NaN where it would contradict the interval at the confidence ``level``, as when the resamples
    are too few to give so small a p-value.
    """
    lower, upper, own = (
        table[name].to_numpy(float) for name in ("ci_lower", "ci_upper", "p_value")
    )
    has_interval = ~np.isnan(lower)
    of_interval = table.get("interval_p_value", own)  # Early releases had none.
    p_value = np.where(has_interval, np.asarray(of_interval, float), own).round(_DECIMALS)
    agrees = ~has_interval | (((lower > 0) | (upper < 0)) == (p_value < alpha_of(level)))
    printed = table.drop(columns="interval_p_value", errors="ignore")
    printed["p_value"] = np.where(agrees, p_value, np.nan)
    return printed


def is_joint(row: pd.Series) -> bool:
    """Return True for a nominal column's joint test: a row with a p-value but no interval."""
    return bool(np.isnan(row["ci_lower"]) and not np.isnan(row["p_value"]))


def sides_of_zero(table: pd.DataFrame, level: float) -> pd.Series:
    """Return each effect's verdict: 1 if it is positive, -1 if negative, and 0 if not significant.

    A significant joint test counts as 1, and an effect that could not be tested is NaN.
    """
    p_value = as_printed(table, level)["p_value"]
    sign = np.where(table["ci_upper"] < 0, -1.0, 1.0)
    return (sign * (p_value < alpha_of(level))).where(p_value.notna())


def tested_sign(*tables: pd.DataFrame) -> str:
    """Return the sign that one-sided intervals test for, "positive" or "negative", or else "".

    The sign shows in the open end of the intervals in any of these bootstrap tables.
    """
    for sign, end in (("positive", "ci_upper"), ("negative", "ci_lower")):
        if any(end in table and np.isinf(table[end].to_numpy(float)).any() for table in tables):
            return sign
    return ""


def significant(sign: str) -> str:
    """Return "significant", or for a `tested_sign` such words as "significantly negative"."""
    return f"significantly {sign}" if sign else "significant"


def limit_of_one_side(sign: str) -> list[str]:
    """Return a sentence on what tests for one `tested_sign` cannot show, or [] if two-sided."""
    text = (
        f"The tests were one-sided, for {sign} values, so an effect of the other sign could not be "
        "significant."
    )
    return [text] if sign else []


def is_at_floor(p_value: float, floors: Collection[float]) -> bool:
    """Return True if a p-value is one of the smallest that the number of resamples allows."""
    return any(math.isclose(p_value, floor, rel_tol=1e-6) for floor in floors)


def p_text(p_value: float, floors: Collection[float] = ()) -> str:
    """Format a p-value to three decimals, without rounding it across a level of significance.

    A p-value at one of the ``floors`` means that no resample was as extreme, so it is written as
    an upper bound: "<0.002" for 1/501.
    """
    if is_at_floor(p_value, floors):
        return f"<{max(math.ceil(round(1000 * p_value, 6)), 1) / 1000:.3f}"
    shown = max(round(p_value, 3), STAR_LEVELS[-1])
    is_below_a_level = p_value < shown and shown in (0.1, *STAR_LEVELS)
    return f"<{shown:.3f}" if is_below_a_level else f"{shown:.3f}"


def p_clause(p_value: float, floors: Collection[float] = ()) -> str:
    """Format a p-value for a sentence: "p = 0.020", or "p < 0.001"."""
    text = p_text(p_value, floors)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"
