"""Resamples as frequency weights."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

_MAX_GROUPS = 1000  # The jackknife leaves out groups of respondents when there are more.


def to_effective_size(weights: Floats) -> Floats:
    """Rescale survey weights to sum to Kish's effective sample size."""
    weights = weights / weights.max()
    return weights * (weights.sum() / (weights * weights).sum())


@dataclass(frozen=True)
class Population:
    """The rows to resample: how many respondents each stands for, and their survey weights."""

    frequencies: Floats  # (n,) whole numbers.
    survey_weights: Floats | None  # (n,)

    @property
    def n_groups(self) -> int:
        """The number of jackknife samples."""
        return int(min(self.frequencies.sum(), _MAX_GROUPS))

    def resamples(self, seed: int, numbers: range) -> Floats:
        """Return weights (resample, n). Each resample has its own stream, whoever computes it."""
        n_rows, total = len(self.frequencies), int(self.frequencies.sum())
        streams = (np.random.default_rng([seed, number]) for number in numbers)
        if total > max(100 * n_rows, 10**5):  # Too many respondents to list.
            counts = [rng.multinomial(total, self.frequencies / total) for rng in streams]
        else:
            row = np.repeat(np.arange(n_rows), self.frequencies.astype(np.intp))
            counts = [
                np.bincount(row[rng.integers(total, size=total)], minlength=n_rows)
                for rng in streams
            ]
        return self._weighted(np.array(counts, dtype=float))

    def jackknife(self, groups: range) -> Floats:
        """Return weights (group, n). Respondents are dealt to the groups in turn."""
        borders = np.concatenate([[0], self.frequencies.cumsum()])
        dealt = (borders - np.array(groups)[:, None] - 1) // self.n_groups
        return self._weighted(self.frequencies - np.diff(dealt))

    def _weighted(self, counts: Floats) -> Floats:
        if self.survey_weights is None:
            return counts
        weights = counts * self.survey_weights
        return weights * (weights.sum(axis=1) / (weights @ self.survey_weights))[:, None]
