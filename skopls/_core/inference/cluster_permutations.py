"""Permutations of group labels that keep the dependence within clusters.

A cluster that lies in one group changes groups as a whole. In a cluster that spans several groups,
the labels are shuffled among its own respondents.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy.special import gammaln

from ..arrays import Bools, Floats, Ints
from .resampling import Population

# The range of the intraclass correlation of a row's influence on an estimate. Surveys of teams and
# classes seldom pass 0.3.
_INTRACLASS = np.array([0.0, 0.5])
_COUNTLESS = 1e12  # More distinct permutations than anyone draws.


@dataclass(frozen=True)
class ClusterPermutations:
    """The random reassignments of clustered rows to groups.

    Attributes
    ----------
    population : Population
        The rows with their weights, and without clusters.
    groups, clusters : ndarray of shape (n_rows,)
        Each row's observed group and its cluster, both numbered from 0 without gaps.
    strata : ndarray of shape (n_rows,)
        Within a cluster, only rows of the same stratum exchange their labels.
    """

    population: Population
    groups: Ints
    clusters: Ints
    strata: Ints

    @cached_property
    def _counts(self) -> Floats:
        """The number of respondents (n_groups, n_clusters) in each group and cluster."""
        return self._tabulate(self.population.frequencies)

    @cached_property
    def is_whole(self) -> Bools:
        """A mask (n_clusters,) of the clusters whose rows all belong to one group."""
        return np.count_nonzero(self._counts, axis=0) == 1

    @cached_property
    def _whole_groups(self) -> Ints:
        """The observed group of each cluster whose rows all belong to one group."""
        return self._counts[:, self.is_whole].argmax(axis=0)

    @cached_property
    def _cells(self) -> Ints:
        """Each row's combination of cluster and stratum, as one number."""
        return self.clusters * (self.strata.max() + 1) + self.strata

    @property
    def n_distinct(self) -> int:
        """The number of distinct assignments to groups, capped at `_COUNTLESS`.

        Its inverse is the smallest possible p-value.
        """
        n_whole = np.bincount(self._whole_groups, minlength=len(self._counts))
        log_count = _log_multinomial(n_whole[:, None])
        if self.is_whole.all():  # Groups of equally many clusters can swap, which changes no test.
            log_count -= gammaln(np.bincount(n_whole) + 1).sum()
        else:
            log_count += _log_multinomial(self._counts[:, ~self.is_whole])
        return round(np.exp(min(log_count, np.log(_COUNTLESS))))

    def row_weights(self, seed: int, numbers: range) -> Floats:
        """Return the row weights (len(numbers), n_rows) of groups under random permutations.

        Number ``k * n_groups + g`` stands for group g of permutation k.
        """
        n_groups = len(self._counts)
        frequencies = self.population.frequencies
        in_whole = self.is_whole[self.clusters]
        place = (np.cumsum(self.is_whole) - 1)[self.clusters[in_whole]]
        counts = np.zeros((len(numbers), len(frequencies)))
        for row, number in enumerate(numbers):
            permutation, group = divmod(number, n_groups)
            is_assigned = self._permute_whole(seed, permutation)[place] == group
            counts[row, in_whole] = is_assigned * frequencies[in_whole]
        if not in_whole.all():
            counts[:, ~in_whole] = self._permute_within(seed, numbers, ~in_whole)
        return self.population.row_weights(counts)

    def repeats(self, seed: int, n_permutations: int) -> dict[int, Ints]:
        """Find the permutations that reproduce the observed groups, perhaps in another order.

        Returns
        -------
        dict
            By such a permutation's number, the observed group (n_groups,) that each group equals.
        """
        repeats: dict[int, Ints] = {}
        for permutation in range(n_permutations if self.is_whole.all() else 0):
            permuted = self._permute_whole(seed, permutation)
            source = np.empty(len(self._counts), dtype=np.intp)
            source[permuted] = self._whole_groups
            if (source[permuted] == self._whole_groups).all():
                repeats[permutation] = source
        return repeats

    def spread_ratios(self, seed: int, n_permutations: int, is_complete: Bools) -> Floats:
        """Return the observed split's standard error over that of each permuted split.

        Clusters of unequal sizes make some splits more precise than others. A permutation test
        holds its level only if it scales their differences by these ratios, which are 1 for equal
        clusters. A ratio depends on the intraclass correlation, and on whether the rows that are
        not ``is_complete`` (n_rows,) count, so the largest that is plausible is taken.

        Returns
        -------
        ndarray of shape (n_permutations,)
        """
        complete = self._tabulate(self.population.frequencies * is_complete)
        tables = np.array([self._counts, complete])
        observed = _variance_of_differences(tables)
        totals = tables[..., self.is_whole].sum(axis=1, keepdims=True)
        every_group = np.arange(len(self._counts))[:, None]
        ratios = np.empty(n_permutations)
        for permutation in range(n_permutations):
            is_assigned = self._permute_whole(seed, permutation) == every_group
            tables[..., self.is_whole] = is_assigned * totals
            ratios[permutation] = (observed / _variance_of_differences(tables)).max()
        return np.sqrt(ratios)

    def _tabulate(self, weights: Floats) -> Floats:
        """Sum row weights (n_rows,) by group and cluster."""
        table = np.zeros((self.groups.max() + 1, self.clusters.max() + 1))
        np.add.at(table, (self.groups, self.clusters), weights)
        return table

    def _permute_whole(self, seed: int, permutation: int) -> Ints:
        """Return the permuted group of each cluster whose rows all belong to one group."""
        return np.random.default_rng([seed, permutation, 1]).permutation(self._whole_groups)

    def _permute_within(self, seed: int, numbers: range, rows: Bools) -> Floats:
        """Shuffle the labels of these ``rows`` within their clusters.

        Returns how many of each row's respondents (len(numbers), n_marked_rows) fall in each
        sample.
        """
        n_groups = len(self._counts)
        groups, cells = self.groups[rows], self._cells[rows]
        frequencies = self.population.frequencies[rows]
        if (frequencies != 1).any():
            membership = groups == np.arange(n_groups)[:, None]
            return Population(frequencies, None).permutations(seed, membership, cells, numbers)
        # With one respondent in each row, one sort does that for thousands of clusters.
        in_order = groups[np.argsort(cells, kind="stable")]
        permuted = np.empty_like(groups)
        counts = []
        for permutation, wanted in groupby(numbers, lambda number: number // n_groups):
            keys = np.random.default_rng([seed, permutation]).random(len(cells))
            permuted[np.lexsort((keys, cells))] = in_order
            counts += [permuted == number % n_groups for number in wanted]
        return np.array(counts, dtype=float)


def _log_multinomial(counts: Floats | Ints) -> float:
    """Return the log of the number of ways to split each column's total into its counts."""
    return float(gammaln(counts.sum(axis=0) + 1).sum() - gammaln(counts + 1).sum())


def _variance_of_differences(counts: Floats) -> Floats:
    """Return the variance of the groups' means about their average, under a random-effects model.

    ``counts`` has the shape (..., n_groups, n_clusters), and the result (..., 2), with one variance
    for each of the `_INTRACLASS` correlations.
    """
    sizes = np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    shares = counts / sizes
    between = ((shares - shares.mean(axis=-2, keepdims=True)) ** 2).sum(axis=(-2, -1))
    within = (1 - 1 / counts.shape[-2]) * (1 / sizes).sum(axis=(-2, -1))
    return between[..., None] * _INTRACLASS + within[..., None] * (1 - _INTRACLASS)
