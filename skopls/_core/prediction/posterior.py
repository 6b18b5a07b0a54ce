"""A normal vector given that it lies in a box, by expectation propagation (Minka 2001).

Each item's limits are replaced by a *site*, a normal factor that gives the same mean and variance.
The *cavity* is what the other sites say of that item.

Respondents run along the last axis, which keeps the many small updates vectorized.
"""

import numpy as np

from ..arrays import MEMORY, Floats, Ints, chunks
from ..normal import truncated_moments
from ..pls.equations import inverse
from ..pls.higher_order import Composites

_RIDGE = 1e-10  # Keeps duplicate items from determining each other exactly.
_MIN_VARIANCE = 1e-7  # Keeps a site's precision from swamping its cavity's in rounding.
_TOLERANCE = 1e-8  # On the means.
_MAX_SWEEPS = 60


class _Normals:
    """One normal vector for each respondent, all starting from N(0, correlation)."""

    def __init__(self, correlation: Floats, n_rows: int) -> None:
        prior = (1 - _RIDGE) * correlation + _RIDGE * np.eye(len(correlation))
        self.mean = np.zeros((len(prior), n_rows))
        self.covariance = np.repeat(prior[..., None], n_rows, axis=-1)

    def marginal(self, k: int) -> tuple[Floats, Floats]:
        """Return the mean and variance of variable k."""
        return self.mean[k].copy(), np.maximum(self.covariance[k, k], _RIDGE / 2)

    def set_marginal(self, k: int, mean: Floats, variance: Floats) -> None:
        """Give variable k these moments, and let the others follow by regression."""
        old_mean, old_variance = self.marginal(k)
        slope = self.covariance[k] / old_variance
        self.mean += slope * (mean - old_mean)
        self.covariance += slope[:, None] * (slope * (variance - old_variance))

    def variance_of(self, weights: Floats) -> Floats:
        """Return the variance of a weighted sum."""
        return np.maximum(weights @ np.tensordot(weights, self.covariance, axes=1), 0.0)


def in_box(
    correlation: Floats, lower: Floats, upper: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the variables' means (d, n), and the variance (n,) of their weighted sum.

    Equal limits are a known value, and infinite ones a missing value.
    """
    means = lower.copy()
    variance = np.zeros(lower.shape[1])
    uncertain = np.flatnonzero((lower < upper).any(axis=0))
    for part in chunks(len(uncertain), correlation.size, MEMORY // 8):
        rows = uncertain[part]
        box = lower.take(rows, axis=1), upper.take(rows, axis=1)
        means[:, rows], variance[rows] = _propagate(correlation, *box, weights)
    return means, variance


def _propagate(
    correlation: Floats, lower: Floats, upper: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Condition on known values exactly, then match moments item by item until nothing moves."""
    normals = _Normals(correlation, lower.shape[1])
    known = lower == upper
    for k in np.flatnonzero(known.any(axis=1)).tolist():
        mean, variance = normals.marginal(k)
        normals.set_marginal(k, np.where(known[k], lower[k], mean), variance * ~known[k])
    bounded = ~known & (np.isfinite(lower) | np.isfinite(upper))
    items = np.flatnonzero(bounded.any(axis=1)).tolist()

    means = np.empty(lower.shape)
    variances = np.empty(lower.shape[1])
    active = np.arange(lower.shape[1])
    sites = np.zeros((2, *lower.shape))  # Each item's precision, and its mean times that.
    for sweeps_left in reversed(range(_MAX_SWEEPS)):
        before = normals.mean.copy()
        for k in items:
            box = lower[k, active], upper[k, active], bounded[k, active]
            sites[:, k], mean, variance = match_site(*normals.marginal(k), sites[:, k], *box)
            normals.set_marginal(k, mean, variance)
        # A row stops when it has settled, so its result does not depend on the other rows.
        going = (np.abs(normals.mean - before).max(axis=0) > _TOLERANCE) & (sweeps_left > 0)
        if not going.all():
            means[:, active] = normals.mean
            variances[active] = normals.variance_of(weights)
            active = active[going]
            sites = sites.compress(going, axis=-1)
            normals.mean = normals.mean.compress(going, axis=-1)
            normals.covariance = normals.covariance.compress(going, axis=-1)
        if not len(active):
            break
    return np.clip(means, lower, upper), variances


def match_site(
    mean: Floats, variance: Floats, site: Floats, lower: Floats, upper: Floats, bounded: Floats
) -> tuple[Floats, Floats, Floats]:
    """Take a site out and truncate what is left. Return the matching site, mean and variance."""
    precision = np.maximum(1 / variance - site[0], 1.0)
    centre = (mean / variance - site[1]) / precision
    scale = 1 / np.sqrt(precision)
    shift, shrink = truncated_moments((lower - centre) / scale, (upper - centre) / scale)
    floor = np.minimum(_MIN_VARIANCE, 1 / precision)
    mean = np.where(bounded, centre + scale * shift, mean)
    variance = np.where(bounded, np.maximum(shrink / precision, floor), variance)
    site = np.array([1 / variance - precision, mean / variance - centre * precision])
    return site * bounded, mean, variance


def pooled(
    correlation: Floats, means: Floats, variances: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the means (r, n) and covariances (r, r, n) of weighted sums of standard normals.

    ``means`` and ``variances`` (d, n) are what separate evidence says about each one alone, and
    ``weights`` are (r, d).
    """
    total = weights @ means
    spread = np.zeros((len(weights), len(weights), means.shape[1]))
    uncertain = np.flatnonzero(variances.any(axis=0))
    for part in chunks(len(uncertain), correlation.size):
        rows = uncertain[part]
        normals = _Normals(correlation, len(rows))
        for k, (own_mean, own) in enumerate(zip(means[:, rows], variances[:, rows], strict=True)):
            # Multiply by N(own_mean, own) / N(0, 1), which is the evidence without its prior.
            mean, variance = normals.marginal(k)
            norm = own + np.maximum(1 - own, 0.0) * variance
            normals.set_marginal(
                k, (mean * own + own_mean * variance) / norm, variance * own / norm
            )
        total[:, rows] = weights @ normals.mean
        spread[..., rows] = weights @ np.tensordot(weights, normals.covariance, axes=1)
    return total, spread


def latent_posterior(
    evidence: Floats, latents: Ints, composites: Composites, prior: Floats
) -> tuple[Floats, Floats]:
    """Return the means (d, n) and covariances (d, d, n) of latent variables with this ``prior``.

    ``evidence`` (2, d, n) holds each one's composite's mean and variance, given its own block.
    """
    among = composites.correlation[np.ix_(latents, latents)]
    with_composites = prior * composites.quality[latents]
    slopes = with_composites @ inverse(among)
    mean, covariance = pooled(among, evidence[0], evidence[1], slopes)
    return mean, covariance + (prior - slopes @ with_composites.T)[..., None]
