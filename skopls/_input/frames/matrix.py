"""Read a published correlation matrix."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, outer, unit_diagonal
from ..._messages.lists import listing, with_matches
from ..coding.columns import NOMINAL
from .table import Table, as_pandas, by_column

_ROUNDING = 1e-6  # How far a computed matrix may be from symmetric, or its diagonal from 1.


def as_labelled_matrix(matrix: Any) -> Table:
    """Check that rows and columns carry the same labels, and put them in one order."""
    matrix = as_pandas(matrix)
    if not isinstance(matrix, pd.DataFrame):
        if np.ndim(matrix) != 2:
            raise ValueError("matrix must be a square DataFrame, labelled by indicator.")
        matrix = pd.DataFrame(np.asarray(matrix))
    if matrix.shape[0] != matrix.shape[1] or matrix.empty:
        raise ValueError(
            f"matrix must be square, but has shape {matrix.shape}. If its first column holds the "
            "labels, read it with index_col=0."
        )
    if isinstance(matrix.index, pd.RangeIndex):
        return Table(matrix)
    unknown = [label for label in matrix.columns if label not in matrix.index]
    if unknown or matrix.index.has_duplicates:
        found = with_matches(unknown, matrix.index)
        raise ValueError(f"matrix must have one row for each column, labelled alike. {found}")
    return Table(matrix.loc[matrix.columns])


def read_matrix(
    table: Table, positions: Sequence[int], *, allow_covariance: bool
) -> tuple[Floats, Floats]:
    """Return the correlations and standard deviations. One triangle is enough."""
    names = [table.names[position] for position in positions]
    try:
        values = table.data.iloc[positions, positions].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"matrix must hold numbers, without stars or text: {error}.") from None
    values = np.where(np.isnan(values), values.T, values)
    _refuse(~np.isfinite(values), names, "has no finite entry", "Fill it in.")
    variances = np.diag(values)
    wrong = variances <= 0 if allow_covariance else np.abs(variances - 1) > _ROUNDING
    if wrong.any():
        found = listing(name for name, bad in zip(names, wrong, strict=True) if bad)
        raise ValueError(
            f"The diagonal of matrix is not 1 for {found}. Put ones there; a covariance matrix "
            "needs scale=False and positive variances."
        )
    values = values / outer(np.sqrt(variances))
    advice = "Correct it, or leave one triangle NaN."
    _refuse(np.abs(values - values.T) > _ROUNDING, names, "is not symmetric", advice)
    _refuse(np.abs(values) > 1 + _ROUNDING, names, "has a correlation beyond 1", "Correct it.")
    return unit_diagonal((values + values.T) / 2), np.sqrt(variances)


def refuse_nominal(categories: Any, table: Table, positions: Sequence[int]) -> None:
    """Raise if ``categories`` calls one of these columns nominal."""
    stated = by_column(categories, table)
    if not isinstance(stated, Mapping):
        return
    nominal = [name for name, kind in stated.items() if isinstance(kind, str) and kind == NOMINAL]
    used = {*positions, *(table.names[position] for position in positions)}
    if names := [name for name in nominal if name in used]:
        raise ValueError(
            f"categories calls {listing(names)} nominal, but a correlation matrix holds it as one "
            "number. Fit the answers with fit(X), or give the matrix a 0/1 dummy for each level."
        )


def _refuse(wrong: np.ndarray, names: list[Hashable], problem: str, advice: str) -> None:
    """Raise for the first pair of items that is marked ``wrong``."""
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(f"matrix {problem} for {names[row]!r} and {names[column]!r}. {advice}")
