"""Read a published correlation matrix, and recognize one that is passed as answers."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, outer, unit_diagonal
from ..._messages.lists import listing, with_matches
from ..._messages.message import either, say
from ..coding.columns import NOMINAL
from .table import Table, as_pandas, by_column

_ROUNDING = 1e-6  # How far a computed matrix may be from symmetric, or its diagonal from 1.
_TYPED_ROUNDING = 0.01  # The same for a published one, whose triangles may be rounded differently.
_FOR_COVARIANCES = (
    " For covariances, give a path model scale=False, or convert them to correlations."
)
_SMALLEST_MATRIX = 3  # Items. Two rows of answers can be symmetric by chance.
_EXTRA_ROWS = 5  # Those that a published matrix may have beside its items': means, SDs, alphas, n.


def as_labelled_matrix(matrix: Any) -> Table:
    """Return a square matrix as a `Table`, with its rows in the order of its columns.

    Raise ValueError if the matrix is not square, or its row labels do not match its columns.
    """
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
        matches = with_matches(unknown, matrix.index)
        raise ValueError(f"matrix must have one row for each column, labelled alike. {matches}")
    return Table(matrix.loc[matrix.columns])


def read_matrix(
    table: Table, positions: Sequence[int], *, allow_covariance: bool
) -> tuple[Floats, Floats]:
    """Return the correlations (p, p) and standard deviations (p,) of the items at ``positions``.

    One triangle of the matrix may be NaN.

    Raise ValueError unless the entries are finite, symmetric and within 1 as correlations. The
    diagonal must be 1, or just positive under ``allow_covariance``.
    """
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
        wrong_items = listing(compress(names, wrong))
        raise ValueError(
            f"The diagonal of matrix is not 1 for {wrong_items}. Put ones there; a covariance "
            "matrix needs scale=False and positive variances."
        )
    values = values / outer(np.sqrt(variances))
    advice = "Correct it, or leave one triangle NaN."
    _refuse(np.abs(values - values.T) > _ROUNDING, names, "is not symmetric", advice)
    _refuse(np.abs(values) > 1 + _ROUNDING, names, "has a correlation beyond 1", "Correct it.")
    return unit_diagonal((values + values.T) / 2), np.sqrt(variances)


def refuse_nominal(categories: Any, table: Table, positions: Sequence[int]) -> None:
    """Raise if ``categories`` declares one of the columns at ``positions`` nominal."""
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


def refuse_matrix_as_answers(table: Table) -> None:
    """Raise if a table that should hold answers is a correlation or covariance matrix."""
    if not _SMALLEST_MATRIX <= table.n_rows <= len(table.names) + _EXTRA_ROWS:
        return
    values, is_labelled = _square_part(table)
    if values is None or not _is_association_matrix(values, is_labelled=is_labelled):
        return
    diagonal = values.diagonal()
    kind, advice = "correlation", ""
    if np.nanmax(np.abs(values)) > 1 + _ROUNDING:
        kind, advice = "covariance", _FOR_COVARIANCES
    elif not (np.abs(diagonal - 1) <= _ROUNDING).all():  # It may hold reliabilities.
        kind = "correlation or covariance"
        advice = " If it holds correlations, put ones on its diagonal first." + _FOR_COVARIANCES
    raise ValueError(
        say(
            "{} is a {} matrix, but must have a row of answers for each respondent. {}",
            either("X", "The data file"),
            kind,
            either(
                "Pass the matrix to fit_correlation(matrix, n_samples=...), which the path models "
                f"and OrdinalFactorAnalysis have.{advice}",
                "A study needs the answers. Only the Python method fit_correlation takes a matrix.",
            ),
        )
    )


def _is_association_matrix(values: Floats, *, is_labelled: bool) -> bool:
    """Return True if a square table looks like correlations or covariances, and not answers."""
    given = values[~np.isnan(values)]
    if not np.isfinite(given).all() or (given % 1 == 0).all():
        return False
    if is_labelled and np.abs(given).max() <= 1 + _ROUNDING:
        return True  # Rows that are named like the columns are evidence enough.
    if not (values.diagonal() > 0).all():
        return False
    # One triangle may be empty, or hold zeros.
    filled = np.where(np.isnan(values) | (values == 0), np.nan_to_num(values.T), values)
    scaled = filled / outer(np.sqrt(values.diagonal()))
    is_symmetric = np.abs(scaled - scaled.T).max() <= _TYPED_ROUNDING
    is_complete = not (np.isnan(values) & np.isnan(values.T)).any()
    return bool(is_symmetric and is_complete and np.abs(scaled).max() <= 1 + _ROUNDING)


def _square_part(table: Table) -> tuple[Floats | None, bool]:
    """Return the square block of numbers in a table, and whether row labels identified it.

    The block is made of the rows that are labelled like columns. Without such labels it is the
    whole table, less one leading column if that makes it square. Return (None, False) if there is
    no such block, or if it holds text.
    """
    names = table.names
    width = len(names)
    rows, columns = list(range(table.n_rows)), list(range(max(width - table.n_rows, 0), width))
    for row_labels in (table.index.tolist(), table.as_given(0).tolist()):
        row_of: dict[Hashable, int] = {
            label: row for row, label in enumerate(row_labels) if isinstance(label, str)
        }
        labelled = [position for position, name in enumerate(names) if name in row_of]
        if is_labelled := len(labelled) >= _SMALLEST_MATRIX:
            rows, columns = [row_of[names[position]] for position in labelled], labelled
            break
    else:
        if width - table.n_rows not in (0, 1):  # The first column may number the rows.
            return None, False
    try:
        by_column = [table.as_given(at).to_numpy(dtype=float, na_value=np.nan) for at in columns]
    except (TypeError, ValueError):  # Text, as answers have it.
        return None, False
    return np.column_stack(by_column)[rows], is_labelled


def _refuse(wrong: np.ndarray, names: list[Hashable], problem: str, advice: str) -> None:
    """Raise ValueError, naming the first pair of items that the mask ``wrong`` (p, p) marks."""
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(f"matrix {problem} for {names[row]!r} and {names[column]!r}. {advice}")
