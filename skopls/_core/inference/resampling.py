"""Bootstrap resamples, permutations and jackknife samples, each as a vector of row weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from ..arrays import Bools, Floats, Ints

_MAX_JACKKNIFE = 1000  # With more units than this, the jackknife deletes several at a time.
# A resample is drawn from a list of all respondents, unless frequency weights make that list longer
# than both of these limits. It is then drawn from a multinomial distribution over the rows.
_MOST_LISTED = 10**5
_MOST_PER_ROW = 100


def to_effective_size(weights: Floats) -> Floats:
    """Rescale survey weights so that they sum to Kish's effective sample size."""
    weights = weights / weights.max()
    return weights * (weights.sum() / (weights * weights).sum())


@dataclass(frozen=True)
class Population:
    """The rows from which samples are drawn. The sampling unit is a respondent, or a cluster.

    Attributes
    ----------
    frequencies : ndarray of shape (n_rows,)
        The whole number of respondents that each row stands for.
    survey_weights : ndarray of shape (n_rows,) or None
        The sampling weight that a row keeps whenever it is drawn.
    clusters : ndarray of shape (n_rows,) or None
        Each row's cluster, numbered from 0 without gaps.
    among : boolean ndarray of shape (n_all_clusters,) or None
        If these rows are one group of a larger survey, which of that survey's clusters they occupy.
        Groups that are resampled with the same seed then draw their shared clusters together.
    """

    frequencies: Floats
    survey_weights: Floats | None
    clusters: Ints | None = None
    among: Bools | None = None

    @cached_property
    def _units(self) -> Floats:
        """The number of sampling units that each row, or each cluster, stands for."""
        return self.frequencies if self.clusters is None else np.ones(self.clusters.max() + 1)

    @property
    def n_clusters(self) -> int | None:
        """The number of clusters, or None if respondents are drawn one by one."""
        return None if self.clusters is None else len(self._units)

    @property
    def n_effective_clusters(self) -> float:
        """Kish's effective number of clusters, which is smaller the more their sizes differ."""
        assert self.clusters is not None
        weights = self.frequencies * (1 if self.survey_weights is None else self.survey_weights)
        return float(to_effective_size(np.bincount(self.clusters, weights).astype(float)).sum())

    @property
    def n_groups(self) -> int:
        """The number of jackknife samples."""
        return int(min(self._units.sum(), _MAX_JACKKNIFE))

    def n_drawn(self, size: int) -> int:
        """Return the number of sampling units that hold ``size`` respondents on average."""
        return max(round(size * self._units.sum() / self.frequencies.sum()), 1)

    def resamples(self, seed: int, numbers: Sequence[int], size: int | None = None) -> Floats:
        """Draw samples with replacement, and return their row weights.

        Parameters
        ----------
        seed : int
            With a sample's number it starts that sample's own random stream, so the result does
            not depend on how the samples are divided into batches.
        numbers : sequence of int
            The samples to draw.
        size : int, optional
            The number of respondents in each sample. By default, as many as there are.

        Returns
        -------
        ndarray of shape (len(numbers), n_rows)
        """
        n_rows = len(self._units)
        total = int(self._units.sum())
        n_drawn = total if size is None else self.n_drawn(size)
        streams = (np.random.default_rng([seed, number]) for number in numbers)
        if self.among is not None:
            counts = [_draw_among(rng, self.among, n_drawn) for rng in streams]
        elif total > max(_MOST_PER_ROW * n_rows, _MOST_LISTED):
            counts = [rng.multinomial(n_drawn, self._units / total) for rng in streams]
        else:
            row = np.repeat(np.arange(n_rows), self._units.astype(np.intp))
            counts = [
                np.bincount(row[rng.integers(total, size=n_drawn)], minlength=n_rows)
                for rng in streams
            ]
        return self.row_weights(np.array(counts, dtype=float))

    def permutations(self, seed: int, membership: Bools, strata: Ints, numbers: range) -> Floats:
        """Reassign the respondents to groups at random, and return the groups' row weights.

        Parameters
        ----------
        seed : int
            With a permutation's number it starts that permutation's own random stream.
        membership : boolean ndarray of shape (n_groups, n_rows)
            The observed groups.
        strata : ndarray of shape (n_rows,)
            Each group keeps its number of respondents in each stratum.
        numbers : range
            The samples to return. Sample ``k * n_groups + g`` is group g of permutation k.

        Returns
        -------
        ndarray of shape (len(numbers), n_rows)
        """
        n_groups = len(membership)
        observed = (membership * self.frequencies).astype(np.int64)
        by_stratum = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
        sizes = [observed[:, rows].sum(axis=1) for rows in by_stratum]
        counts = []
        for permutation, wanted in groupby(numbers, lambda number: number // n_groups):
            rng = np.random.default_rng([seed, permutation])
            groups = np.zeros(observed.shape)
            for rows, group_sizes in zip(by_stratum, sizes, strict=True):
                left = self.frequencies[rows].astype(np.int64)
                for group, size in enumerate(group_sizes[:-1]):
                    groups[group, rows] = assigned = rng.multivariate_hypergeometric(left, size)
                    left -= assigned
                groups[-1, rows] = left
            counts += [groups[number % n_groups] for number in wanted]
        return self.row_weights(np.array(counts))

    def jackknife(self, groups: range) -> Floats:
        """Return the row weights (len(groups), n_rows) of these jackknife samples.

        Sample g deletes every sampling unit whose position is g modulo `n_groups`.
        """
        borders = np.concatenate([[0], self._units.cumsum()])
        n_deleted = (borders - np.array(groups)[:, None] - 1) // self.n_groups
        return self.row_weights(self._units - np.diff(n_deleted))

    def row_weights(self, counts: Floats) -> Floats:
        """Turn counts of the units drawn (n_samples, n_units) into weights (n_samples, n_rows).

        Each sample's weights sum to its effective size.
        """
        if self.clusters is not None:
            counts = counts[:, self.clusters] * self.frequencies
        if self.survey_weights is None:
            return counts
        weights = counts * self.survey_weights
        return weights * (weights.sum(axis=1) / (weights @ self.survey_weights))[:, None]


def _draw_among(rng: np.random.Generator, among: Bools, n_drawn: int) -> Ints:
    """Return how often each cluster marked in ``among`` occurs in a resample of ``n_drawn``.

    Clusters are drawn from the whole survey, and the unmarked ones are skipped. Taken alone, that
    is an ordinary cluster bootstrap. Two groups that use the same random stream are independent if
    they share no cluster, and draw alike if they share all.
    """
    drawn = np.empty(0, dtype=np.intp)
    while len(drawn) < n_drawn:
        candidates = rng.integers(len(among), size=len(among))
        drawn = np.append(drawn, candidates[among[candidates]])
    return np.bincount(drawn[:n_drawn], minlength=len(among))[among]
