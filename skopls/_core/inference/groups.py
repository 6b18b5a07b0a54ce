"""Tests of differences between groups and between levels, and the statistics of MICOM."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from ..arrays import Bools, Floats, diagonal, divide, outer
from ..correlation.polychoric import mehler_basis
from ..correlation.repair import ROUNDING
from ..data.margins import Margins

MIN_LEVEL = 5  # With fewer respondents, a bootstrap cannot tell the variance of a level's effect.
# The terms of Mehler's series for the covariance of two items' scores. Two yes/no items are the
# worst case: their correlation is then 0.001 too low at rho = 0.8, and 0.025 at 0.95.
_SCORE_TERMS = 12
_LEAST_UNEXPLAINED = 0.1  # A floor, as effects that offset another's can explain over 1.
P_ROUNDING = 1e-12  # A p-value of exactly alpha rejects, though 1 - 0.95 is not quite 0.05.


def welch(estimates: Floats, variances: Floats, sizes: Floats, level: float) -> dict[str, Floats]:
    """Compare two independent groups by Welch's t-test.

    Parameters
    ----------
    estimates, variances : ndarray of shape (2, k)
        Each group's estimates, and their sampling variances.
    sizes : ndarray of shape (2,)
        The number of independent units from which each group's variances were estimated.
    level : float
        The coverage of the intervals.

    Returns
    -------
    dict
        The columns of `t_test`.
    """
    df = satterthwaite_df(variances, sizes)
    return t_test(estimates[0] - estimates[1], variances.sum(axis=0), df, level)


def satterthwaite_df(variances: Floats, sizes: Floats) -> Floats:
    """Return the degrees of freedom (k,) of a sum of independent ``variances`` (n_groups, k)."""
    return divide(variances.sum(axis=0) ** 2, (variances**2 / (sizes[:, None] - 1)).sum(axis=0))


def t_test(difference: Floats, variance: Floats, df: Floats, level: float) -> dict[str, Floats]:
    """Return differences (k,) with their standard errors, intervals and two-sided p-values."""
    std_error = np.sqrt(variance)
    margin = stdtrit(df, (1 + level) / 2) * std_error
    return {
        "difference": difference,
        "std_error": std_error,
        "ci_lower": difference - margin,
        "ci_upper": difference + margin,
        "p_value": 2 * stdtr(df, -divide(np.abs(difference), std_error)),
    }


def hotelling(estimates: Floats, draws: Sequence[Floats], df_error: float) -> list[float]:
    """Test that dependent groups have equal estimates, by Hotelling's T-squared.

    Parameters
    ----------
    estimates : ndarray of shape (n_groups, k)
        Each group's estimates.
    draws : sequence of n_groups ndarrays of shape (n_resamples, k)
        Their bootstrap draws, in which each row comes from the same resample.
    df_error : float
        The degrees of freedom of the draws' covariance.

    Returns
    -------
    list of float
        The statistic, its degrees of freedom and the p-value. The test is NaN if there are too few
        draws or degrees of freedom to estimate the covariance.
    """
    contrasts = np.diff(estimates, axis=0).ravel()
    df = len(contrasts)
    if not df or len(draws[0]) <= df + 2 or df_error < df:
        return [np.nan, df, np.nan]
    statistic = float(contrasts @ _precision(np.hstack(list(np.diff(draws, axis=0)))) @ contrasts)
    df_left = df_error - df + 1
    return [statistic, df, fdtrc(df, df_left, statistic * df_left / (df_error * df))]


def holm(p_values: Floats) -> Floats:
    """Return p-values (k,) adjusted by Holm's (1979) step-down method. NaN is not counted."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(p_values))
    remaining = (~np.isnan(p_values)).sum() - np.arange(len(p_values))
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * remaining), 1.0)
    return adjusted


def _precision(draws: Floats) -> Floats:
    """Return the unbiased estimate of the inverse covariance matrix, from draws (n_draws, k)."""
    n_draws, k = draws.shape
    return np.linalg.pinv(np.atleast_2d(np.cov(draws.T))) * (n_draws - k - 2) / (n_draws - 1)


def composite_agreement(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """Return MICOM's c (..., m): the correlation of each composite under two sets of weights.

    The weights have the shape (..., n_items, m), and the items' ``correlation`` (n_items, n_items).
    """
    with_first = correlation @ first
    with_second = correlation @ second
    variances = (first * with_first).sum(axis=-2) * (second * with_second).sum(axis=-2)
    return (first * with_second).sum(axis=-2) / np.sqrt(variances)


def score_moments(scores: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the weighted means and log variances (n_samples, m) of the scores.

    ``scores`` has the shape (m, n_rows), and may hold NaN. ``weights`` has (n_samples, n_rows).
    """
    n = weights @ ~np.isnan(scores).T
    scores = np.nan_to_num(scores)
    mean = divide(weights @ scores.T, n)
    variance = divide(weights @ (scores * scores).T - n * mean * mean, n - 1)
    return mean, np.log(np.where(variance > 0, variance, np.nan))


def completed_score_moments(
    margins: Margins, correlation: Floats, pooled: Margins, weights: Floats, ordinal: Bools
) -> tuple[Floats, Floats]:
    """Return the composites' means and log variances, from EM's margins and matrices.

    Parameters
    ----------
    margins : Margins
        Those of each of n_samples samples.
    correlation : ndarray of shape (n_samples, n_items, n_items)
        Each sample's correlation matrix.
    pooled : Margins
        Those of the pooled fit, which give each answer its value: a z-score, or for an ordinal item
        the mean of its category's underlying normal variable.
    weights : ndarray of shape (n_items, m)
        The pooled fit's outer weights.
    ordinal : boolean ndarray of shape (n_items,)
        The items that have an underlying normal variable.

    Returns
    -------
    means, log_variances : ndarray of shape (n_samples, m)
    """
    values = pooled.category_means()
    flat = margins.flat()
    basis = mehler_basis(flat.thresholds, flat.shares, _SCORE_TERMS)
    terms = np.vecdot(basis.reshape(*margins.mean.shape, *basis.shape[1:]), values[:, None])
    variance = np.vecdot(margins.shares, values * values) - terms[..., 0] ** 2

    of_numbers = np.zeros(terms.shape)
    of_numbers[..., 0] = (margins.mean - pooled.mean) / pooled.std
    of_numbers[..., 1] = np.nan_to_num(margins.std) / pooled.std
    terms = np.where(ordinal[:, None], terms, of_numbers)
    variance = np.where(ordinal, variance, of_numbers[..., 1] ** 2)

    # Mehler's expansion: a covariance is the sum of rho**k a_k b_k over k from 1.
    covariance = sum(correlation**k * outer(terms[..., k]) for k in range(1, _SCORE_TERMS))
    covariance = np.where(np.eye(len(ordinal), dtype=bool), variance[..., None], covariance)
    of_scores = (weights * (covariance @ weights)).sum(axis=-2)
    return terms[..., 0] @ weights, np.log(np.where(of_scores > 0, of_scores, np.nan))


def johansen(estimates: Floats, draws: Sequence[Floats], sizes: Floats) -> list[float]:
    """Test that independent groups have equal estimates, by Wald's test with Johansen's F.

    The statistic sums each group's squared Mahalanobis distance from the precision-weighted mean.
    Its covariances are only estimates, so Johansen's (1980) F replaces the chi-squared.

    Parameters
    ----------
    estimates : ndarray of shape (n_groups, k)
        Each group's estimates.
    draws : sequence of n_groups ndarrays of shape (n_resamples, k)
        Their bootstrap draws.
    sizes : ndarray of shape (n_groups,)
        The number of independent units in each group.

    Returns
    -------
    list of float
        The statistic, its degrees of freedom and the p-value. The test is NaN if there are too few
        draws to estimate the covariances.
    """
    n_groups, k = estimates.shape
    df = (n_groups - 1) * k
    if not k or min(map(len, draws)) <= k + 2:
        return [np.nan, df, np.nan]
    precisions = np.array([_precision(of_group) for of_group in draws])
    shares = np.linalg.pinv(precisions.sum(axis=0)) @ precisions
    deviations = estimates - np.vecdot(shares, estimates[:, None]).sum(axis=0)
    statistic = float(np.einsum("gi,gij,gj->", deviations, precisions, deviations))
    rest = np.eye(k) - shares
    traces = diagonal(rest @ rest).sum(axis=1) + diagonal(rest).sum(axis=1) ** 2
    return [statistic, df, _small_sample_p(statistic, df, (traces / (sizes - 1)).sum() / 2)]


def _small_sample_p(wald: Floats | float, df: int, uncertainty: float) -> Any:
    """Return the p-value of Wald's statistic by Johansen's F, whose A is the ``uncertainty``.

    For a single estimate in each group, that is Welch's analysis of variance.
    """
    scale = df + 2 * uncertainty - 6 * uncertainty / (df + 2)
    return fdtrc(df, df * (df + 2) / (3 * uncertainty), wald / scale)


def joint_p_value(effects: Floats, draws: Floats, sizes: Floats) -> Floats:
    """Return the p-value (...) of Wald's test that all levels of a column have the same effect.

    Parameters
    ----------
    effects : ndarray of shape (..., n_levels)
        The levels' standardized effects.
    draws : ndarray of shape (n_resamples, n_levels)
        Their bootstrap draws.
    sizes : ndarray of shape (n_levels,)
        The number of independent units at each level.
    """
    df = effects.shape[-1] - 1
    if df < 1 or len(draws) <= df + 2:
        return np.full(effects.shape[:-1], np.nan)
    differences = np.diff(effects)
    wald = np.vecdot(differences @ _precision(np.diff(draws)), differences)
    # Standardized effects vary less the more they explain, as correlations do. Under the null they
    # would not, and Wald's statistic would be smaller by the factor 1 - eta**2.
    shares = sizes / sizes.sum()
    explained = (effects - (effects @ shares)[..., None]) ** 2 @ shares
    wald = wald * np.maximum(1 - explained, _LEAST_UNEXPLAINED)
    uncertainty = ((1 - _precision_shares(draws, sizes)) ** 2 / (sizes - 1)).sum()  # Welch's A.
    return _small_sample_p(wald, df, uncertainty)


def _precision_shares(draws: Floats, sizes: Floats) -> Floats:
    """Return each level's share (n_levels,) of the summed inverse variances of the effects.

    The variances v are solved from those of the draws' pairwise differences, v_i + v_j. With two
    levels that is impossible, and the shares are those of the ``sizes``.
    """
    n_levels = len(sizes)
    covariance = np.cov(draws.T)
    of_differences = np.add.outer(diagonal(covariance), diagonal(covariance)) - 2 * covariance
    if n_levels == 2 or not of_differences.any():  # One difference cannot tell its two parts.
        return sizes / sizes.sum()
    total = of_differences.sum() / (2 * (n_levels - 1))
    variances = (of_differences.sum(axis=1) - total) / (n_levels - 2)
    precisions = 1 / np.maximum(variances, ROUNDING * total)
    return precisions / precisions.sum()


def fill_absent(draws: Floats, estimates: Floats) -> Floats:
    """Return ``draws`` (n_resamples, k) with each NaN replaced by its column's estimate (k,).

    A draw is NaN where a resample lacks a level. The other draws are moved outward, so that each
    column keeps its variance.
    """
    present = ~np.isnan(draws)
    deviations = np.where(present, draws - estimates, 0.0)
    return estimates + deviations * np.sqrt(len(draws) / np.maximum(present.sum(axis=0), 1))


def permutation_spread(estimates: Floats, sizes: Floats) -> Floats:
    """Return the statistic (n_permutations,) of the permutation test that groups are equal.

    It is the between-groups sum of squares of ``estimates`` (n_permutations, n_groups, k), weighted
    by the groups' ``sizes`` (n_groups,) and whitened by their covariance over all permutations.
    """
    mean = np.average(estimates, axis=1, weights=sizes)
    deviations = (estimates - mean[:, None]) * np.sqrt(sizes)[:, None]
    pooled = np.nan_to_num(deviations).reshape(len(deviations) * len(sizes), -1)
    precision = np.linalg.pinv(pooled.T @ pooled / len(pooled))
    spread = np.vecdot(deviations @ precision, deviations).sum(axis=1)
    return spread if estimates.shape[-1] else np.full(len(spread), np.nan)
