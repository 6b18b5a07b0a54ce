"""EM's expectation step: expected moments and contingency tables, given the incomplete answers.

Expectation propagation approximates each incomplete row's posterior by a normal distribution. Each
ordinal answer's interval is replaced by a normal factor, its site. All of a row's sites are updated
together, once in each round of EM, and are kept between rounds, so that they converge with EM.

The rows and columns of the tables are nodes: an ordinal item's categories, or the points of a grid
for a continuous item.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..arrays import MEMORY, Floats, Ints, chunks, diagonal, divide, outer, to_correlation
from ..correlation.polychoric import mehler_basis
from ..correlation.polyserial import FEW_VALUES
from ..data.answers import MISSING, CodedAnswers
from ..normal import mass
from ..prediction.posterior import match_site

# The grid spacing for observed continuous answers, in standard deviations. Rounding to it weakens a
# polyserial correlation by under 0.1%.
_FINE_STEP = 1 / 8
_FOR_MISSING = np.arange(-5, 5.1, 1 / 4)  # The grid for a missing continuous answer.

_KNOWN = 1e10  # The precision of a continuous answer's site, which all but fixes its value.
# A floor on the correlation matrix's eigenvalues, which keeps a small sample's posteriors stable.
_FLOOR = 1e-3
_DAMPING = 0.7  # Sites that are all updated at once overshoot without it.


class Nodes:
    """The rows and columns of EM's expected contingency tables, numbered through all items.

    A node is a category of an ordinal item, or a point on the grid to which a continuous item is
    rounded. Continuous answers must be z-scores.
    """

    def __init__(self, answers: CodedAnswers) -> None:
        self.of_rows = answers.codes.astype(np.int16)  # (p, n) each answer's node, or MISSING.
        self.grids: dict[int, Floats] = {}
        sizes = answers.sizes.copy()
        for item in np.flatnonzero(answers.continuous).tolist():
            answered = answers.codes[item] != MISSING
            numbers = answers.numbers_of(item)[answered]
            if len(np.unique(numbers)) > FEW_VALUES:
                numbers = np.round(numbers / _FINE_STEP) * _FINE_STEP
            self.grids[item] = np.union1d(numbers, [] if answered.all() else _FOR_MISSING)
            self.of_rows[item, answered] = np.searchsorted(self.grids[item], numbers)
            sizes[item] = len(self.grids[item])
        self.sizes: Ints = sizes
        self.starts: Ints = np.cumsum(sizes) - sizes
        self.owner: Ints = np.repeat(np.arange(len(sizes)), sizes)

    def __len__(self) -> int:
        return len(self.owner)

    def of_item(self, item: int) -> slice:
        """Return the slice of one item's categories or grid points, among those of all items."""
        return slice(self.starts[item], self.starts[item] + self.sizes[item])

    def padded(self, items: Ints, width: int) -> tuple[Ints, Floats]:
        """Return the indices (item, width) of the items' categories, among those of all items.

        Items with fewer than ``width`` categories are padded with index 0. The second result is a
        mask of the same shape, with 1 for a category and 0 for padding.
        """
        is_node = np.arange(width) < self.sizes[items, None]
        return (self.starts[items, None] + np.arange(width)) * is_node, is_node * 1.0

    def borders(self, item: int) -> Floats:
        """Return the bin edges of a continuous item's grid, from -inf to inf."""
        grid = self.grids[item]
        return np.concatenate([[-np.inf], (grid[1:] + grid[:-1]) / 2, [np.inf]])

    def marks(self, rows: Ints) -> Floats:
        """Return the one-hot coding (row, node) of the answers in the rows with the given indices.

        There is a column for each category or grid point of each item. A missing answer has zeros.
        """
        answered = self.of_rows[:, rows].T[:, self.owner]
        return (answered == np.arange(len(self)) - self.starts[self.owner]) * 1.0


class Normal(NamedTuple):
    """The parameters of one sample's underlying normal model.

    An ordinal item's underlying variable has the mean 0 and the standard deviation 1.
    """

    thresholds: Floats  # (p, K + 1)
    mean: Floats  # (p,)
    std: Floats  # (p,) by maximum likelihood.
    matrix: Floats  # (p, p)


class Posteriors(NamedTuple):
    """The posterior distributions of some incomplete rows. They do not depend on row weights."""

    rows: Ints
    mean: Floats  # (row, p)
    covariance: Floats  # (row, p, p)
    series: Floats  # (row, term, N) Mehler's terms of the missing answers.
    probabilities: Floats  # (row, N) of each node.


@dataclass
class Sums:
    """The expected sufficient statistics of each sample in a batch, for the M step of EM.

    There are c continuous items, and N categories and grid points over all items.
    """

    n: Floats  # (batch,) the total weight.
    first: Floats  # (batch, c) sums of the continuous items.
    second: Floats  # (batch, c, c) sums of their products.
    counts: Floats  # (batch, N) one-way counts.
    tables: Floats  # (batch, N, N) two-way counts, valid only above the diagonal.

    @classmethod
    def join(cls, batches: list[Self]) -> Self:
        """Concatenate batches along the sample axis, into new arrays."""
        parts = zip(*(vars(batch).values() for batch in batches), strict=True)
        return cls(*map(np.concatenate, parts))


class Expectation:
    """The E step of EM for one survey, whose continuous answers must be z-scores.

    ``n_terms`` is the length of Mehler's series for the joint distribution of two missing answers.
    """

    def __init__(self, answers: CodedAnswers, n_terms: int) -> None:
        self.answers = answers
        self.n_terms = n_terms  # Of the series for two missing answers.
        self.nodes = None if answers.continuous.all() else Nodes(answers)
        self.n_nodes = 0 if self.nodes is None else len(self.nodes)
        is_incomplete = (answers.codes == MISSING).any(axis=0)
        self.complete = np.flatnonzero(~is_incomplete)
        self.incomplete = np.flatnonzero(is_incomplete)

    def first_sites(self, normal: Normal) -> Floats:
        """Return starting values (2, incomplete row, p) for the sites of expectation propagation.

        A site is the normal factor that approximates an ordinal answer's interval, stored as its
        precision and its precision times its mean. Each is matched to a standard normal truncated
        to that interval alone. Missing and continuous answers get zeros.
        """
        sites = np.zeros((2, len(self.incomplete), len(normal.mean)))
        for part in chunks(len(self.incomplete), len(normal.mean)):
            lower, upper, bounded = self._boxes(self.incomplete[part], normal)
            mean, variance = np.zeros(lower.shape), np.ones(lower.shape)
            sites[:, part] = match_site(mean, variance, sites[:, part], lower, upper, bounded)[0]
        return sites

    def of_complete(self, weights: Floats) -> Sums:
        """Return the sufficient statistics of the complete rows, under ``weights`` (batch, n)."""
        c, n_nodes = len(self.answers.numbers), self.n_nodes
        shapes = [(), (c,), (c, c), (n_nodes,), (n_nodes, n_nodes)]
        sums = Sums(*(np.zeros((len(weights), *shape)) for shape in shapes))
        for part in chunks(len(self.complete), len(weights) * (c + n_nodes), MEMORY):
            rows = self.complete[part]
            marks = np.empty((len(rows), 0)) if self.nodes is None else self.nodes.marks(rows)
            _add_rows(sums, weights[:, rows], self.answers.numbers[:, rows].T, marks)
        return sums

    def row_cost(self, n_samples: int) -> int:
        """Return the array elements that one incomplete row needs, in a batch of ``n_samples``."""
        n_items = len(self.answers.codes)
        width = self.n_nodes + len(self.answers.numbers)
        return n_items * n_items + max(self.n_terms, n_samples) * width

    def posteriors(
        self, normal: Normal, sites: Floats, sweeps: int, n_samples: int
    ) -> Iterator[Posteriors]:
        """Yield the normal approximations of the incomplete rows' posteriors, in chunks of rows.

        Parameters
        ----------
        normal : Normal
            The current thresholds, means, standard deviations and correlations.
        sites : (2, incomplete row, p)
            The normal factors by which expectation propagation approximates the ordinal answers'
            intervals. They are first updated in place, ``sweeps`` times.
        n_samples : int
            The number of samples that will weight each chunk, which only sets the chunks' size.
        """
        prior = _precision(normal.matrix, np.flatnonzero(self.answers.continuous))
        for part in chunks(len(self.incomplete), self.row_cost(n_samples), MEMORY):
            rows = self.incomplete[part]
            mean, covariance = self._posterior(rows, normal, prior, sites[:, part], sweeps)
            mean = normal.mean + normal.std * mean
            covariance *= outer(normal.std)
            series: Floats = np.empty((len(rows), self.n_terms, 0))
            probabilities = series[:, 0]
            if self.nodes is not None:
                series = self._series(self.nodes, rows, normal, mean, covariance)
                probabilities = self.nodes.marks(rows) + series[:, 0]
            yield Posteriors(rows, mean, covariance, series, probabilities)

    def add_incomplete(self, sums: Sums, weights: Floats, posteriors: Iterable[Posteriors]) -> None:
        """Add the incomplete rows' expected sufficient statistics to ``sums``, in place.

        ``posteriors`` are those rows' posteriors, and ``weights`` (batch, n) all rows' weights.
        """
        continuous = np.flatnonzero(self.answers.continuous)
        for rows, mean, covariance, series, probabilities in posteriors:
            row_weights = weights[:, rows]
            among = covariance[:, continuous[:, None], continuous].reshape(len(rows), -1)
            sums.second += (row_weights @ among).reshape(sums.second.shape)
            if self.nodes is not None:
                self._add_dependence(self.nodes, sums, rows, row_weights, series, covariance)
            _add_rows(sums, row_weights, mean[:, continuous], probabilities)

    def _boxes(self, rows: Ints, normal: Normal) -> tuple[Floats, Floats, Floats]:
        """Return the answers' lower and upper thresholds, and a 0/1 mask of observed ordinal ones.

        All three are (row, p). A missing or continuous answer has infinite limits.
        """
        codes = self.answers.codes[:, rows].T
        bounded = (codes != MISSING) & ~self.answers.continuous
        items = np.arange(codes.shape[1])
        lower = np.where(bounded, normal.thresholds[items, codes], -np.inf)
        upper = np.where(bounded, normal.thresholds[items, codes + 1], np.inf)
        return lower, upper, bounded * 1.0

    def _posterior(
        self, rows: Ints, normal: Normal, prior: Floats, sites: Floats, sweeps: int
    ) -> tuple[Floats, Floats]:
        """Return the posterior means (row, p) and covariances (row, p, p) of standardized items.

        They are approximated by expectation propagation, given the answers in ``rows``. ``prior``
        (p, p) is the inverse of the correlation matrix. ``sites`` (2, row, p), the normal factors
        that stand in for ordinal answers, are first updated in place, ``sweeps`` times.
        """
        is_continuous = self.answers.continuous
        known = np.zeros(sites.shape)
        known[0][:, is_continuous] = (
            _KNOWN * (self.answers.codes[:, rows][is_continuous] != MISSING).T
        )
        z = divide(
            self.answers.numbers[:, rows].T - normal.mean[is_continuous],
            normal.std[is_continuous],
            0.0,
        )
        known[1][:, is_continuous] = known[0][:, is_continuous] * z

        def moments() -> tuple[Floats, Floats]:
            precision, natural_mean = sites + known
            covariance = np.linalg.inv(prior + precision[..., None] * np.eye(len(prior)))
            return np.vecdot(covariance, natural_mean[:, None]), covariance

        mean, covariance = moments()
        for _ in range(0 if is_continuous.all() else sweeps):
            matched = match_site(mean, diagonal(covariance), sites, *self._boxes(rows, normal))[0]
            sites += _DAMPING * (matched - sites)
            mean, covariance = moments()
        return mean, covariance

    def _series(
        self, nodes: Nodes, rows: Ints, normal: Normal, mean: Floats, covariance: Floats
    ) -> Floats:
        """Return the factors (row, term, node) of Mehler's series for the rows' missing answers.

        A node is a category or a grid point of an item. The first term is each node's probability
        under the row's posterior ``mean`` (row, p) and ``covariance`` (row, p, p). The nodes of an
        answered item get zeros.
        """
        series = np.zeros((len(rows), self.n_terms, len(nodes)))
        missing = self.answers.codes[:, rows] == MISSING
        for item in np.flatnonzero(missing.any(axis=1)).tolist():
            lacking = np.flatnonzero(missing[item])
            is_grid = item in nodes.grids
            thresholds = (
                nodes.borders(item) if is_grid else normal.thresholds[item, : nodes.sizes[item] + 1]
            )
            std = np.sqrt(covariance[lacking, item, item, None] + 1 / _KNOWN)
            thresholds = (thresholds - mean[lacking, item, None]) / std
            probabilities = mass(thresholds[:, :-1], thresholds[:, 1:])
            series[lacking, :, nodes.of_item(item)] = mehler_basis(
                thresholds, probabilities, self.n_terms
            )
        return series

    def _add_dependence(
        self,
        nodes: Nodes,
        sums: Sums,
        rows: Ints,
        weights: Floats,
        series: Floats,
        covariance: Floats,
    ) -> None:
        """Add the dependence between each row's missing answers to ``sums.tables``, in place.

        For two missing answers, that is their joint posterior probability minus the product of
        their marginal ones. It comes from the factors ``series`` (row, term, node) of Mehler's
        series and the posterior ``covariance`` (row, p, p), under ``weights`` (batch, row).
        """
        missing = self.answers.codes[:, rows] == MISSING
        then_missing = missing & (missing[::-1].cumsum(axis=0)[::-1] > 1)  # And a later one too.
        std = np.sqrt(diagonal(covariance))
        for item in np.flatnonzero(then_missing.any(axis=1)).tolist():
            lacking = np.flatnonzero(then_missing[item])
            here = nodes.of_item(item)
            later = slice(here.stop, None)
            rho = divide(covariance[lacking, item], std[lacking, item, None] * std[lacking], 0.0)
            powers = rho[:, None].repeat(self.n_terms - 1, axis=1).cumprod(axis=1)
            right = series[lacking, 1:, later] * powers[..., nodes.owner[later]]
            left = series[lacking, 1:, here] * weights[:, lacking, None, None]
            left = left.reshape(len(weights), -1, left.shape[-1])
            sums.tables[:, here, later] += left.mT @ right.reshape(-1, right.shape[-1])


def _precision(matrix: Floats, continuous: Ints) -> Floats:
    """Return the inverse of a correlation matrix, after its eigenvalues are raised to a floor.

    Linear combinations of the ``continuous`` items that have almost no variance, such as the sum of
    a nominal column's dummies, are first projected out of ``matrix`` (p, p). The floored matrix is
    rescaled to a unit diagonal before it is inverted.
    """
    # A column's dummies have a constant sum, with which polyserials seem to correlate a little.
    values, vectors = np.linalg.eigh(matrix[continuous[:, None], continuous])
    constant = np.zeros((len(matrix), np.count_nonzero(values < _FLOOR)))
    constant[continuous] = vectors[:, values < _FLOOR]
    varying = np.eye(len(matrix)) - constant @ constant.T
    values, vectors = np.linalg.eigh(varying @ matrix @ varying)
    return np.linalg.inv(to_correlation(vectors * np.maximum(values, _FLOOR) @ vectors.T))


def _add_rows(sums: Sums, weights: Floats, numbers: Floats, probabilities: Floats) -> None:
    """Add rows' weighted counts, sums and cross-products to the statistics ``sums``, in place.

    ``weights`` are (batch, row), ``numbers`` (row, c) are the continuous items' values, and
    ``probabilities`` (row, N) those of every item's categories or grid points.
    """
    sums.n += weights.sum(axis=1)
    sums.first += weights @ numbers
    sums.second += (numbers.T * weights[:, None]) @ numbers
    sums.counts += weights @ probabilities
    sums.tables += (probabilities.T * weights[:, None]) @ probabilities
