"""The predictors of the flexible forecast: the blocks' scores, and step functions of the items.

A step is the 0/1 indicator of an item's score being above a cut. Where an answer is missing, each
term takes its conditional expectation under a normal model of all the items' scores.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import MEMORY, Bools, Floats, Ints, chunks, diagonal

_FIFTHS = np.array([0.2, 0.4, 0.6, 0.8])  # The quantiles at which a continuous item is cut.
_LEAST_VARIANCE = 1e-3  # Of a missing answer's underlying value, given the others.


class Filled(NamedTuple):
    """The items' scores, with each missing one replaced by its conditional expectation."""

    mean: Floats  # (p, n)
    variance: Floats  # (p, n) 0 for an answer that was given.
    of_sum: Floats  # (n,) the variance that the missing ones leave in a weighted sum.


def reference_levels(
    nominal: Sequence[Ints], std: Floats, correlation: Floats
) -> tuple[Floats, Floats]:
    """Express the dummy of each nominal column's reference level by the column's other dummies.

    A column's centred dummies add up to 0, so the reference level's is minus the sum of the others.

    Parameters
    ----------
    nominal : sequence of ndarray
        For each of r nominal columns, the places of its dummies among the p items.
    std : ndarray of shape (p,)
        The items' standard deviations.
    correlation : ndarray of shape (p, p)
        The items' correlations.

    Returns
    -------
    weights : ndarray of shape (r, p)
        They turn the standardized items into the standardized reference dummies.
    reference_std : ndarray of shape (r,)
        The reference dummies' standard deviations.
    """
    weights = np.zeros((len(nominal), len(std)))
    for column, dummies in enumerate(nominal):
        weights[column, dummies] = -std[dummies]
    reference_std = np.sqrt(np.vecdot(weights @ correlation, weights))
    return weights / reference_std[:, None], reference_std


def append_references(scores: Floats, weights: Floats) -> Floats:
    """Extend the item scores (p, n) by the r reference dummies that ``weights`` (r, p) give."""
    references = [row[row != 0] @ scores[row != 0] for row in weights]
    return np.vstack([scores, *references]) if references else scores


def score_precision(correlation: Floats, kept: Floats, n: float) -> Floats:
    """Return the regularized inverse covariance matrix (p, p) of the items' scores.

    An item's score keeps the share ``kept`` (p,) of its underlying variable's variance. To first
    order, two scores have the covariance kept_i kept_j r_ij, where r is ``correlation`` (p, p).
    The covariances are shrunk by p / (p + n) toward 0, against sampling noise.
    """
    covariance = correlation * np.outer(kept, kept) * n / (n + len(kept))
    np.fill_diagonal(covariance, kept)
    return np.linalg.inv(covariance)


def fill_in(scores: Floats, precision: Floats, slopes: Floats) -> Filled:
    """Impute missing scores by their conditional means under a multivariate normal.

    For the missing items M of a row z, the covariance is K_MM^-1 and the mean is -K_MM^-1 (K z)_M.

    Parameters
    ----------
    scores : ndarray of shape (p, n)
        Centred scores, with NaN for a missing answer.
    precision : ndarray of shape (p, p)
        K, the inverse of their covariance matrix.
    slopes : ndarray of shape (p,)
        The weights of the sum whose conditional variance is returned as ``of_sum``.
    """
    missing = np.isnan(scores)
    filled = Filled(np.nan_to_num(scores), np.zeros(scores.shape), np.zeros(scores.shape[1]))
    counts = missing.sum(axis=0)
    for count in np.unique(counts[counts > 0]).tolist():
        alike = np.flatnonzero(counts == count)
        for part in chunks(len(alike), max(count * count, len(scores)), MEMORY):
            rows = alike[part]
            items = np.nonzero(missing[:, rows].T)[1].reshape(len(rows), count)
            covariance = np.linalg.inv(precision[items[:, :, None], items[:, None]])
            gradient = np.take_along_axis(filled.mean[:, rows].T @ precision, items, axis=1)
            filled.mean[items, rows[:, None]] = -np.vecdot(covariance, gradient[:, None])
            filled.variance[items, rows[:, None]] = diagonal(covariance)
            missing_slopes = slopes[items]
            filled.of_sum[rows] = np.vecdot(
                missing_slopes, np.vecdot(covariance, missing_slopes[:, None])
            )
    return filled


@dataclass(frozen=True)
class Steps:
    """A set of s step functions, each the 0/1 indicator that an item's score is above a cut."""

    items: Ints  # (s,)
    cuts: Floats  # (s,)
    shares: Floats  # (s,) of the answers above each cut.
    slopes: Floats  # (s,) of each step's regression on its item's score.

    @classmethod
    def of(cls, scores: Floats, weights: Floats, is_discrete: Bools, is_cut: Bools) -> "Steps":
        """Return the step functions of the items that ``is_cut`` (p,) marks.

        A discrete item is cut after each of its answers but the highest, and any other item at its
        weighted quintiles. ``scores`` is (p, n) with NaN for a missing answer, and ``weights`` (n,)
        are those of the rows.
        """
        steps = []
        for item, values in enumerate(scores):
            given = ~np.isnan(values)
            levels, places = np.unique(values[given], return_inverse=True)
            shares = np.bincount(places, weights[given]) / weights[given].sum()
            last = np.arange(len(levels) - 1 if is_cut[item] else 0)
            if not is_discrete[item]:
                last = np.intersect1d(last, np.searchsorted(shares.cumsum(), _FIFTHS - 1e-9))
            centred = levels - shares @ levels
            slopes = -(shares * centred).cumsum() / (shares @ centred**2)
            steps.append([0 * last + item, levels[last], 1 - shares.cumsum()[last], slopes[last]])
        items, *others = np.hstack(steps)
        return cls(items.astype(np.intp), *others)

    def __call__(self, mean: Floats, variance: Floats, kept: Floats) -> Floats:
        """Return the centred values (s, n) of the step functions, for n rows.

        ``mean`` and ``variance`` (p, n) are the imputed item scores of `fill_in`. ``kept`` (p,) is
        the share of each underlying variable's variance that its item's score keeps.

        For a missing answer, a step is the probability that the answer lies above the cut.
        """
        steps = (mean[self.items] > self.cuts[:, None]).astype(float)
        step, row = np.nonzero((variance > 0)[self.items])
        item = self.items[step]
        # The underlying variable moves by 1 / kept for each unit of its score's expectation.
        explained = (kept[item] - variance[item, row]) / kept[item] ** 2
        std = np.sqrt(np.maximum(1 - explained, _LEAST_VARIANCE))
        steps[step, row] = ndtr((mean[item, row] / kept[item] + ndtri(self.shares)[step]) / std)
        steps -= self.shares[:, None]
        return steps
