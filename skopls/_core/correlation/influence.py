"""Each respondent's influence on the two-step correlations, and resamples by it alone.

A correlation solves S(rho, margins) = 0, where S sums the rows' scores. Its derivative in one row's
weight is that row's score, plus its pull on S through the margins, over the information -dS/drho.
"""

from itertools import product

import numpy as np
from scipy.special import ndtr

from ..arrays import MEMORY, Bools, Floats, Ints, chunks, divide
from ..data.answers import GAP, Answers
from ..data.margins import Margins, estimate_margins
from ..normal import finite, log_density
from .bivariate import limit_slopes, rectangle
from .matrices import (
    fill_empty_cells,
    finish_matrix,
    pair_tables,
    pearson_matrix,
    polychoric_matrix,
)
from .newton import BOUND
from .polyserial import row_derivatives, row_slopes

_HELD = 2**22  # The influences are kept if they are no more than this, and else made as needed.
_LEVERAGE = 0.25  # A pair is solved exactly if one respondent moves its Fisher's z by more.


class Influence:
    """A `Correlator` that is linear, on Fisher's z scale, about one sample."""

    def __init__(self, answers: Answers, weights: Floats | None, zero_cell: float) -> None:
        self.weights = np.ones(answers.n_rows) if weights is None else weights
        batch = None if weights is None else weights[None]
        margins = estimate_margins(answers, batch)
        self.raw = polychoric_matrix(answers, margins, batch, zero_cell)[0]
        self.margins, self.zero_cell = margins[0], zero_cell
        self.n_answers = np.array([self.weights @ (codes != GAP) for codes in answers.codes])
        counted = list(pair_tables(answers, batch))
        self.tables = [self._tabulate(rows, columns, t[0]) for rows, columns, t in counted]
        continuous, ordinal = (
            np.flatnonzero(answers.continuous),
            np.flatnonzero(~answers.continuous),
        )
        self.serial = {
            (x, y): self._serial(answers, x, y)
            for x, y in product(continuous.tolist(), ordinal.tolist())
        }
        pairs = [np.array([rows, columns]) for rows, columns, _ in self.tables]
        self.pairs = np.hstack([*pairs, np.array(list(self.serial), dtype=int).reshape(-1, 2).T])
        rho = self.raw[*self.pairs]
        self.z, self.stretch = np.arctanh(rho), 1 / (1 - rho * rho)
        self.held = self.of_rows(answers) if len(rho) * answers.n_rows <= _HELD else None
        leverage, respondent = np.zeros(len(rho)), np.minimum(self.weights, 1.0)
        for rows in chunks(answers.n_rows, len(rho), MEMORY // 2):
            own = self.of_rows(answers.rows(rows)) if self.held is None else self.held[:, rows]
            leverage = np.maximum(leverage, np.abs(own * respondent[rows]).max(axis=1))
        # At the bound, or on a flat likelihood, there is no useful derivative.
        self.exact = ~((np.abs(rho) < BOUND) & (leverage * self.stretch < _LEVERAGE))
        fragile = np.concatenate([np.empty(0, bool), *(_fragile(t[0]) for *_, t in counted)])
        self.exact[: len(fragile)] |= fragile

    def __call__(self, answers: Answers, margins: Margins, weights: Floats | None) -> Floats:
        """Return the matrices under other ``weights`` of the same answers."""
        assert weights is not None
        change = weights * (self.weights.sum() / weights.sum(axis=1, keepdims=True)) - self.weights
        if self.held is not None:
            shift = change @ self.held.T
        else:
            shift = np.zeros((len(weights), len(self.z)))
            for rows in chunks(answers.n_rows, len(self.z), MEMORY // 2):
                shift += change[:, rows] @ self.of_rows(answers.rows(rows)).T
        first, second = self.pairs
        matrix = np.empty((len(weights), *self.raw.shape))
        matrix[:, first, second] = matrix[:, second, first] = np.tanh(self.z + shift * self.stretch)
        if len(items := np.flatnonzero(answers.continuous)):
            matrix[:, items[:, None], items] = pearson_matrix(
                answers.items(items), margins[:, items], weights
            )
        if self.exact.any():
            items, place = np.unique(self.pairs[:, self.exact], return_inverse=True)
            solved = polychoric_matrix(
                answers.items(items), margins[:, items], weights, self.zero_cell
            )
            first, second = self.pairs[:, self.exact]
            matrix[:, first, second] = matrix[:, second, first] = solved[:, *place.reshape(2, -1)]
        return finish_matrix(matrix, margins)

    def of_rows(self, answers: Answers) -> Floats:
        """Return the derivative (pair, n) of each of the ``pairs`` in each row's weight."""
        width, parts = self.margins.shares.shape[1] + 1, [np.empty((0, answers.n_rows))]
        levels = answers.codes.astype(np.intp) - GAP
        for rows, columns, table in self.tables:
            cells = (levels * width)[rows]
            cells += levels[columns]
            cells += np.arange(0, table.size, table.shape[1])[:, None]
            parts.append(table.take(cells))
        return np.vstack([*parts, *(self._serial_rows(answers, *pair) for pair in self.serial)])

    def _tabulate(self, rows: Ints, columns: Ints, tables: Floats) -> tuple[Ints, Ints, Floats]:
        """Return polychoric influences by pair of answers, where the first of each is a gap."""
        tables = fill_empty_cells(tables, self.margins, rows, columns, self.zero_cell)
        cuts, width = self.margins.cuts, self.margins.cuts.shape[1]
        pair, i, j = np.nonzero(tables)
        counts, rho = tables[pair, i, j], self.raw[rows, columns][pair]
        at_x, at_y = np.column_stack([i, i + 1]), np.column_stack([j, j + 1])
        x, y = cuts[rows[pair, None], at_x], cuts[columns[pair, None], at_y]
        log_chance, score, second = rectangle(x, y, rho)
        information = np.bincount(pair, counts * (score * score - second), len(rows))

        def pull(items: Ints, own: Floats, other: Floats, at: Ints) -> Floats:
            slopes = counts[:, None] * limit_slopes(own, other, rho, log_chance, score)
            by_cut = np.bincount(
                (pair[:, None] * width + at).ravel(), slopes.ravel(), len(rows) * width
            )
            return self._through_cuts(items, by_cut.reshape(-1, width))

        table = pull(rows, x, y, at_x)[:, :, None] + pull(columns, y, x, at_y)[:, None]
        table[pair, i + 1, j + 1] += score
        return rows, columns, table.reshape(len(rows), -1) * _reciprocal(information)[:, None]

    def _through_cuts(self, items: Ints, slopes: np.ndarray) -> Floats:
        """Turn slopes in the items' thresholds into each answer's pull; a gap, first, has none."""
        cuts = self.margins.cuts[items]
        by_share = divide(slopes, np.exp(log_density(cuts)) * self.n_answers[items, None], 0.0)
        # An answer adds to the share below every threshold above it.
        above = by_share[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return np.pad(above - np.vecdot(by_share, ndtr(cuts))[:, None], [(0, 0), (1, 0)])

    def _limits(self, answers: Answers, x: int, y: int) -> tuple[Floats, Floats, Floats, Bools]:
        """Return each row's limits of y and z-score of x, and whether it answers both."""
        codes, cuts, has_x = answers.codes[y], finite(self.margins.cuts[y]), answers.codes[x] != GAP
        z = (answers.items(np.array([x])).numbers[0] - self.margins.mean[x]) / self.margins.std[x]
        both = has_x & (codes != GAP)
        return (
            np.where(both, cuts[codes], -1.0),
            np.where(both, cuts[codes + 1], 1.0),
            z * has_x,
            both,
        )

    def _serial(self, answers: Answers, x: int, y: int) -> tuple[float, Floats, float, float]:
        """Return a polyserial's 1 / information, and the pulls through y, x's mean and its std."""
        lower, upper, z, both = self._limits(answers, x, y)
        rho, weights = self.raw[x, y], self.weights * both
        score, second = row_derivatives(lower, upper, z, rho)
        by_limit, by_z = row_slopes(lower, upper, z, rho, score)
        at = np.maximum(answers.codes[y], 0) + np.array([[0], [1]])
        by_cut = np.bincount(at.ravel(), (by_limit * weights).ravel(), self.margins.cuts.shape[1])
        n = self.n_answers[x]
        return (
            float(_reciprocal(-weights @ second)),
            self._through_cuts(np.array([y]), by_cut[None])[0],
            -weights @ by_z / n,
            -weights @ (by_z * z) / (2 * max(n - 1, n / 2)),
        )

    def _serial_rows(self, answers: Answers, x: int, y: int) -> Floats:
        reciprocal, by_answer, by_mean, by_std = self.serial[x, y]
        lower, upper, z, both = self._limits(answers, x, y)
        score = row_derivatives(lower, upper, z, self.raw[x, y])[0] * both
        own = (by_mean * z + by_std * (z * z - 1)) * (answers.codes[x] != GAP)
        return (score + by_answer[answers.codes[y] - GAP] + own) * reciprocal


def _fragile(tables: Floats) -> Bools:
    """Tell which tables of a yes/no item a resample may well leave at the bound.

    That takes only a staircase of cells, of which there are I + J - 1.
    """
    height, width = (np.count_nonzero(tables.sum(axis=axis), axis=-1) for axis in (2, 1))
    return (np.minimum(height, width) == 2) & ((tables >= 4).sum(axis=(1, 2)) < height + width)


def _reciprocal(information: np.ndarray) -> Floats:
    """Invert the observed information, which squared scores would overstate; NaN if it is flat."""
    return divide(np.ones_like(information), information - 1e-9)
