"""The table that shows how each item was read."""

import numpy as np
import pandas as pd

from .._core.data.profile import shape
from .._fit.labelling import labels
from .._fit.value import Fit
from .._input.columns import NOMINAL
from .._input.scales import CONTINUOUS

_COLUMNS = [
    "read_as",
    "n",
    "n_missing",
    "lowest",
    "highest",
    "mean",
    "std",
    "skew",
    "floor",
    "ceiling",
]


def describe_items(fit: Fit) -> pd.DataFrame:
    """Return a row for each item; none if the fit kept no account of its answers."""
    if fit.observed is None or (profile := fit.observed.profile) is None:
        return pd.DataFrame(index=labels([], "indicator"), columns=_COLUMNS)
    book, margins = fit.raw.codebook, fit.raw.margins
    numbers, rows = iter(profile.numbers), []
    for item, (name, scale) in enumerate(zip(fit.items, fit.raw.scales, strict=True)):
        n = int(profile.n_answers[item])
        if scale is None:
            kind = NOMINAL if book.column_of(name) in book.nominal else CONTINUOUS
            low, high, std, skew = next(numbers)
            ends = [np.nan, np.nan]
        else:
            shares = margins.shares[item, : len(scale.categories)]
            kind, ends = "ordinal", shares[[0, -1]].tolist()
            std, skew = shape(np.array(scale.points, dtype=float), shares, n)[2:]
            low, high = (scale.categories[at] for at in np.flatnonzero(shares)[[0, -1]])
        rows.append(
            [kind, n, int(profile.n_gaps[item]), low, high, margins.mean[item], std, skew, *ends]
        )
    return pd.DataFrame(rows, labels(fit.items, "indicator"), _COLUMNS)
