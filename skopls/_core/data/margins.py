"""What each item shows on its own: shares, thresholds, mean and spread."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats, Ints, divide, select
from ..normal import log_density
from .answers import Answers
from .tables import one_way


@dataclass(frozen=True)
class Margins:
    """The marginal distributions of p items with up to K categories."""

    cuts: Floats  # (..., p, K + 1) thresholds from -inf to inf; an unused category has no width.
    shares: Floats  # (..., p, K)
    mean: Floats  # (..., p)
    std: Floats  # (..., p) with n - 1 in the divisor; NaN for an item that does not vary.

    def __getitem__(self, index: Any) -> "Margins":
        """Select along the leading axes: samples of a batch, then items."""
        return select(self, index)

    def flat(self) -> "Margins":
        """Merge the batch and item axes."""
        return Margins(*(field.reshape(-1, *field.shape[2:]) for field in vars(self).values()))

    def category_means(self) -> Floats:
        """Return E[X* | category], with 0 for an unused category."""
        density = np.exp(log_density(self.cuts))
        return divide(density[..., :-1] - density[..., 1:], self.shares, 0.0)

    def kept_variance(self) -> Floats:
        """Return Var(E[X* | category]): the share of each item's variance that categories keep."""
        means = self.category_means()
        return (self.shares * means * means).sum(axis=-1)

    def nearest_used(self) -> Ints:
        """Map each category to the nearest that somebody chose; on a tie, the more central."""
        rank = np.arange(self.shares.shape[-1])
        off_centre = np.abs(self.category_means()) / 100  # Under one rank, so it only breaks ties.
        distance = np.abs(rank[:, None] - rank) + off_centre[..., None, :]
        return np.where(self.shares[..., None, :] > 0, distance, np.inf).argmin(axis=-1)


def estimate_margins(answers: Answers, weights: Floats | None, *, fill: bool = False) -> Margins:
    """Estimate the margins for each row of frequency ``weights`` (batch, n).

    With ``fill``, the spread is that of an item whose gaps hold its mean.
    """
    counts = one_way(answers.codes, answers.points.shape[1], weights)
    total = counts.sum(axis=-1)
    shares = divide(counts, total[..., None], 0.0)
    mean = (shares * answers.points).sum(axis=-1)
    variance = (shares * (answers.points - mean[..., None]) ** 2).sum(axis=-1)
    continuous = np.flatnonzero(answers.continuous).tolist()
    for item, numbers in zip(continuous, answers.numbers, strict=True):
        share = divide(answers.answered(item, weights), total[:, item, None], 0.0)
        # Measuring from one of the answers gives a constant item a variance of exactly 0.
        origin = numbers[share.argmax(axis=-1)]
        offsets = numbers - origin[:, None]
        shift = np.vecdot(share, offsets)
        mean[:, item] = origin + shift
        variance[:, item] = np.vecdot(share, (offsets - shift[:, None]) ** 2)
    # Fractional weights can leave an item fewer than two effective answers.
    size = total
    if fill:
        size = np.full((1, 1), answers.n_rows) if weights is None else weights.sum(axis=1)[:, None]
    variance = divide(variance * total, np.maximum(size - 1, size / 2))
    return Margins(_cuts(shares), shares, mean, np.sqrt(np.where(variance > 0, variance, np.nan)))


def _cuts(shares: Floats) -> Floats:
    """Return the normal quantiles of cumulated shares (section 3), each from its nearer tail."""
    none = np.zeros((*shares.shape[:-1], 1))
    below = np.concatenate([none, shares], axis=-1).cumsum(axis=-1)
    above = np.concatenate([none, shares[..., ::-1]], axis=-1).cumsum(axis=-1)[..., ::-1]
    tail = ndtri(np.minimum(below, above))
    return np.where(below < above, tail, -tail)
