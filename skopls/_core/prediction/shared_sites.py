"""Parallel expectation propagation (EP) for d items, at a cost of d**2 a row in place of d**3.

EP replaces the limits of each answer by a normal factor, called a site, as in `posterior`. A site
acts as a noisy reading of the answer's underlying variable. That variable's distribution given all
other sites is its cavity. Rows that answer the same items share the sites' variances, and so one
matrix inverse. Only the sites' means, the readings, differ by row.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, diagonal, divide
from ..data.margins import Margins
from ..normal import truncated_moments, truncated_moments_and_mass
from .posterior import in_box

_MAX_SWEEPS = 300  # A row that has not converged by then is solved by `in_box` instead.
_DIVERGED = 1e3  # A row with a reading this large has diverged, and goes to `in_box` at once.
_DAMPING = 0.7  # All sites are updated at once, so full steps would overshoot.
_RIDGE = 1e-10  # Keeps duplicate items from determining each other exactly.
_TOLERANCE = 1e-8  # The largest change of a reading at convergence.
_ROUGH_TOLERANCE = 0.01  # The tolerance for noise levels, which are rounded to powers of 2.
_EDGE = 1e-6  # Keeps a share's odds finite.


def coarseness(margins: Margins) -> Floats:
    """Return each item's noise-to-signal ratio (1 - v) / v, which is a typical site's variance.

    v is the share of the underlying variable's variance that the item's categories keep.
    """
    kept = margins.kept_variance()
    return divide(1 - kept, kept, 0.0)


class Sites:
    """Normal approximations (sites) to d answers, as noisy readings of the underlying variables.

    With ``noise`` of shape (d,), readings (d, n) share the variances. With ``noise`` of shape
    (n, d), readings have the shape (n, d, 1), and each row has its own variances.
    """

    def __init__(self, correlation: Floats, noise: Floats) -> None:
        self.noise = noise[..., None]
        self.covariance = correlation + (self.noise + _RIDGE) * np.eye(len(correlation))
        self.precision = np.linalg.inv(self.covariance)
        self.precision_diagonal = diagonal(self.precision)[..., None]
        # The variance of each variable given the other sites.
        self.cavity = np.maximum(1 / self.precision_diagonal - self.noise, _RIDGE)

    def match(self, readings: Floats, lower: Floats, upper: Floats, cavity: Floats) -> "Match":
        """Return each variable's cavity distribution, and its moments within the answer's limits.

        The cavity distribution is the variable's normal distribution given the other variables'
        ``readings``. ``cavity`` is its variance, and ``lower`` and ``upper`` are the limits.
        """
        gradient = self.precision @ readings
        scale = np.sqrt(cavity)
        centre = readings - (self.noise + cavity) * gradient
        moments = truncated_moments_and_mass((lower - centre) / scale, (upper - centre) / scale)
        return Match(gradient, centre, scale, *moments)

    def log_probability(self, readings: Floats, match: "Match") -> Floats:
        """Return EP's estimate of each row's log-probability of lying within its limits."""
        terms = (
            match.log_mass
            + (
                match.gradient * (match.gradient / self.precision_diagonal - readings)
                - np.log(self.precision_diagonal)
            )
            / 2
        )
        return terms.sum(axis=-2) - np.linalg.slogdet(self.covariance)[1][..., None] / 2


@dataclass(frozen=True)
class Match:
    """Each variable's cavity distribution, and its moments after truncation to the limits."""

    gradient: Floats  # Of minus the readings' log-density: the precision times the readings.
    centre: Floats  # The cavity's mean.
    scale: Floats  # The cavity's standard deviation.
    shift: Floats  # The truncated mean, in standard units of the cavity.
    shrink: Floats  # The truncated variance, as a share of the cavity's.
    log_mass: Floats  # The log of the cavity's probability within the limits.


def in_wide_box(
    correlation: Floats, lower: Floats, upper: Floats, weights: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Return the moments of a truncated multivariate normal with many dimensions.

    The result is exact where all answers are known values, and otherwise close to that of `in_box`.

    Parameters
    ----------
    correlation : ndarray of shape (d, d)
        The correlations of the standard normal variables.
    lower, upper : ndarray of shape (d, n)
        Each row's limits: infinite for a missing answer, and equal for a known value.
    weights : ndarray of shape (d,)
        The weights of a sum of the variables.
    noise : ndarray of shape (d,)
        The variance of a typical site, as `coarseness` gives it.

    Returns
    -------
    means : ndarray of shape (d, n)
        The variables' means within each row's limits.
    variance : ndarray of shape (n,)
        The variance of the weighted sum.
    """
    means = np.zeros(lower.shape)
    variance = np.full(lower.shape[1], weights @ correlation @ weights)
    answered = np.isfinite(lower) | np.isfinite(upper)
    box = np.array([lower, upper])
    converged = np.ones(lower.shape[1], dtype=bool)
    for rows in _alike(np.packbits(answered, axis=0)):
        if not len(given := np.flatnonzero(answered[:, rows[0]])):
            continue
        among = correlation[np.ix_(given, given)]
        limits = box[:, given[:, None], rows]
        with_sum = correlation[given] @ weights
        # Answers at the floor say far less than typical ones, so such rows share noisier sites.
        levels = _noise_levels(Sites(among, noise[given]), *limits)
        for alike in _alike(levels[None]):
            sites = Sites(among, noise[given] * 2.0 ** levels[alike[0]])
            readings, excess, converged[rows[alike]] = _settle(sites, *limits[..., alike])
            means[:, rows[alike]] = correlation[:, given] @ (sites.precision @ readings)
            slopes = sites.precision @ with_sum
            # Correct, to first order, for each answer being more or less precise than its site.
            variance[rows[alike]] += slopes**2 @ excess - slopes @ with_sum
    # Parallel updates can oscillate for good, mostly among binary items that correlate highly.
    if len(failed := np.flatnonzero(~converged)):
        means[:, failed], variance[failed] = in_box(
            correlation, lower[:, failed], upper[:, failed], weights
        )
    return np.clip(means, lower, upper), np.maximum(variance, 0.0)


def _alike(keys: np.ndarray) -> list[Ints]:
    """Return, for each distinct column of the matrix ``keys``, the indexes at which it occurs."""
    group = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    return np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])


def _noise_levels(sites: Sites, lower: Floats, upper: Floats) -> Floats:
    """Return the log2 of the factor (n,) by which each row's answers are noisier than ``sites``.

    The result is rounded to a whole number, and is at least 0.
    """
    _, excess, _ = _settle(sites, lower, upper, _ROUGH_TOLERANCE)
    ordinal = sites.noise[:, 0] > 0

    def precision(gained: Floats) -> Floats:
        """Sum the sites' precisions, given the share of its cavity's variance that each removes."""
        gained = gained.clip(_EDGE, 1 - _EDGE)
        return (gained / (1 - gained))[ordinal].sum(axis=0) + 1

    typical = sites.cavity * sites.precision_diagonal
    ratio = precision(typical) / precision(typical * (1 - sites.precision_diagonal * excess))
    return np.round(np.log2(ratio)).clip(0, None)


def _settle(
    sites: Sites, lower: Floats, upper: Floats, tolerance: float = _TOLERANCE
) -> tuple[Floats, Floats, Bools]:
    """Iterate expectation propagation to its fixed point, for answers within these limits (d, n).

    Returns the readings (d, n), the variance (d, n) that each has beyond its shared site's, and
    whether each row converged.
    """
    known = lower == upper
    readings = np.where(known, lower, truncated_moments(lower, upper)[0])
    excess = np.zeros(lower.shape)
    squared_slopes = (sites.precision / sites.precision_diagonal) ** 2 - np.eye(len(lower))
    converged = known.all(axis=0)
    active = np.flatnonzero(~converged)
    for _ in range(_MAX_SWEEPS):
        if not len(active):
            break
        cavity = np.clip(sites.cavity + squared_slopes @ excess[:, active], sites.cavity / 2, 1.0)
        match = sites.match(readings[:, active], lower[:, active], upper[:, active], cavity)
        step = (match.shift / match.scale - match.gradient) / sites.precision_diagonal
        extra_variance = (
            sites.precision_diagonal - (1 - match.shrink) / cavity
        ) / sites.precision_diagonal**2
        step[known[:, active]] = extra_variance[known[:, active]] = 0.0
        readings[:, active] += _DAMPING * step
        excess[:, active] = extra_variance
        converged[active] = np.abs(step).max(axis=0) <= tolerance
        active = active[~converged[active] & (np.abs(readings[:, active]).max(axis=0) < _DIVERGED)]
    return readings, excess, converged
