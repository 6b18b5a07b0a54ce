"""Resamples as frequency weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from ..arrays import Bools, Floats, Ints

_MAX_GROUPS = 1000  # The jackknife leaves out groups of respondents when there are more.
# Respondents are listed to draw from, unless they are this many and this many times the rows.
_MOST_LISTED = 10**5
_MOST_PER_ROW = 100


def to_effective_size(weights: Floats) -> Floats:
    """Rescale survey weights to sum to Kish's effective sample size."""
    weights = weights / weights.max()
    return weights * (weights.sum() / (weights * weights).sum())


@dataclass(frozen=True)
class Population:
    """The rows to resample: how many respondents each stands for, and their survey weights."""

    frequencies: Floats  # (n,) whole numbers.
    survey_weights: Floats | None  # (n,)
    clusters: Ints | None = None  # (n,) numbered from 0. Whole clusters are then drawn.

    @cached_property
    def _units(self) -> Floats:
        """How many times each row, or each cluster, can be drawn."""
        return self.frequencies if self.clusters is None else np.ones(self.clusters.max() + 1)

    @property
    def n_clusters(self) -> int | None:
        """The number of clusters, if they are drawn in place of rows."""
        return None if self.clusters is None else len(self._units)

    @property
    def n_groups(self) -> int:
        """The number of jackknife samples."""
        return int(min(self._units.sum(), _MAX_GROUPS))

    def n_drawn(self, size: int) -> int:
        """Return the respondents, or the clusters of average size, that make up ``size``."""
        return max(round(size * self._units.sum() / self.frequencies.sum()), 1)

    def resamples(self, seed: int, numbers: Sequence[int], size: int | None = None) -> Floats:
        """Return weights (resample, n), of ``size`` respondents or else of as many as there are.

        Each resample has its own stream, whoever computes it.
        """
        n_rows = len(self._units)
        total = int(self._units.sum())
        n_drawn = total if size is None else self.n_drawn(size)
        streams = (np.random.default_rng([seed, number]) for number in numbers)
        if total > max(_MOST_PER_ROW * n_rows, _MOST_LISTED):
            counts = [rng.multinomial(n_drawn, self._units / total) for rng in streams]
        else:
            row = np.repeat(np.arange(n_rows), self._units.astype(np.intp))
            counts = [
                np.bincount(row[rng.integers(total, size=n_drawn)], minlength=n_rows)
                for rng in streams
            ]
        return self._weighted(np.array(counts, dtype=float))

    def permutations(self, seed: int, membership: Bools, strata: Ints, numbers: range) -> Floats:
        """Deal the respondents anew into the G groups (G, n), and return weights (number, n).

        Each group keeps its number of respondents in each of the ``strata`` (n,). Numbers G k to
        G k + G - 1 are the groups of permutation k.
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
                    groups[group, rows] = dealt = rng.multivariate_hypergeometric(left, size)
                    left -= dealt
                groups[-1, rows] = left
            counts += [groups[number % n_groups] for number in wanted]
        return self._weighted(np.array(counts))

    def jackknife(self, groups: range) -> Floats:
        """Return weights (group, n). Respondents are dealt to the groups in turn."""
        borders = np.concatenate([[0], self._units.cumsum()])
        dealt = (borders - np.array(groups)[:, None] - 1) // self.n_groups
        return self._weighted(self._units - np.diff(dealt))

    def _weighted(self, counts: Floats) -> Floats:
        """Turn how often each unit was drawn into row weights that sum to the effective n."""
        if self.clusters is not None:
            counts = counts[:, self.clusters] * self.frequencies
        if self.survey_weights is None:
            return counts
        weights = counts * self.survey_weights
        return weights * (weights.sum(axis=1) / (weights @ self.survey_weights))[:, None]
