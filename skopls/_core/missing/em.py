"""The EM algorithm for the margins and correlations of items with missing values.

With continuous items alone, it gives the multivariate normal's maximum likelihood estimates. With
ordinal items, each M step takes the usual two-step polychorics and polyserials from the expected
contingency tables. A round is one E step and one M step.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._messages.message import as_passed, passing, say
from ..arrays import Floats, diagonal, divide, outer, unit_diagonal
from ..correlation.matrices import RawCorrelations, finish_matrix, solve_tables
from ..correlation.newton import BOUND
from ..correlation.polyserial import PolyserialCells, solve_cells
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import Margins, as_margins, category_moments, thresholds
from .expectation import Expectation, Normal, Sums

_TOLERANCE = 1e-4  # On a parameter's change in a round. It is far under any standard error.
_NUMBERS_TOLERANCE = 1e-8  # For continuous items alone, whose rounds are cheap and exact.
_TRUNCATION = 0.01  # The size of rho**k at which the series for two missing answers is cut.
# The series is sized for at least this correlation (four terms), as EM may strengthen weak ones.
_WEAKEST = 0.3
# This many terms are enough up to a correlation of 0.87. The series is used only in rows that lack
# both items, at their correlation given the row's other answers, which is usually far weaker than
# the pairwise one.
_MAX_TERMS = 32
_MAX_NODES = 4000  # Categories and grid points of all items. Their tables then take 128 MB.

_MAX_ROUNDS = 200  # A sample that needs more is flagged as not converged.
_MEMORY = 5  # The number of earlier rounds that Anderson acceleration combines.
_SETBACK = 2.0  # If a round's change grows by this factor, the acceleration starts afresh.


class EM:
    """The EM algorithm for one sample's margins and correlations, with missing values.

    A state is one vector of all parameters: the category shares, the standardized continuous items'
    means and standard deviations, and the correlations.

    Parameters
    ----------
    answers : CodedAnswers
        The answers of n rows to p items.
    weights : (n,)
        The rows' weights.
    pairwise : RawCorrelations
        The starting values: the estimates under pairwise deletion, as a batch of one.
    underlying : bool
        Whether an ordinal answer is an interval of a normal variable, or else a number.
    zero_cell : float
        The count that an empty cell of a contingency table gets.
    """

    def __init__(
        self,
        answers: CodedAnswers,
        weights: Floats,
        pairwise: RawCorrelations,
        *,
        underlying: bool,
        zero_cell: float,
    ) -> None:
        margins = pairwise.margins[0]
        self.weights = weights[None]
        self.zero_cell = zero_cell
        self.has_missing = (answers.codes == MISSING).any(axis=1)
        self.undefined = np.isnan(pairwise.matrix[0])
        self.origin = margins.mean
        self.unit = np.where(margins.std > 0, margins.std, 1.0)
        self.answers = self._with_z_scores(answers, underlying)
        self.is_continuous = self.answers.continuous
        self.is_share = np.arange(answers.points.shape[1]) < self.answers.sizes[:, None]
        # Imputing only adds to a category's count, so half of its observed count is a safe floor.
        answered = (answers.codes != MISSING) @ weights / weights.sum()
        self.least_shares = margins.shares * self.is_share * answered[:, None] / 2
        self.pairs = np.triu_indices(len(self.origin), 1)

        std = (margins.std > 0) * 1.0
        self.start = self._pack(margins.shares[None], 0 * std[None], std[None], pairwise.matrix)[0]
        strongest = np.abs(np.nan_to_num(pairwise.matrix[0])[self.pairs]).max(initial=0.0)
        n_terms = np.log(_TRUNCATION) / np.log(np.clip(strongest, _WEAKEST, BOUND))
        self.expectation = Expectation(self.answers, min(int(n_terms) + 1, _MAX_TERMS))
        if self.expectation.n_nodes > _MAX_NODES:
            raise ValueError(
                say(
                    "{em} takes up to {max_nodes:,} categories over all items, where a "
                    "continuous one counts about 60, and there are {n_nodes:,}. Use fewer items, "
                    "or {pairwise}.",
                    em=as_passed("deletion", "em"),
                    max_nodes=_MAX_NODES,
                    n_nodes=self.expectation.n_nodes,
                    pairwise=passing(deletion="pairwise"),
                )
            )
        self.complete = self.expectation.of_complete(self.weights)
        self.n_rounds = 0
        self.sites = self.expectation.first_sites(self.normal(self.start))

    def _with_z_scores(self, answers: CodedAnswers, underlying: bool) -> CodedAnswers:
        """Return the answers with each continuous item converted to z-scores.

        Unless ``underlying`` is True, ordinal items are converted too, and become continuous.
        """
        sizes = answers.sizes * underlying
        numbers = np.flatnonzero(sizes == 0)
        z = answers.items(numbers).standardized(self.origin[numbers], self.unit[numbers])
        codes = np.where(sizes[:, None] > 0, answers.codes, np.minimum(answers.codes, 0))
        return replace(answers, codes=codes, sizes=sizes, numbers=np.nan_to_num(z, copy=False))

    def solve(self) -> tuple[Floats, bool]:
        """Run EM. Return the final parameter vector, and whether the iteration converged."""
        tolerance = _NUMBERS_TOLERANCE if self.is_continuous.all() else _TOLERANCE

        def one_round(state: Floats) -> Floats:
            self.n_rounds += 1
            return self.maximize(self.expect(state, self.sites, sweeps=1))[0]

        return fixed_point(one_round, self.start, tolerance)

    def expect(self, state: Floats, sites: Floats, sweeps: int) -> Sums:
        """Take the E step: return the expected sufficient statistics, as a batch of one.

        ``state`` is the parameter vector. ``sites`` (2, incomplete row, p) are the normal factors
        by which expectation propagation approximates the ordinal answers' intervals. They are first
        updated in place, ``sweeps`` times.
        """
        sums = Sums.join([self.complete])
        posteriors = self.expectation.posteriors(self.normal(state), sites, sweeps, n_samples=1)
        self.expectation.add_incomplete(sums, self.weights, posteriors)
        return sums

    def normal(self, state: Floats) -> Normal:
        """Return the thresholds, means, stds and correlation matrix from a parameter vector."""
        (shares,), (mean,), (std,), (matrix,) = self._unpack(state[None])
        # After an accelerated step, every observed category must keep a positive probability.
        shares = np.maximum(shares, self.least_shares)
        shares = divide(shares, shares.sum(axis=-1, keepdims=True), 0.0)
        return Normal(thresholds(shares), mean, std, matrix)

    def maximize(self, sums: Sums) -> Floats:
        """Take the M step: return parameter vectors (batch, parameter) estimated from ``sums``.

        ``sums`` are each sample's expected sufficient statistics. Polychoric and polyserial
        correlations are two-step estimates from the expected contingency tables.
        """
        numbers = np.flatnonzero(self.is_continuous)
        ordinal = np.flatnonzero(~self.is_continuous)
        n_samples = len(sums.n)
        mean = np.zeros((n_samples, len(self.origin)))
        std = np.ones(mean.shape)
        matrix = np.zeros((n_samples, *self.undefined.shape))
        shares = np.zeros((n_samples, *self.is_share.shape))

        mean[:, numbers] = sums.first / sums.n[:, None]
        covariance = sums.second / sums.n[:, None, None] - outer(mean[:, numbers])
        std[:, numbers] = np.sqrt(np.maximum(diagonal(covariance), 0.0))
        matrix[:, numbers[:, None], numbers] = divide(covariance, outer(std[:, numbers]))
        if (nodes := self.expectation.nodes) is None:
            return self._pack(shares, mean, std, matrix)

        width = shares.shape[-1]
        node_indices, is_category = nodes.padded(ordinal, width)
        shares[:, ordinal] = sums.counts[:, node_indices] * is_category / sums.n[:, None, None]
        margins = self._margins(shares, mean, std, sums.n)
        # A series that is cut short can leave a cell just under 0.
        tables = np.maximum(np.triu(sums.tables) + np.triu(sums.tables, 1).mT, 0.0)
        first, second = np.triu_indices(len(ordinal), 1)
        if len(first):
            pair_tables = tables[:, node_indices[first, :, None], node_indices[second, None, :]]
            pair_tables *= is_category[first, :, None] * is_category[second, None, :]
            rows, columns = ordinal[first], ordinal[second]
            matrix[:, rows, columns] = solve_tables(
                pair_tables, margins, rows, columns, self.zero_cell
            )
        for item, grid in nodes.grids.items():
            counts = (tables[:, nodes.of_item(item)][..., node_indices] * is_category).swapaxes(
                1, 2
            )
            codes = np.tile(np.arange(width), (len(ordinal), len(grid)))
            cells = PolyserialCells(
                grid.repeat(width), codes, counts.reshape(n_samples, *codes.shape)
            )
            rho = solve_cells(cells, margins, item, ordinal)
            matrix[:, item, ordinal] = matrix[:, ordinal, item] = rho
        return self._pack(shares, mean, std, matrix)

    def correlations(self, states: Floats, observed: Margins, n: Floats) -> RawCorrelations:
        """Convert EM's parameter vectors to correlation matrices, and margins in the items' units.

        Parameters
        ----------
        states : (batch, parameter)
            Each sample's parameter vector.
        observed : Margins of shape (batch, p)
            The margins of the observed answers, which complete and constant items keep.
        n : (batch,)
            The samples' sizes.
        """
        shares, mean, std, matrix = self._unpack(states)
        fitted = self._margins(shares, self.origin + self.unit * mean, self.unit * std, n)
        # An item that all answer, or that is constant, keeps its own margins to the last digit.
        completed = self.has_missing & (observed.std > 0)
        is_ordinal = (completed & ~self.is_continuous)[..., None]
        margins = Margins(
            thresholds=np.where(is_ordinal, fitted.thresholds, observed.thresholds),
            shares=np.where(is_ordinal, fitted.shares, observed.shares),
            mean=np.where(completed, fitted.mean, observed.mean),
            std=np.where(completed, fitted.std, observed.std),
        )
        return RawCorrelations(
            margins, finish_matrix(np.where(self.undefined, np.nan, matrix), margins)
        )

    def _margins(self, shares: Floats, mean: Floats, std: Floats, n: Floats) -> Margins:
        """Return the margins (batch, p) of samples of size ``n`` (batch,).

        Ordinal items take their moments from the category ``shares`` (batch, p, K), and continuous
        items from ``mean`` and the maximum likelihood ``std`` (batch, p).
        """
        ordinal_mean, variance = category_moments(shares, self.answers.points)
        mean = np.where(self.is_continuous, mean, ordinal_mean)
        variance = np.where(self.is_continuous, std * std, variance)
        return as_margins(shares, mean, variance * n[:, None], n[:, None])

    def _pack(self, shares: Floats, mean: Floats, std: Floats, matrix: Floats) -> Floats:
        """Join shares, means, stds and correlations into parameter vectors (batch, parameter)."""
        # The data say nothing of a pair that nobody answers, so its correlation is fixed at 0.
        matrix = np.where(self.undefined | np.isnan(matrix), 0.0, matrix)
        parts = (shares[:, self.is_share], mean[:, self.is_continuous], std[:, self.is_continuous])
        return np.hstack([*parts, matrix[:, *self.pairs]])

    def _unpack(self, states: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Split parameter vectors (batch, parameter) into arrays, forced into their valid ranges.

        Return the category shares (batch, p, K), the means and the standard deviations (batch, p),
        and the correlation matrices (batch, p, p).
        """
        n_numbers = self.is_continuous.sum()
        parts = np.split(states, np.cumsum([self.is_share.sum(), n_numbers, n_numbers]), axis=1)
        shares = np.zeros((len(states), *self.is_share.shape))
        mean = np.zeros(shares.shape[:2])
        std = np.ones(mean.shape)
        matrix = np.zeros((len(states), *self.undefined.shape))
        shares[:, self.is_share] = np.maximum(parts[0], 0.0)
        mean[:, self.is_continuous] = parts[1]
        std[:, self.is_continuous] = np.abs(parts[2])
        matrix[:, *self.pairs] = np.clip(parts[3], -1, 1)
        totals = shares.sum(axis=-1, keepdims=True)
        return divide(shares, totals, 0.0), mean, std, unit_diagonal(matrix + matrix.mT)


@dataclass(frozen=True, kw_only=True)
class Completed(RawCorrelations):
    """One sample's EM estimates, with the solver and its final state, which linearizing needs."""

    em: EM
    state: Floats


def complete(
    answers: CodedAnswers,
    weights: Floats | None,
    pairwise: RawCorrelations,
    *,
    underlying: bool,
    zero_cell: float,
) -> RawCorrelations:
    """Run EM in each sample of a batch, starting from the pairwise estimates.

    Parameters
    ----------
    weights : (batch, n) or None
        The rows' weights in each sample. None is one unweighted sample.
    pairwise : RawCorrelations
        Each sample's margins and correlations under pairwise deletion.
    underlying : bool
        Whether an ordinal answer is an interval of a normal variable, or else a number.
    zero_cell : float
        The count that an empty cell of a contingency table gets.

    Returns
    -------
    RawCorrelations
        The margins, the correlation matrices (batch, p, p), and whether EM converged. A sample
        keeps its pairwise estimates if it has no missing value, or an item that nobody answers. If
        EM ran on a batch of one, the result is a `Completed`, which also holds the solver.
    """
    weights = np.ones((1, answers.n_rows)) if weights is None else weights

    def complete_one(sample: int) -> RawCorrelations:
        start = RawCorrelations(pairwise.margins[[sample]], pairwise.matrix[[sample]])
        is_drawn = weights[sample] > 0
        drawn = answers.rows(is_drawn)
        is_answered = (drawn.codes != MISSING).any(axis=1)
        if not drawn.has_missing or not is_answered.all():  # Nothing to impute, or no data for it.
            return start
        em = EM(drawn, weights[sample, is_drawn], start, underlying=underlying, zero_cell=zero_cell)
        state, converged = em.solve()
        solved = em.correlations(state[None], start.margins, weights[sample].sum(keepdims=True))
        return Completed(solved.margins, solved.matrix, converged, em=em, state=state)

    if len(weights) == 1:
        return complete_one(0)
    # The iterator frees each sample's tables before the next is solved.
    samples = map(complete_one, range(len(weights)))
    margins, matrices, converged = zip(
        *((vars(sample.margins).values(), sample.matrix, sample.converged) for sample in samples),
        strict=True,
    )
    return RawCorrelations(
        Margins(*map(np.concatenate, zip(*margins, strict=True))),
        np.concatenate(matrices),
        np.array(converged),
    )


def fixed_point(
    step: Callable[[Floats], Floats], start: Floats, tolerance: float
) -> tuple[Floats, bool]:
    """Solve x = step(x) by Anderson acceleration (Walker and Ni 2011).

    Returns the last result of ``step``, and whether it moved by under ``tolerance``.
    """
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY + 1)
    point = start
    last_size = np.inf
    for _ in range(_MAX_ROUNDS):
        result = step(point)
        move = result - point
        size = np.abs(move).max()
        if size < tolerance:
            return result, True
        if size > _SETBACK * last_size:
            history.clear()
        last_size = size
        history.append((result, move))
        # Go to the combination of the last results whose combined change is least.
        results, moves = np.diff(history, axis=0).swapaxes(0, 1)
        point = result - np.linalg.lstsq(moves.T, move)[0] @ results
    return result, False
