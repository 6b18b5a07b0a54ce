"""Standard errors, intervals and p-values from draws, and the sample size for a test's power."""

from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Floats, Ints, divide

Interval: TypeAlias = Literal["percentile", "basic", "bca", "normal"]
Alternative: TypeAlias = Literal["two-sided", "greater", "less"]
_FIXED = 1e-9  # Draws that vary by less are a constant of the model.


def intervals(
    estimate: Floats,
    draws: Floats,
    jackknife: Floats | None,
    level: float,
    method: str,
    alternative: str = "two-sided",
) -> dict[str, Floats]:
    """Return bootstrap standard errors, confidence intervals and p-values.

    Parameters
    ----------
    estimate : ndarray of shape (k,)
        The quantities in the whole sample.
    draws : ndarray of shape (n_resamples, k)
        Their bootstrap draws. Those that are NaN are left out, column by column.
    jackknife : ndarray of shape (n_jackknife, k) or None
        Their jackknife values, which are given for BCa intervals only.
    level : float
        The coverage of the intervals.
    method : {"percentile", "basic", "bca", "normal"}
        The kind of interval.
    alternative : {"two-sided", "greater", "less"}
        The alternative to a true value of 0.

    Returns
    -------
    dict of ndarray of shape (k,)
        The columns of a `BootstrapResult`'s tables.
    """
    ordered = _OrderedDraws(draws)
    std_error = standard_deviation(draws)
    is_fixed = std_error < _FIXED
    std_error = np.where(is_fixed, 0.0, np.where(np.isnan(estimate), np.nan, std_error))

    # `below_zero` is the tail probability at which the interval's lower end would be exactly 0.
    tail = (1 - level) / (2 if alternative == "two-sided" else 1)
    tails = np.array([[tail], [1 - tail]])
    t = divide(estimate, std_error)
    if method == "normal":
        lower, upper = estimate + ndtri(tails) * std_error
        below_zero = ndtr(-t)
    elif method == "basic":
        upper, lower = 2 * estimate - ordered.quantiles(tails)
        below_zero = 1 - ordered.share_below(2 * estimate)
    elif jackknife is None:
        lower, upper = ordered.quantiles(tails)
        below_zero = ordered.share_below(np.zeros(len(estimate)))
    else:
        bca = _BCa(estimate, draws, jackknife)
        lower, upper = ordered.quantiles(bca.shares(tails))
        below_zero = bca.tails(ordered.share_below(np.zeros(len(estimate))))

    is_defined = (ordered.count > 1) & ~np.isnan(estimate)
    lower = np.where(is_defined, -np.inf if alternative == "less" else lower, np.nan)
    upper = np.where(is_defined, np.inf if alternative == "greater" else upper, np.nan)
    return {
        "estimate": estimate,
        "std_error": std_error,
        "ci_lower": np.where(is_fixed, estimate, lower),
        "ci_upper": np.where(is_fixed, estimate, upper),
        "p_value": normal_p_value(t, alternative),
        "t": t,
        "interval_p_value": np.where(np.isnan(t), np.nan, _p_value(below_zero, alternative)),
    }


def _p_value(below_zero: Floats, alternative: str) -> Floats:
    """Return the p-value for this alternative, from the bootstrap's probability below 0."""
    if alternative == "two-sided":
        return 2 * np.minimum(below_zero, 1 - below_zero)
    return below_zero if alternative == "greater" else 1 - below_zero


def normal_p_value(t: Floats, alternative: str) -> Floats:
    """Return the p-values of t statistics under the standard normal distribution."""
    if alternative == "two-sided":
        return 2 * ndtr(-np.abs(t))
    return ndtr(-t if alternative == "greater" else t)


class _OrderedDraws:
    """Sorted draws (n_resamples, k), for quantiles at a different probability in each column."""

    def __init__(self, draws: Floats) -> None:
        self.count = (~np.isnan(draws)).sum(axis=0)
        self.last = np.maximum(self.count - 1, 0)
        # NaN sorts last, and one more row of it gives a column without draws something to return.
        self.ordered = np.vstack([np.sort(draws, axis=0), np.full(draws.shape[1], np.nan)])

    def quantiles(self, shares: Floats) -> Floats:
        """Return the quantiles at the probabilities ``shares`` (..., k), by interpolation."""
        fraction, rank = np.modf(np.nan_to_num(shares) * self.last)
        below, above = self._neighbours(rank.astype(np.intp))
        return below + fraction * (above - below)

    def share_below(self, values: Floats) -> Floats:
        """Return the interpolated share of each column's draws that lie below ``values`` (k,).

        That is the inverse of `quantiles`, kept at least half a draw away from 0 and 1.
        """
        rank = np.maximum((self.ordered < values).sum(axis=0) - 1, 0)
        (below,), (above,) = self._neighbours(rank[None])
        share = divide(rank + np.clip(divide(values - below, above - below, 0.0), 0, 1), self.last)
        half_a_draw = 0.5 / np.maximum(self.count, 1)
        return np.clip(share, half_a_draw, 1 - half_a_draw)

    def _neighbours(self, rank: Ints) -> tuple[Floats, Floats]:
        following = np.minimum(rank + 1, self.last)
        return np.take_along_axis(self.ordered, rank, 0), np.take_along_axis(
            self.ordered, following, 0
        )


class _BCa:
    """The BCa adjustment of tail probabilities for bias and skewness (Efron 1987)."""

    def __init__(self, estimate: Floats, draws: Floats, jackknife: Floats) -> None:
        count = np.maximum((~np.isnan(draws)).sum(axis=0), 1)
        below = ((draws < estimate).sum(axis=0) + (draws <= estimate).sum(axis=0)) / 2
        self.bias = ndtri(np.clip(below, 0.5, count - 0.5) / count)
        influence = -np.nan_to_num(_centred(jackknife))
        skew = (influence**3).sum(axis=0)
        self.acceleration = divide(skew, 6 * (influence**2).sum(axis=0) ** 1.5, 0.0)

    def shares(self, tails: Floats) -> Floats:
        """Return the adjusted tails Phi(z0 + z / (1 - a z)), where z = z0 + Phi^-1(tail)."""
        z = self.bias + ndtri(tails)
        return ndtr(self.bias + z / np.maximum(1 - self.acceleration * z, _FIXED))

    def tails(self, shares: Floats) -> Floats:
        """Return the nominal tail probabilities whose adjusted ones are these ``shares``."""
        shifted = ndtri(shares) - self.bias
        return ndtr(shifted / np.maximum(1 + self.acceleration * shifted, _FIXED) - self.bias)


def standard_deviation(draws: Floats) -> Floats:
    """Return each column's standard deviation, leaving out the draws that are NaN."""
    count = (~np.isnan(draws)).sum(axis=0)
    return np.sqrt(divide(np.nansum(_centred(draws) ** 2, axis=0), count - 1.0))


def defined_mean(draws: Floats) -> Floats:
    """Return each column's mean, leaving out the draws that are NaN. It is NaN if all are."""
    return divide(np.nansum(draws, axis=0), (~np.isnan(draws)).sum(axis=0))


def _centred(values: Floats) -> Floats:
    return values - defined_mean(values)


def resampling_p_value(observed: Floats, draws: Floats) -> Floats:
    """Return the p-value of ``observed`` among ``draws`` (n_draws, ...) under the null.

    Large values speak against the null. The observed value counts as one draw,
    and rounding does not break a tie.
    """
    count = (~np.isnan(draws)).sum(axis=0)
    share = (1 + (draws >= observed - _FIXED).sum(axis=0)) / (1 + count)
    return np.where((count > 0) & ~np.isnan(observed), share, np.nan)


def simulated_size(sizes: Ints, power: Floats, target: float, n_simulations: int) -> float:
    """Return the sample size from which the simulated power stays at or above the ``target``.

    ``sizes`` and ``power`` have the shape (n_sizes,), and the sizes rise. The result is the
    smallest size if all reach the target, and NaN if the largest does not. Otherwise it is
    interpolated, since the normal quantile of a test's power is nearly linear in the root of n.
    """
    (short,) = np.nonzero(power < target)
    if not len(short):
        return float(sizes[0])
    if short[-1] == len(sizes) - 1:
        return np.nan
    around = slice(short[-1], short[-1] + 2)
    half_a_sample = 0.5 / n_simulations  # A share of 0 or 1 has no quantile.
    quantiles = ndtri(np.clip(power[around], half_a_sample, 1 - half_a_sample))
    root = np.interp(ndtri(target), quantiles, np.sqrt(sizes[around]))
    return float(min(np.ceil(root * root), sizes[around][1]))


def inverse_square_root(coef: Floats, power: float, alpha: float, alternative: str) -> Floats:
    """Return each path's sample size by the inverse square root rule (Kock and Hadaya 2018).

    The rule takes a path's standard error as 1 / sqrt(n).
    The size is NaN for a path that does not lie on the side that is tested.
    """
    tail = alpha / 2 if alternative == "two-sided" else alpha
    effect = {"two-sided": np.abs(coef), "greater": coef, "less": -coef}[alternative]
    return np.ceil(divide(ndtri(1 - tail) + ndtri(power), effect) ** 2)
