"""Probabilities and moments of the truncated standard normal, accurate far into the tails."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from .arrays import TINY, Floats

FAR = 1e6  # Stands in for an infinite limit, so that 0 * limit is 0.
_NARROW = 1e-4  # A shorter interval is treated as uniform, as the exact moments lose their digits.
_DEEP_TAIL = 100  # From this far out, a truncated normal is an exponential tail.


def log_density(x: Floats) -> Floats:
    """Return the log density of the standard normal at ``x``."""
    return -0.5 * (x * x + np.log(2 * np.pi))


def finite(limits: Floats) -> Floats:
    """Return the limits with plus and minus infinity replaced by plus and minus `FAR`."""
    return np.minimum(np.maximum(limits, -FAR), FAR)


def _left_tail(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the lower and upper limits, after mirroring intervals whose midpoint is positive.

    The standard normal probability is unchanged, and the distribution function keeps its relative
    precision in the left tail.
    """
    return np.minimum(lower, -upper), np.minimum(upper, -lower)


def mass(lower: Floats, upper: Floats) -> Floats:
    """Return the standard normal probability of each interval, Phi(upper) - Phi(lower)."""
    lower, upper = _left_tail(lower, upper)
    return ndtr(upper) - ndtr(lower)


def log_mass(lower: Floats, upper: Floats) -> Floats:
    """Return the log of each interval's standard normal probability, or -inf if it is empty."""
    lower, upper = _left_tail(finite(lower), finite(upper))
    top = log_ndtr(upper)
    with np.errstate(divide="ignore"):
        return top + np.log(-np.expm1(np.minimum(log_ndtr(lower) - top, 0.0)))


def edge_densities(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the densities of a truncated standard normal at its ``lower`` and ``upper`` limits.

    Each of the two arrays is phi(limit) / (Phi(upper) - Phi(lower)), elementwise.
    """
    log_probability = log_mass(lower, upper)
    return np.exp(log_density(lower) - log_probability), np.exp(
        log_density(upper) - log_probability
    )


def truncated_moments(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the mean and variance of a standard normal truncated to each [lower, upper]."""
    return truncated_moments_and_mass(lower, upper)[:2]


def truncated_moments_and_mass(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean and variance of a truncated standard normal, and the log of its mass.

    The mass is Phi(upper) - Phi(lower). The limits may be infinite, and all three arrays are
    computed elementwise.
    """
    lower = finite(lower)
    upper = finite(upper)
    width = upper - lower
    narrow = width < _NARROW
    widened = np.where(narrow, lower + 1, upper)
    log_probability = log_mass(lower, widened)
    at_lower = np.exp(log_density(lower) - log_probability)
    at_upper = np.exp(log_density(widened) - log_probability)
    if narrow.any():
        log_probability = np.where(
            narrow, log_density(lower) + np.log(np.maximum(width, TINY)), log_probability
        )
    mean = np.where(narrow, lower + width / 2, np.clip(at_lower - at_upper, lower, upper))
    variance = 1 + lower * at_lower - upper * at_upper - mean * mean
    # Far in a tail, that sum loses its digits. The variances of a uniform and of an exponential
    # distribution are upper bounds of it, and it tends to them.
    distance = np.maximum(np.maximum(lower, -upper), 1.0)
    bound = np.minimum(width * width / 12, distance**-2)
    variance = np.where(narrow | (distance > _DEEP_TAIL), bound, np.clip(variance, 0.0, bound))
    return mean, variance, log_probability


def truncated_median(lower: Floats, upper: Floats) -> Floats:
    """Return the median of a standard normal truncated to finite limits, elementwise."""
    left, right = _left_tail(lower, upper)
    median = ndtri_exp(np.logaddexp(log_ndtr(left), log_ndtr(right)) - np.log(2))
    return np.where(lower + upper > 0, -median, median)
