"""Moments of a multivariate normal truncated to a box, by expectation propagation (Minka 2001).

Each item's limits are replaced by a *site*, a normal factor that gives the same mean and variance.
An item's *cavity* is its marginal distribution under the prior and all the other sites.

Respondents run along the last axis, which keeps the many small updates vectorized.
"""

import numpy as np

from ..arrays import MEMORY, Floats, Ints, chunks
from ..normal import truncated_moments
from ..pls.equations import inverse
from ..pls.measurement import Composites

_RIDGE = 1e-10  # Keeps duplicate items from determining each other exactly.
_MIN_VARIANCE = 1e-7  # Keeps a site's precision from swamping its cavity's in rounding.
_TOLERANCE = 1e-8  # On the means.
# Sequential updates converge fast. With up to 80 skewed yes/no items that load 0.99, the means were
# within 1e-6 after 20 sweeps, and had met the tolerance after 60.
_MAX_SWEEPS = 60


def _with_ridge(correlation: Floats) -> Floats:
    """Shrink a correlation matrix slightly toward the identity, so that it is invertible."""
    return (1 - _RIDGE) * correlation + _RIDGE * np.eye(correlation.shape[-1])


class _Normals:
    """A multivariate normal for each row, starting at mean 0 with covariances (..., d, d, n)."""

    def __init__(self, prior: Floats) -> None:
        *batch, size, _, n_rows = prior.shape
        self.mean = np.zeros((*batch, size, n_rows))
        self.covariance = prior

    def marginal(self, k: int) -> tuple[Floats, Floats]:
        """Return the mean and variance of variable k."""
        return self.mean[..., k, :].copy(), np.maximum(self.covariance[..., k, k, :], _RIDGE / 2)

    def set_marginal(self, k: int, mean: Floats, variance: Floats) -> None:
        """Set the mean and variance of variable k, and update the others by regression on it."""
        old_mean, old_variance = self.marginal(k)
        slope = self.covariance[..., k, :, :] / old_variance[..., None, :]
        self.mean += slope * (mean - old_mean)[..., None, :]
        change = slope * (variance - old_variance)[..., None, :]
        self.covariance += slope[..., :, None, :] * change[..., None, :, :]

    def variance_of(self, weights: Floats) -> Floats:
        """Return the variance of each row's own weighted sum, from ``weights`` (d, n)."""
        with_sum = np.einsum("ijn,jn->in", self.covariance, weights)
        return np.maximum((weights * with_sum).sum(axis=0), 0.0)


def in_box(
    correlation: Floats, lower: Floats, upper: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the moments of a standard multivariate normal that is truncated to each row's box.

    Parameters
    ----------
    correlation : ndarray of shape (..., d, d)
        The correlations before truncation.
    lower, upper : ndarray of shape (..., d, n)
        The limits. Equal ones are a known value, and infinite ones a missing value.
    weights : ndarray of shape (..., d)
        The weights of a sum of the variables.

    Returns
    -------
    means : ndarray of shape (..., d, n)
        The variables' means within the box.
    variance : ndarray of shape (..., n)
        The variance of their weighted sum within the box.
    """
    *batch, size, n_rows = lower.shape
    # The rows of all samples go side by side, each with its own sample's matrix and weights.
    matrices = np.moveaxis(_with_ridge(correlation).reshape(-1, size, size), 0, -1)
    weights = weights.reshape(-1, size).T
    lower = np.moveaxis(lower, -2, 0).reshape(size, -1)
    upper = np.moveaxis(upper, -2, 0).reshape(size, -1)

    means = lower.copy()
    variance = np.zeros(lower.shape[1])
    uncertain = np.flatnonzero((lower < upper).any(axis=0))
    for part in chunks(len(uncertain), size * size, MEMORY // 8):
        rows = uncertain[part]
        samples = rows // n_rows
        box = lower.take(rows, axis=1), upper.take(rows, axis=1)
        normals = _Normals(matrices.take(samples, axis=-1))
        means[:, rows], variance[rows] = _propagate(normals, *box, weights.take(samples, axis=1))
    return np.moveaxis(means.reshape(size, *batch, n_rows), 0, -2), variance.reshape(*batch, n_rows)


def _propagate(
    normals: _Normals, lower: Floats, upper: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the means (d, n) within the limits, and the variance (n,) of the weighted sum.

    Known values are conditioned on exactly. The sites are then updated in turn, until a row
    converges or `_MAX_SWEEPS` sweeps are done. ``normals`` is modified in place.
    """
    known = lower == upper
    for k in np.flatnonzero(known.any(axis=1)).tolist():
        mean, variance = normals.marginal(k)
        normals.set_marginal(k, np.where(known[k], lower[k], mean), variance * ~known[k])
    bounded = ~known & (np.isfinite(lower) | np.isfinite(upper))
    items = np.flatnonzero(bounded.any(axis=1)).tolist()

    means = np.empty(lower.shape)
    variances = np.empty(lower.shape[1])
    active = np.arange(lower.shape[1])
    sites = np.zeros((2, *lower.shape))  # Each site's precision and shift.
    for sweeps_left in reversed(range(_MAX_SWEEPS)):
        before = normals.mean.copy()
        for k in items:
            box = lower[k, active], upper[k, active], bounded[k, active]
            sites[:, k], mean, variance = match_site(*normals.marginal(k), sites[:, k], *box)
            normals.set_marginal(k, mean, variance)
        # A row stops when it has settled, so its result does not depend on the other rows.
        moving = (np.abs(normals.mean - before).max(axis=0) > _TOLERANCE) & (sweeps_left > 0)
        if not moving.all():
            means[:, active] = normals.mean
            variances[active] = normals.variance_of(weights.take(active, axis=1))
            active = active[moving]
            sites = sites.compress(moving, axis=-1)
            normals.mean = normals.mean.compress(moving, axis=-1)
            normals.covariance = normals.covariance.compress(moving, axis=-1)
        if not len(active):
            break
    return np.clip(means, lower, upper), variances


def match_site(
    mean: Floats, variance: Floats, site: Floats, lower: Floats, upper: Floats, bounded: Floats
) -> tuple[Floats, Floats, Floats]:
    """Update one site by matching the moments of its truncated cavity distribution.

    ``mean`` and ``variance`` (n,) are the variable's marginal moments, ``site`` (2, n) holds its
    precision and shift, and ``lower`` and ``upper`` (n,) are its limits. Rows that are not
    ``bounded`` stay as they are. Returns the new site, mean and variance.
    """
    precision = np.maximum(1 / variance - site[0], 1.0)
    centre = (mean / variance - site[1]) / precision
    scale = 1 / np.sqrt(precision)
    cut_mean, cut_variance = truncated_moments((lower - centre) / scale, (upper - centre) / scale)
    floor = np.minimum(_MIN_VARIANCE, 1 / precision)
    mean = np.where(bounded, centre + scale * cut_mean, mean)
    variance = np.where(bounded, np.maximum(cut_variance / precision, floor), variance)
    site = np.array([1 / variance - precision, mean / variance - centre * precision])
    return site * bounded, mean, variance


def pooled(
    correlation: Floats, means: Floats, variances: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Combine separate evidence on correlated standard normals into posterior moments of sums.

    Parameters
    ----------
    correlation : ndarray of shape (..., d, d)
        The variables' prior correlations.
    means, variances : ndarray of shape (..., d, n)
        Each variable's posterior moments given its own evidence alone.
    weights : ndarray of shape (..., r, d)
        The weights of r sums of the variables.

    Returns
    -------
    means : ndarray of shape (..., r, n)
        The sums' means given all the evidence.
    covariances : ndarray of shape (..., r, r, n)
        Their covariances.
    """
    size, n_rows = means.shape[-2:]
    correlation = _with_ridge(correlation)
    is_uncertain = variances.any(axis=-1).reshape(-1, size).any(axis=0)
    known = np.flatnonzero(~is_uncertain)
    uncertain = np.flatnonzero(is_uncertain)
    # Variables that every row knows, such as dummies, leave all rows the same prior variances.
    with_known = correlation[..., uncertain[:, None], known]
    slopes = with_known @ inverse(correlation[..., known[:, None], known])
    prior = correlation[..., uncertain[:, None], uncertain] - slopes @ with_known.mT

    sum_means = weights[..., known] @ means[..., known, :]
    weights = weights[..., uncertain]
    sum_covariances = np.empty((*sum_means.shape[:-1], *sum_means.shape[-2:]))
    for rows in chunks(n_rows, len(uncertain) ** 2):
        normals = _Normals(np.repeat(prior[..., None], rows.stop - rows.start, axis=-1))
        normals.mean += slopes @ means[..., known, rows]
        for place, k in enumerate(uncertain.tolist()):
            # Multiply by N(seen_mean, seen_variance) / N(0, 1): the evidence without its prior.
            evidence_mean = means[..., k, rows]
            evidence_variance = variances[..., k, rows]
            mean, variance = normals.marginal(place)
            norm = evidence_variance + np.maximum(1 - evidence_variance, 0.0) * variance
            normals.set_marginal(
                place,
                (mean * evidence_variance + evidence_mean * variance) / norm,
                variance * evidence_variance / norm,
            )
        sum_means[..., rows] += weights @ normals.mean
        with_sums = weights[..., None, :, :] @ normals.covariance
        sum_covariances[..., rows] = weights[..., None, :, :] @ with_sums.swapaxes(-2, -3)
    return sum_means, sum_covariances


def latent_posterior(
    evidence: Floats, latents: Ints, composites: Composites, prior: Floats
) -> tuple[Floats, Floats]:
    """Return the posterior means (..., d, n) and covariances (..., d, d, n) of latent variables.

    ``latents`` (d,) holds their indexes, and ``prior`` (..., d, d) their correlations. ``evidence``
    (2, ..., d, n) holds the mean and variance of each one's composite, given its own block.
    """
    among = composites.correlation[..., latents[:, None], latents]
    with_composites = prior * composites.quality[..., None, latents]
    slopes = with_composites @ inverse(among)
    mean, covariance = pooled(among, evidence[0], evidence[1], slopes)
    covariance += (prior - slopes @ with_composites.mT)[..., None]
    return mean, covariance
