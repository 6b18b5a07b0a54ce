"""Whether an effect differs from 0, by the one rule that every verdict follows."""

import numpy as np
import pandas as pd

TESTED = ["estimate", "ci_lower", "ci_upper", "p_value"]


def is_joint(row: pd.Series) -> bool:
    """Tell the row of a nominal column, which has a test and no interval."""
    return bool(np.isnan(row["ci_lower"]) and not np.isnan(row["p_value"]))


def side_of_zero(row: pd.Series, level: float) -> int:
    """Return 1 or -1 for an interval above or below 0, and 1 for a significant joint test."""
    if is_joint(row):
        return int(row["p_value"] < 1 - level)
    return int(row["ci_lower"] > 0) - int(row["ci_upper"] < 0)
