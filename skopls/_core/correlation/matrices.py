"""Correlation matrices of a survey, for a batch of samples that differ in their row weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import CACHE, Bools, Floats, Ints, chunks, diagonal, divide, outer, unit_diagonal
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import Margins, estimate_margins
from ..data.tables import two_way, two_way_of_pairs, used_shape
from .polychoric import polychoric
from .polyserial import polyserial
from .repair import EXACT, repair

_CANCELLED = 1e-12  # A variance that is this share of its sum of squares is rounding error.
_FEWEST_ROWS = 256  # In a chunk. With fewer, writing a matrix product takes longer than summing it.
# Samples are solved a few at a time, so that the series of their categories stay in the cache.
_CATEGORIES_PER_CHUNK = CACHE // 32

# A dummy's correlation with an item is undefined if nobody at its nominal level answers the item.
# With fewer respondents than this at the level, that may be chance, above all in a resample, and
# the correlation is set to 0. A larger level was presumably not asked, so it stays NaN.
SMALL_LEVEL = 30


@dataclass(frozen=True)
class RawCorrelations:
    """The margins and the correlation matrices of a batch of samples, before any repair."""

    margins: Margins
    matrix: Floats  # (batch, p, p) with NaN where a pair is undefined.
    converged: Bools | bool = True  # (batch,) False where EM did not converge.


@dataclass(frozen=True)
class Correlations:
    """A batch of correlation matrices, as estimated and after the repair of indefinite ones."""

    raw: Floats  # (batch, p, p) with NaN where a pair is undefined.
    matrix: Floats  # (batch, p, p) repaired if indefinite; the identity if undefined.
    undefined: Bools  # (batch,)
    smallest_eigenvalue: Floats  # (batch,) before the repair; 0 if there was none.


def make_usable(raw: Floats, tolerance: float = EXACT) -> Correlations:
    """Return correlation matrices with indefinite ones repaired and undefined ones flagged.

    An indefinite matrix in ``raw`` (batch, p, p) is replaced by the nearest positive definite
    correlation matrix, to within ``tolerance``. A matrix that contains NaN is undefined, and is
    replaced by the identity. The result also keeps ``raw``.
    """
    undefined = np.isnan(raw.sum(axis=(1, 2)))
    matrix, smallest = repair(
        np.where(undefined[:, None, None], np.eye(raw.shape[-1]), raw), tolerance
    )
    return Correlations(raw, matrix, undefined, smallest)


def pearson_matrix(
    answers: CodedAnswers, margins: Margins, weights: Floats | None, *, fill: bool = False
) -> Floats:
    """Return Pearson correlation matrices (batch, p, p), with pairwise deletion.

    Parameters
    ----------
    margins : (batch, p)
        Each sample's margins.
    weights : (batch, n) or None
        The rows' weights in each sample. None is one unweighted sample.
    fill : bool
        Whether a missing value counts as that sample's item mean, in place of pairwise deletion.
    """
    count, total, squares, products = _pair_sums(answers, margins, weights)
    if fill and answers.has_missing:  # A filled value adds nothing to sums about the means.
        mean = divide(diagonal(total), diagonal(count), 0.0)[..., None]
        covariance = products - total * mean.mT - mean * total.mT + count * mean * mean.mT
        matrix = divide(covariance, outer(np.sqrt(np.maximum(diagonal(covariance), 0.0))))
    else:
        variance = count * squares - total * total
        variance[variance <= _CANCELLED * count * squares] = 0.0
        matrix = divide(count * products - total * total.mT, np.sqrt(variance * variance.mT))
    return finish_matrix(np.clip((matrix + matrix.mT) / 2, -1, 1), margins)


def _pair_sums(
    answers: CodedAnswers, margins: Margins, weights: Floats | None
) -> tuple[Floats, ...]:
    """Return the weighted sums of 1, x, x**2 and x y for all pairs of items, by pairwise deletion.

    Each of the four arrays is (batch, p, p), with x along the second axis and y along the third,
    and sums over the rows that answer both. All samples are standardized by the first one's
    ``margins``.
    """
    n_samples, n_items = margins.mean.shape
    # One centre and scale for the whole batch: they only keep the sums from cancelling.
    mean = margins.mean[0]
    std = np.where(margins.std[0] > 0, margins.std[0], 1.0)
    # All complete items share one set of rows, and each other item has its own.
    incomplete = answers.codes.min(axis=1) == MISSING
    set_of = incomplete.cumsum() * incomplete
    n_sets = 1 + incomplete.sum()
    count = np.zeros((n_samples, n_sets, n_sets))
    total, squares = np.zeros((2, n_samples, n_items, n_sets))
    products = np.zeros((n_samples, n_items, n_items))
    for rows in chunks(answers.n_rows, min(n_samples * n_items, CACHE // _FEWEST_ROWS)):
        z = answers.rows(rows).standardized(mean, std)
        answered = np.vstack([np.ones(z.shape[1]), ~np.isnan(z[incomplete])])
        z[incomplete] = np.nan_to_num(z[incomplete])
        weight = 1.0 if weights is None else weights[:, None, rows]
        weighted = z * weight
        count += (answered * weight) @ answered.T
        total += weighted @ answered.T
        squares += (weighted * z) @ answered.T
        products += weighted @ z.T
    return count[:, set_of[:, None], set_of], total[..., set_of], squares[..., set_of], products


def typical_pair_size(answers: CodedAnswers, weights: Floats | None) -> float:
    """Return the harmonic mean, over all pairs of items, of the number of rows that answer both.

    ``weights`` (1, n) make these weighted counts. With missing values, a pair counts as at least 1.
    """
    if not answers.has_missing:
        return float(answers.n_rows if weights is None else weights.sum())
    (counts,) = _pair_sums(answers, estimate_margins(answers, weights), weights)[0]
    return float(1 / np.mean(1 / np.maximum(counts[np.triu_indices(len(counts), 1)], 1.0)))


def polychoric_matrix(
    answers: CodedAnswers, margins: Margins, weights: Floats | None, zero_cell: float
) -> Floats:
    """Return matrices (batch, p, p) of polychoric, polyserial and Pearson correlations.

    Two ordinal items get a polychoric, two continuous ones Pearson's, and a mixed pair a
    polyserial. Deletion is pairwise, and an undefined correlation is NaN.

    Parameters
    ----------
    margins : (batch, p)
        Each sample's margins, whose thresholds stay fixed.
    weights : (batch, n) or None
        The rows' weights in each sample. None is one unweighted sample.
    zero_cell : float
        The count that an empty cell of a contingency table gets.
    """
    n_samples, n_items = margins.mean.shape
    matrix = np.empty((n_samples, n_items, n_items))
    has_missing = answers.has_missing
    for part in chunks(n_samples, answers.points.size, _CATEGORIES_PER_CHUNK):
        part_weights = None if weights is None else weights[part]
        for rows, columns, tables in pair_tables(answers, part_weights):
            rho = solve_tables(tables, margins[part], rows, columns, zero_cell)
            if has_missing:
                rho[_has_constant_item(tables)] = np.nan
            matrix[part, rows, columns] = matrix[part, columns, rows] = rho

    continuous = np.flatnonzero(answers.continuous)
    ordinal = np.flatnonzero(~answers.continuous)
    if len(continuous):
        among = pearson_matrix(answers.items(continuous), margins.items(continuous), weights)
        matrix[:, continuous[:, None], continuous] = among
    for item in continuous.tolist() if len(ordinal) else ():
        rho = polyserial(answers, margins, weights, item, ordinal)
        matrix[:, item, ordinal] = matrix[:, ordinal, item] = rho
    return finish_matrix(matrix, margins)


def correlate_pairs(
    answers: CodedAnswers, margins: Margins, weights: Floats, zero_cell: float, pairs: Ints
) -> Floats:
    """Return the polychoric or polyserial correlations (batch, pair) of the given pairs of items.

    Deletion is pairwise, and an undefined correlation is NaN.

    Parameters
    ----------
    answers : CodedAnswers
        The answers of n rows to p items.
    margins : (batch, p)
        Each sample's margins, whose thresholds stay fixed.
    weights : (batch, n)
        The rows' weights in each sample.
    zero_cell : float
        The count that an empty cell of a contingency table gets.
    pairs : (2, pair)
        The item indices. The second item of each pair must be ordinal. The first may be continuous.
    """
    first, second = pairs
    rho = np.empty((len(weights), len(first)))
    is_polyserial = answers.continuous[first]
    for item in np.unique(first[is_polyserial]).tolist():
        rho[:, first == item] = polyserial(answers, margins, weights, item, second[first == item])
    if is_polyserial.all():
        return rho
    ordinal_pairs = rows, columns = pairs[:, ~is_polyserial]
    height, width = answers.sizes[ordinal_pairs].max(axis=1).tolist()
    size = max(height, width)
    for part in chunks(len(weights), len(np.unique(ordinal_pairs)) * size, _CATEGORIES_PER_CHUNK):
        tables = two_way_of_pairs(answers.codes, size, weights[part], rows, columns)
        tables = tables[..., :height, :width]
        solved = solve_tables(tables, margins[part], rows, columns, zero_cell)
        rho[part, ~is_polyserial] = np.where(_has_constant_item(tables), np.nan, solved)
    return rho


def _has_constant_item(tables: Floats) -> Bools:
    """Return True for each contingency table (..., I, J) with under two used rows or columns."""
    return np.minimum(*used_shape(tables)) < 2


def pair_tables(
    answers: CodedAnswers, weights: Floats | None
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield the contingency tables of all pairs of ordinal items, in chunks.

    Each chunk holds the indices (pair,) of the row items, those of the column items, and the counts
    (batch, pair, I, J) under ``weights`` (batch, n). None is one unweighted sample.
    """
    sizes = answers.sizes
    # In order of size, one item with many categories does not pad every table.
    ordinal = np.argsort(sizes, kind="stable")[answers.continuous.sum() :]
    if len(ordinal) < 2:
        return
    for first, second, tables in two_way(answers.codes[ordinal], int(sizes.max()), weights):
        if len(first):
            rows = ordinal[first]
            columns = ordinal[second]
            yield rows, columns, tables[..., : sizes[rows].max(), : sizes[columns].max()]


def fill_empty_cells(
    tables: Floats, items: Margins, rows: Ints, columns: Ints, zero_cell: float
) -> Floats:
    """Return the tables (pair, I, J) with ``zero_cell`` as the count of each empty cell.

    Categories that nobody chose stay empty. ``rows`` and ``columns`` (pair,) index the margins of
    each table's two ``items``.
    """
    if not zero_cell:
        return tables
    _, height, width = tables.shape
    used = items.shares > 0
    possible = used[rows, :height, None] & used[columns, None, :width]
    possible &= tables.any(axis=(1, 2), keepdims=True)
    return np.where(possible & (tables == 0), zero_cell, tables)


def solve_tables(
    tables: Floats, margins: Margins, rows: Ints, columns: Ints, zero_cell: float
) -> Floats:
    """Estimate the polychoric correlations (batch, pair) of a batch of contingency tables.

    Parameters
    ----------
    tables : (batch, pair, I, J)
        The counts.
    margins : (batch, p)
        Each sample's margins, whose thresholds stay fixed.
    rows, columns : (pair,)
        The two items of each table.
    """
    n_samples, n_pairs, height, width = tables.shape
    involved = np.zeros(margins.mean.shape[1], dtype=bool)
    involved[rows] = involved[columns] = True
    items = margins[:, involved].flat()
    index = np.arange(len(items.mean)).reshape(n_samples, -1)[:, involved.cumsum() - 1]
    rows = index[:, rows].ravel()
    columns = index[:, columns].ravel()
    tables = fill_empty_cells(tables.reshape(-1, height, width), items, rows, columns, zero_cell)
    return polychoric(tables, items, rows, columns).reshape(n_samples, n_pairs)


def finish_matrix(matrix: Floats, margins: Margins) -> Floats:
    """Return the matrices with a unit diagonal, and NaN in a constant item's row and column.

    ``matrix`` (batch, p, p) holds correlations. An item is constant in a sample if its standard
    deviation in ``margins`` (batch, p) is NaN.
    """
    return np.where(np.isnan(outer(margins.std)), np.nan, unit_diagonal(matrix))


def with_references(answers: CodedAnswers, columns: Sequence[Ints]) -> CodedAnswers:
    """Return the answers with a dummy appended for each nominal column's reference level.

    ``columns`` holds the item indices of each nominal column's K - 1 dummies. The new dummies
    follow the existing items, in the order of ``columns``.

    Pairwise and polyserial correlations are not linear in a dummy. With only K - 1 dummies, the
    estimates would depend on which level is the reference.
    """
    if not columns:
        return answers
    codes = answers.codes[[dummies[0] for dummies in columns]]
    in_others = np.array([answers.items(dummies).numbers.sum(axis=0) for dummies in columns])
    return CodedAnswers(
        codes=np.vstack([answers.codes, codes]),
        sizes=np.pad(answers.sizes, (0, len(columns))),
        points=np.pad(answers.points, [(0, len(columns)), (0, 0)]),
        numbers=np.vstack([answers.numbers, (codes != MISSING) - in_others]),
    )


def without_references(
    raw: Floats, margins: Margins, columns: Sequence[Ints], n_respondents: Floats
) -> Floats:
    """Remove the reference levels' dummies from correlation matrices, and return (batch, p, p).

    A column's K dummies add up to 1, so their covariances with anything must add up to 0. Pairwise
    estimates leave an excess, which is first subtracted from them in proportion to their shares.

    Parameters
    ----------
    raw : (batch, p + c, p + c)
        The correlations of p items, followed by the reference dummies of c nominal columns.
    margins : (batch, p + c)
        The margins of the same items.
    columns : c index arrays
        The item indices of each nominal column's dummies, without the reference level's.
    n_respondents : (batch,)
        The size of each sample.
    """
    if not columns:
        return raw
    n_items = raw.shape[-1] - len(columns)
    levels = [np.append(n_items + index, dummies) for index, dummies in enumerate(columns)]
    is_dummy = np.isin(np.arange(raw.shape[-1]), np.concatenate(levels))
    std = np.where(is_dummy, margins.std, 1.0)
    covariance = raw * outer(std)
    is_small = is_dummy & (margins.mean * n_respondents[:, None] < SMALL_LEVEL)
    covariance[np.isnan(covariance) & (is_small[:, :, None] | is_small[:, None, :])] = 0.0
    for column in levels:
        shares = margins.mean[:, column]
        excess = covariance[:, column].sum(axis=1, keepdims=True)
        covariance[:, column] -= shares[:, :, None] * excess
        excess = covariance[..., column].sum(axis=2, keepdims=True)
        covariance[..., column] -= shares[:, None] * excess
    matrix = finish_matrix(np.clip(covariance / outer(std), -1, 1), margins)
    return matrix[:, :n_items, :n_items]
