"""Tests of differences between independent groups, and the statistics of MICOM."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, stdtr, stdtrit

from ..arrays import Floats, divide


def welch(estimates: Floats, variances: Floats, sizes: Floats, level: float) -> dict[str, Floats]:
    """Compare two groups' ``estimates`` (2, k) by Welch's t-test, with Satterthwaite's df."""
    difference = estimates[0] - estimates[1]
    variance = variances.sum(axis=0)
    df = divide(variance**2, (variances**2 / (sizes[:, None] - 1)).sum(axis=0))
    std_error = np.sqrt(variance)
    margin = stdtrit(df, (1 + level) / 2) * std_error
    return {
        "difference": difference,
        "std_error": std_error,
        "ci_lower": difference - margin,
        "ci_upper": difference + margin,
        "p_value": 2 * stdtr(df, -divide(np.abs(difference), std_error)),
    }


def holm(p_values: Floats) -> Floats:
    """Adjust p-values for their number, by Holm's (1979) steps."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    remaining = (~np.isnan(p_values)).sum() - np.arange(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * remaining), 1.0)
    return adjusted


def wald(estimates: Floats, draws: Sequence[Floats]) -> list[float]:
    """Test that all groups' ``estimates`` (group, k) are equal: chi-squared, its df and p.

    The statistic sums each group's squared Mahalanobis distance from the precision-weighted mean.
    """
    n_groups, k = estimates.shape
    df = (n_groups - 1) * k
    if min(map(len, draws)) <= k + 2:
        return [np.nan, df, np.nan]
    precisions = np.array([_precision(own) for own in draws])
    weighted_sum = np.vecdot(precisions, estimates[:, None]).sum(axis=0)
    deviations = estimates - np.linalg.pinv(precisions.sum(axis=0)) @ weighted_sum
    statistic = float(np.einsum("gi,gij,gj->", deviations, precisions, deviations))
    return [statistic, df, chdtrc(df, statistic)]


def _precision(draws: Floats) -> Floats:
    """Invert the covariance of B draws (B, k), less the inverse's bias of (B - 1) / (B - k - 2)."""
    n_draws, k = draws.shape
    return np.linalg.pinv(np.atleast_2d(np.cov(draws.T))) * (n_draws - k - 2) / (n_draws - 1)


def composite_agreement(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """Return MICOM's c (..., m): the correlation of composites under two sets of weights."""
    with_first = correlation @ first
    with_second = correlation @ second
    variances = (first * with_first).sum(axis=-2) * (second * with_second).sum(axis=-2)
    return (first * with_second).sum(axis=-2) / np.sqrt(variances)


def score_moments(scores: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the means and log variances (sample, m) of ``scores`` (m, n), which may be NaN."""
    n = weights @ ~np.isnan(scores).T
    scores = np.nan_to_num(scores)
    mean = divide(weights @ scores.T, n)
    variance = divide(weights @ (scores * scores).T - n * mean * mean, n - 1)
    return mean, np.log(np.where(variance > 0, variance, np.nan))
