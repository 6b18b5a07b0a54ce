"""Expectation propagation for many items, at a cost of d**2 a row in place of d**3.

An answer acts as a noisy reading of its variable: a site, as in `posterior`. Rows that answer the
same items share the sites' variances, and so one matrix inverse. Only the readings are their own.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, diagonal, divide
from ..data.margins import Margins
from ..normal import truncated_moments, truncated_moments_and_mass

_MAX_SWEEPS = 300
_DAMPING = 0.7  # All sites move at once, so full steps overshoot.
_RIDGE = 1e-10  # Keeps duplicate items from determining each other exactly.
_TOLERANCE = 1e-8  # On the readings.
_ROUGH_TOLERANCE = 0.01  # Enough to choose a power of 2.
_EDGE = 1e-6  # Keeps a share's odds finite.


def coarseness(margins: Margins) -> Floats:
    """Return the variance of a typical site of each item: what its categories lose over keep."""
    kept = margins.kept_variance()
    return divide(1 - kept, kept, 0.0)


class Sites:
    """d normal variables, each read with noise of a fixed variance.

    Under ``noise`` (d,), rows (d, n) share the sites. Under (n, d), rows (n, d, 1) have their own.
    """

    def __init__(self, correlation: Floats, noise: Floats) -> None:
        self.noise = noise[..., None]
        self.covariance = correlation + (self.noise + _RIDGE) * np.eye(len(correlation))
        self.precision = np.linalg.inv(self.covariance)
        self.own = diagonal(self.precision)[..., None]
        # The variance of each variable given the other sites.
        self.cavity = np.maximum(1 / self.own - self.noise, _RIDGE)

    def match(self, readings: Floats, lower: Floats, upper: Floats, cavity: Floats) -> "Match":
        """Hold each variable, as the other sites see it, against its limits."""
        gradient = self.precision @ readings
        scale = np.sqrt(cavity)
        centre = readings - (self.noise + cavity) * gradient
        moments = truncated_moments_and_mass((lower - centre) / scale, (upper - centre) / scale)
        return Match(gradient, centre, scale, *moments)

    def log_probability(self, readings: Floats, match: "Match") -> Floats:
        """Return each row's log-probability of lying within its limits."""
        terms = (
            match.log_mass
            + (match.gradient * (match.gradient / self.own - readings) - np.log(self.own)) / 2
        )
        return terms.sum(axis=-2) - np.linalg.slogdet(self.covariance)[1][..., None] / 2


@dataclass(frozen=True)
class Match:
    """Each variable's cavity, and the moments of what its limits leave of it, in cavity units."""

    gradient: Floats  # Of minus the readings' log-density: the precision times the readings.
    centre: Floats
    scale: Floats
    shift: Floats
    shrink: Floats
    log_mass: Floats


def in_wide_box(
    correlation: Floats, lower: Floats, upper: Floats, weights: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Return the means (d, n) of normals within their limits, and their weighted sum's variance.

    That is exact where all answers are known values, and else very near to `in_box`.
    """
    means = np.zeros(lower.shape)
    variance = np.full(lower.shape[1], weights @ correlation @ weights)
    answered = np.isfinite(lower) | np.isfinite(upper)
    box = np.array([lower, upper])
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
            readings, excess = _settle(sites, *limits[..., alike])
            means[:, rows[alike]] = correlation[:, given] @ (sites.precision @ readings)
            slopes = sites.precision @ with_sum
            # Correct, to first order, for each answer being more or less precise than its site.
            variance[rows[alike]] += slopes**2 @ excess - slopes @ with_sum
    return np.clip(means, lower, upper), np.maximum(variance, 0.0)


def _alike(keys: np.ndarray) -> list[Ints]:
    """Group the rows, which are the columns of ``keys``, by their keys."""
    group = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    return np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])


def _noise_levels(sites: Sites, lower: Floats, upper: Floats) -> Floats:
    """Return the power of 2 by which each row's answers are noisier than the sites."""
    _, excess = _settle(sites, lower, upper, _ROUGH_TOLERANCE)
    ordinal = sites.noise[:, 0] > 0

    def precision(gained: Floats) -> Floats:
        """Add up what the sites tell, from the share of its cavity's variance that each removes."""
        gained = gained.clip(_EDGE, 1 - _EDGE)
        return (gained / (1 - gained))[ordinal].sum(axis=0) + 1

    typical = sites.cavity * sites.own
    ratio = precision(typical) / precision(typical * (1 - sites.own * excess))
    return np.round(np.log2(ratio)).clip(0, None)


def _settle(
    sites: Sites, lower: Floats, upper: Floats, tolerance: float = _TOLERANCE
) -> tuple[Floats, Floats]:
    """Return the readings at which nothing moves, and their variances beyond their sites."""
    known = lower == upper
    readings = np.where(known, lower, truncated_moments(lower, upper)[0])
    excess = np.zeros(lower.shape)
    squared_slopes = (sites.precision / sites.own) ** 2 - np.eye(len(lower))
    active = np.flatnonzero(~known.all(axis=0))
    for _ in range(_MAX_SWEEPS):
        if not len(active):
            break
        cavity = np.clip(sites.cavity + squared_slopes @ excess[:, active], sites.cavity / 2, 1.0)
        match = sites.match(readings[:, active], lower[:, active], upper[:, active], cavity)
        step = (match.shift / match.scale - match.gradient) / sites.own
        extra_variance = (sites.own - (1 - match.shrink) / cavity) / sites.own**2
        step[known[:, active]] = extra_variance[known[:, active]] = 0.0
        readings[:, active] += _DAMPING * step
        excess[:, active] = extra_variance
        active = active[np.abs(step).max(axis=0) > tolerance]
    return readings, excess
