"""Two-step maximum likelihood polyserial correlations (Olsson, Drasgow and Dorans 1982)."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks, divide
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import Margins
from ..data.tables import one_way
from ..normal import edge_densities, finite
from .newton import maximize

# A continuous item with at most this many distinct values is cross-tabulated, so that its
# likelihood sums over a few cells and not over all rows.
FEW_VALUES = 15


class PolyserialCells(NamedTuple):
    """The data of one continuous item against several ordinal ones, by rows or by table cells."""

    numbers: Floats  # (cell,) the continuous item's values.
    codes: Ints  # (other, cell) the ordinal items' categories.
    counts: Floats  # (batch, other, cell) weights, or (batch, 1, cell) if the cells are rows.


def _cells(
    answers: CodedAnswers, weights: Floats | None, item: int, others: Ints
) -> PolyserialCells:
    """Return the values, categories and counts for the polyserials of ``item`` with ``others``.

    If the continuous ``item`` has at most `FEW_VALUES` distinct values, as a dummy does, it is
    cross-tabulated with each ordinal item in ``others``. Otherwise each row is a cell of its own.
    """
    numbers = answers.numbers_of(item)
    answered = answers.answered(item, weights)
    values, value_index = np.unique(numbers, return_inverse=True)
    if len(values) > FEW_VALUES:
        return PolyserialCells(numbers, answers.codes[others], answered[:, None])
    width = int(answers.sizes[others].max())
    tables = [
        one_way(
            answers.codes[others][:, value_index == index], width, answered[:, value_index == index]
        )
        for index in range(len(values))
    ]
    codes = np.tile(np.arange(width), (len(others), len(values)))
    return PolyserialCells(values.repeat(width), codes, np.concatenate(tables, axis=-1))


def polyserial(
    answers: CodedAnswers, margins: Margins, weights: Floats | None, item: int, others: Ints
) -> Floats:
    """Estimate the polyserial correlations (batch, other) of a continuous item with ordinal ones.

    Parameters
    ----------
    margins : (batch, p)
        Each sample's margins, which stay fixed.
    weights : (batch, n) or None
        The rows' weights in each sample. None is one unweighted sample.
    item : int
        The index of the continuous item.
    others : (other,)
        The indices of the ordinal items.
    """
    return solve_cells(_cells(answers, weights, item, others), margins, item, others)


def solve_cells(cells: PolyserialCells, margins: Margins, item: int, others: Ints) -> Floats:
    """Estimate polyserial correlations (batch, other) by maximum likelihood, from weighted cells.

    A correlation is NaN if either item is constant in the cells that have both.

    Parameters
    ----------
    cells : PolyserialCells
        The continuous item's values, the ordinal items' categories, and their counts.
    margins : (batch, p)
        Each sample's margins, which stay fixed.
    item : int
        The index of the continuous item.
    others : (other,)
        The indices of the ordinal items.
    """
    n_samples = len(margins.mean)
    n_cells = len(cells.numbers)
    counts = np.broadcast_to(cells.counts, (n_samples, len(others), n_cells))
    z = divide(cells.numbers - margins.mean[:, item, None], margins.std[:, item, None], 0.0)
    thresholds = finite(margins.thresholds)
    means = margins.category_means()

    def gather(problems: Ints) -> tuple[Floats, Floats, tuple[Ints, Ints, Ints]]:
        """Return the cells' proportions, z-scores and (sample, item, category) indices.

        ``problems`` are flat indices into (batch, other), and each gives one row of the results.
        """
        sample, other = np.divmod(problems, len(others))
        codes = cells.codes[other]
        both = counts[sample, other] * (codes != MISSING)
        where = (sample[:, None], others[other, None], np.maximum(codes, 0))
        return divide(both, both.sum(axis=-1, keepdims=True)), z[sample], where

    def derivatives(problems: Ints, rho: Floats) -> tuple[Floats, Floats]:
        slope, curvature = np.empty((2, len(problems)))
        for part in chunks(len(problems), n_cells):
            share, x, (sample, other, code) = gather(problems[part])
            # An empty cell may lie in a category without width.
            lower = np.where(share > 0, thresholds[sample, other, code], -1.0)
            upper = np.where(share > 0, thresholds[sample, other, code + 1], 1.0)
            first, second = row_derivatives(lower, upper, x * (share > 0), rho[part, None])
            slope[part] = np.vecdot(share, first)
            curvature[part] = np.vecdot(share, second)
        return slope, curvature

    start = np.empty(n_samples * len(others))
    for part in chunks(len(start), n_cells):
        share, x, where = gather(np.arange(part.start, part.stop))
        mean = means[where]
        start[part] = divide(np.vecdot(share, x * mean), np.vecdot(share, mean * mean))
        # An item can be constant in the rows that answer the other.
        start[part][~(_varies(x, share) & _varies(mean, share))] = np.nan
    return maximize(derivatives, start).reshape(n_samples, -1)


def _varies(values: Floats, shares: Floats) -> Bools:
    """Return True for each row in which the values with a positive share are not all equal."""
    one_value = np.take_along_axis(values, shares.argmax(axis=-1)[:, None], axis=-1)
    return ((values != one_value) & (shares > 0)).any(axis=-1)


def row_derivatives(lower: Floats, upper: Floats, x: Floats, rho: Floats) -> tuple[Floats, Floats]:
    """Return the first two derivatives in rho of log P(lower < Y* <= upper | X = x).

    X and Y* are standard bivariate normal. The four arrays broadcast against each other.
    """
    spread = 1 - rho * rho
    thresholds = np.array([lower, upper])
    t = (thresholds - rho * x) / np.sqrt(spread)  # The limits, standardized given x.
    dt = (rho * thresholds - x) / spread**1.5
    ddt = thresholds / spread**1.5 + 3 * rho * dt / spread
    at_lower, at_upper = edge_densities(t[0], t[1])
    curvature = ddt - t * dt * dt
    first = at_upper * dt[1] - at_lower * dt[0]
    return first, at_upper * curvature[1] - at_lower * curvature[0] - first * first


def row_slopes(
    lower: Floats, upper: Floats, x: Floats, rho: float, score: Floats
) -> tuple[Floats, Floats]:
    """Return the derivatives of each row's polyserial score in its thresholds and in ``x``.

    The ``score`` (n,) is the derivative in rho of log P(lower < Y* <= upper | X = x), for standard
    bivariate normal X and Y*, as `row_derivatives` returns it. The results are the derivatives
    (2, n) in ``lower`` and ``upper``, and those (n,) in ``x``.
    """
    spread = 1 - rho * rho
    thresholds = np.array([lower, upper])
    t = (thresholds - rho * x) / np.sqrt(spread)
    dt = (rho * thresholds - x) / spread**1.5
    edges = np.array(edge_densities(t[0], t[1])) * [[-1], [1]]
    through_t = (t * dt + score) / np.sqrt(spread)
    by_limit = edges * (rho / spread**1.5 - through_t)
    by_x = (edges * (rho * through_t - spread**-1.5)).sum(axis=0)
    return by_limit, by_x
