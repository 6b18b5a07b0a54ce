"""The influence function of two-step polychoric and polyserial correlations.

A correlation solves S(rho, margins) = 0, where S sums the rows' scores. Its derivative in one row's
weight is that row's score, plus the row's effect on S through the margins, over the observed
information -dS/drho.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..arrays import Bools, Floats, Ints, divide
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import degrees_of_freedom, estimate_margins
from ..data.tables import one_way, used_shape
from ..normal import finite, log_density
from .bivariate import limit_slopes, rectangle
from .matrices import fill_empty_cells, pair_tables, polychoric_matrix
from .polyserial import row_derivatives, row_slopes

_FLAT = 1e-9  # An information this small is rounding error.


class _Polychorics(NamedTuple):
    """The influence functions of some polychoric correlations, tabulated by a row's two answers."""

    rows: Ints
    columns: Ints
    by_cell: Floats  # (pair, cell) of tables whose first row and column are missing values.


class _Polyserial(NamedTuple):
    """The constants of one polyserial correlation's influence function."""

    inverse_information: float
    by_answer: Floats  # Each answer's effect through the thresholds; a missing value comes first.
    by_mean: float  # The effects through the continuous item's mean and its std.
    by_std: float


class Influence:
    """The derivatives of one sample's polychorics and polyserials in the weights of its rows.

    Parameters
    ----------
    answers : CodedAnswers
        The sample's n rows.
    weights : (n,) or None
        The rows' weights, at which the derivatives are taken.
    zero_cell : float
        The count that an empty cell of a table gets.
    raw : (p, p), optional
        The sample's correlations, before any repair. They are estimated here if not given.

    Attributes
    ----------
    pairs : (2, pair)
        The two items of each polychoric, and then those of each polyserial, continuous item first.
    rows_from_bound : (pair,)
        The fewest respondents whose removal would make the pair's association perfect. It is
        infinite unless one of the two items takes exactly two values, and always infinite for a
        continuous item with more.
    """

    def __init__(
        self,
        answers: CodedAnswers,
        weights: Floats | None,
        zero_cell: float,
        raw: Floats | None = None,
    ) -> None:
        batch = None if weights is None else weights[None]
        margins = estimate_margins(answers, batch)
        self.weights = np.ones(answers.n_rows) if weights is None else weights
        self.margins = margins[0]
        self.zero_cell = zero_cell
        self.raw = polychoric_matrix(answers, margins, batch, zero_cell)[0] if raw is None else raw
        self.n_answers = np.array([self.weights @ (codes != MISSING) for codes in answers.codes])

        self.polychorics = []
        pairs: list[tuple[int, int]] = []
        rows_from_bound: list[float] = []
        for rows, columns, (tables,) in pair_tables(answers, batch):
            self.polychorics.append(self._polychorics(rows, columns, tables))
            pairs += zip(rows.tolist(), columns.tolist(), strict=True)
            rows_from_bound += _rows_from_bound(tables).tolist()
        continuous = np.flatnonzero(answers.continuous).tolist()
        ordinal = np.flatnonzero(~answers.continuous).tolist()
        self.polyserials = {
            xy: self._polyserial(answers, *xy) for xy in product(continuous, ordinal)
        }
        self.pairs = np.array([*pairs, *self.polyserials], dtype=int).reshape(-1, 2).T
        for item in continuous if ordinal else ():
            rows_from_bound += self._dummy_rows_from_bound(answers, item, ordinal).tolist()
        self.rows_from_bound = np.array(rows_from_bound)

    def of_rows(self, answers: CodedAnswers) -> Floats:
        """Return the influence (pair, n) of each given row on each correlation in ``pairs``.

        The influence is the correlation's derivative in that row's weight. ``answers`` holds all or
        some of the sample's rows.
        """
        width = self.margins.shares.shape[1] + 1
        levels = answers.codes.astype(np.intp) - MISSING
        parts: list[Floats] = [np.empty((0, answers.n_rows))]
        for rows, columns, by_cell in self.polychorics:
            cells = (levels * width)[rows]
            cells += levels[columns]
            cells += np.arange(0, by_cell.size, by_cell.shape[1])[:, None]
            parts.append(by_cell.take(cells))
        parts += [self._polyserial_rows(answers, x, y) for x, y in self.polyserials]
        return np.vstack(parts)

    def _dummy_rows_from_bound(self, answers: CodedAnswers, item: int, others: list[int]) -> Floats:
        """Return the fewest respondents (other,) whose removal makes each association perfect.

        The associations are those of the continuous ``item`` with each ordinal item in ``others``.
        The result is infinite unless ``item`` takes exactly two values, as a dummy does.
        """
        numbers = answers.numbers_of(item)
        weights = answers.answered(item, self.weights[None])
        values = np.unique(numbers[weights[0] > 0])
        if len(values) != 2:
            return np.full(len(others), np.inf)
        by_value = weights * (numbers == values[:, None])
        tables = one_way(answers.codes[others], answers.points.shape[1], by_value)
        return _rows_from_bound(tables.swapaxes(0, 1))

    def _polychorics(self, rows: Ints, columns: Ints, tables: Floats) -> _Polychorics:
        """Return the influence on each polychoric correlation of a respondent in each table cell.

        ``tables`` (pair, I, J) are the contingency tables of the items ``rows`` and ``columns``
        (pair,). The influence includes the respondent's effect through both items' thresholds.
        """
        tables = fill_empty_cells(tables, self.margins, rows, columns, self.zero_cell)
        pair, i, j = np.nonzero(tables)
        counts = tables[pair, i, j]
        rho = self.raw[rows, columns][pair]
        x = self.margins.limits(rows[pair], i)
        y = self.margins.limits(columns[pair], j)
        log_probability, score, second = rectangle(x, y, rho)
        information = np.bincount(pair, counts * (score * score - second), len(rows))

        def effect(items: Ints, categories: Ints, side: Floats, other: Floats) -> Floats:
            """Return each answer's effect (pair, 1 + K) on the score, via one item's thresholds."""
            slopes = counts[:, None] * limit_slopes(side, other, rho, log_probability, score)
            n_thresholds = self.margins.thresholds.shape[1]
            cut = (pair * n_thresholds + categories)[:, None] + np.arange(2)
            by_cut = np.bincount(cut.ravel(), slopes.ravel(), len(items) * n_thresholds)
            return self._through_thresholds(items, by_cut.reshape(-1, n_thresholds))

        by_cell = effect(rows, i, x, y)[:, :, None] + effect(columns, j, y, x)[:, None]
        by_cell[pair, i + 1, j + 1] += score
        by_cell = by_cell.reshape(len(rows), -1) * _reciprocal(information)[:, None]
        return _Polychorics(rows, columns, by_cell)

    def _through_thresholds(self, items: Ints, slopes: np.ndarray) -> Floats:
        """Return a score's derivative in a respondent's weight, through the estimated thresholds.

        ``slopes`` (item, K + 1) are the score's derivatives in the thresholds of each of ``items``.
        The result (item, 1 + K) has a column for each category that the respondent may have chosen,
        after a first column of zeros for a missing value.
        """
        thresholds = self.margins.thresholds[items]
        by_share = divide(
            slopes, np.exp(log_density(thresholds)) * self.n_answers[items, None], 0.0
        )
        # An answer adds to the share below every threshold above it.
        above = by_share[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return np.pad(above - np.vecdot(by_share, ndtr(thresholds))[:, None], [(0, 0), (1, 0)])

    def _limits(
        self, answers: CodedAnswers, x: int, y: int
    ) -> tuple[Floats, Floats, Floats, Bools]:
        """Return each row's interval on ordinal item ``y`` and z-score on continuous item ``x``.

        The four arrays (n,) are the lower threshold, the upper threshold, the z-score and a mask of
        the rows that answer both items. Other rows get the placeholder interval (-1, 1), and a
        missing z-score is 0.
        """
        codes = answers.codes[y]
        thresholds = finite(self.margins.thresholds[y])
        has_x = answers.codes[x] != MISSING
        both = has_x & (codes != MISSING)
        z = (answers.numbers_of(x) - self.margins.mean[x]) / self.margins.std[x]
        lower = np.where(both, thresholds[codes], -1.0)
        upper = np.where(both, thresholds[codes + 1], 1.0)
        return lower, upper, z * has_x, both

    def _polyserial(self, answers: CodedAnswers, x: int, y: int) -> _Polyserial:
        """Return the constants of the influence function of one polyserial correlation.

        They are the inverse of the observed information, and a respondent's effects on the score
        through the thresholds of the ordinal item ``y``, and through the mean and standard
        deviation of the continuous item ``x``.
        """
        lower, upper, z, both = self._limits(answers, x, y)
        rho = self.raw[x, y]
        weights = self.weights * both
        score, second = row_derivatives(lower, upper, z, rho)
        by_limit, by_z = row_slopes(lower, upper, z, rho, score)
        cut = np.maximum(answers.codes[y], 0) + np.array([[0], [1]])
        by_cut = np.bincount(
            cut.ravel(), (by_limit * weights).ravel(), self.margins.thresholds.shape[1]
        )
        n = self.n_answers[x]
        return _Polyserial(
            inverse_information=float(_reciprocal(-weights @ second)),
            by_answer=self._through_thresholds(np.array([y]), by_cut[None])[0],
            by_mean=-weights @ by_z / n,
            by_std=float(-weights @ (by_z * z) / (2 * degrees_of_freedom(n))),
        )

    def _polyserial_rows(self, answers: CodedAnswers, x: int, y: int) -> Floats:
        """Return each row's influence (n,) on the polyserial of continuous x and ordinal y."""
        effects = self.polyserials[x, y]
        lower, upper, z, both = self._limits(answers, x, y)
        score = row_derivatives(lower, upper, z, self.raw[x, y])[0] * both
        through_x = (effects.by_mean * z + effects.by_std * (z * z - 1)) * (
            answers.codes[x] != MISSING
        )
        through_y = effects.by_answer[answers.codes[y] - MISSING]
        return (score + through_y + through_x) * effects.inverse_information


def _rows_from_bound(tables: Floats) -> Floats:
    """Return the fewest respondents (pair,) whose removal makes a table's association perfect.

    A contingency table in ``tables`` (pair, I, J) is perfectly associated if its occupied cells
    form one rising or falling staircase. With a binary item, the polychoric correlation then jumps
    to 1 or -1, which its derivative does not predict. If both items have more categories, the
    estimate is near the bound before it jumps. So only tables whose smaller dimension has exactly
    two used categories get a count, and the others get infinity.
    """
    # Dynamic programming finds the heaviest staircase to each cell, both rising and falling.
    heaviest = np.zeros((2, len(tables), tables.shape[2]))
    for row in np.stack([tables, tables[..., ::-1]]).transpose(2, 0, 1, 3):
        up_to = row.cumsum(axis=-1)
        heaviest = up_to + np.maximum.accumulate(heaviest + row - up_to, axis=-1)
    off_staircase = tables.sum(axis=(1, 2)) - heaviest[..., -1].max(axis=0)
    return np.where(np.minimum(*used_shape(tables)) == 2, off_staircase, np.inf)


def _reciprocal(information: np.ndarray) -> Floats:
    """Return 1 over the observed information, or NaN where the likelihood is flat."""
    return divide(np.ones_like(information), information - _FLAT)
