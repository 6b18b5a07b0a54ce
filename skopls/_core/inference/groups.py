"""Tests of differences between independent groups, and the statistics of MICOM."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, stdtr, stdtrit

from ..arrays import Floats, divide


def welch(estimates: Floats, variances: Floats, sizes: Floats, level: float) -> dict[str, Floats]:
    """Compare two groups' ``estimates`` (2, k), with Satterthwaite's degrees of freedom."""
    difference, total = estimates[0] - estimates[1], variances.sum(axis=0)
    freedom = divide(total**2, (variances**2 / (sizes[:, None] - 1)).sum(axis=0))
    std_error = np.sqrt(total)
    margin = stdtrit(freedom, (1 + level) / 2) * std_error
    return {
        "difference": difference,
        "std_error": std_error,
        "ci_lower": difference - margin,
        "ci_upper": difference + margin,
        "p_value": 2 * stdtr(freedom, -divide(np.abs(difference), std_error)),
    }


def holm(p_values: Floats) -> Floats:
    """Adjust p-values for their number, by Holm's (1979) steps."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    remaining = (~np.isnan(p_values)).sum() - np.arange(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * remaining), 1.0)
    return adjusted


def wald(estimates: Floats, draws: Sequence[Floats]) -> list[float]:
    """Test that all groups' ``estimates`` (group, k) are equal: chi-squared, its df and p."""
    n_groups, k = estimates.shape
    statistic, freedom = np.nan, (n_groups - 1) * k
    if min(map(len, draws)) > k + 2:
        # The inverse of a covariance from B draws is too large by (B - 1) / (B - k - 2).
        precisions = np.array(
            [
                np.linalg.pinv(np.atleast_2d(np.cov(d.T))) * (len(d) - k - 2) / (len(d) - 1)
                for d in draws
            ]
        )
        pulls = np.vecdot(precisions, estimates[:, None]).sum(axis=0)
        apart = estimates - np.linalg.pinv(precisions.sum(axis=0)) @ pulls
        statistic = float(np.einsum("gi,gij,gj->", apart, precisions, apart))
    return [statistic, freedom, chdtrc(freedom, statistic)]


def composite_agreement(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """Return the correlation (..., m) of each latent's composites under two sets of weights."""
    own, other = correlation @ first, correlation @ second
    variances = (first * own).sum(axis=-2) * (second * other).sum(axis=-2)
    return (first * other).sum(axis=-2) / np.sqrt(variances)


def score_moments(scores: Floats, weights: Floats) -> Floats:
    """Return the mean and log variance (sample, 2, m) of ``scores`` (m, n), which may be NaN."""
    given, scores = ~np.isnan(scores), np.nan_to_num(scores)
    n = weights @ given.T
    mean = divide(weights @ scores.T, n)
    variance = divide(weights @ (scores * scores).T - n * mean * mean, n - 1)
    return np.stack([mean, np.log(np.where(variance > 0, variance, np.nan))], axis=1)
