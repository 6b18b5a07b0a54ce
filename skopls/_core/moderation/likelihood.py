"""Maximum likelihood for an equation with interactions, from the answers to the outcome's items.

In each row, an item's underlying variable has the mean loading * m and the variance
1 - loading**2 e. Here m is the posterior mean of the equation's linear predictor in that row, and e
is the linear predictor's total variance (R2) minus its posterior variance in that row. The
thresholds are fitted too, because an interaction skews the outcome, and a floor or ceiling effect
would otherwise be mistaken for an interaction.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, select, weigh
from ..normal import FAR, log_density, mass
from .terms import Terms

_MIN_VARIANCE = 1e-6  # Of an item's residual; a step that leaves less is out of bounds.
# A sample that reaches either of these limits is flagged as not converged.
_MAX_TRIALS = 200  # Newton steps, whether taken or halved. A regular maximum needs under 10.
_MAX_SHRINKS = 30  # Times that starting coefficients are shrunk while they are out of bounds.
_SHRINK = 0.8  # Takes a start back inside the bounds without going far.
_RIDGE = 1e-10  # Added to the information, so that a threshold without any stays where it is.
_ROUNDING = 1e-14  # A smaller fall in the mean log-likelihood is rounding error.


@dataclass(frozen=True)
class Outcome:
    """The answers to one of the outcome's items, and its parameters, in a batch of samples."""

    shares: Floats  # (batch, n) each row's weight over the sample's total; 0 if it is missing.
    loading: Floats  # (batch, 1)
    answers: np.ndarray  # (batch, n) ranks among the categories in use, or z-scores.
    thresholds: Floats  # (batch, cut) between those categories, padded with FAR; none for z-scores.


class Derivatives(NamedTuple):
    """Each sample's mean log-likelihood at one point, with its gradient and its Hessian."""

    value: Floats  # (batch,)
    gradient: Floats  # (batch, size)
    hessian: Floats  # (batch, size, size)


class _RowDerivatives(NamedTuple):
    """The log probability of each row's answer to one item, and its derivatives.

    Each derivative of the probability is divided by the probability. The item is normal, so a
    derivative in its variance is half of the second derivative in its mean.
    """

    log_probability: Floats  # (batch, n)
    by_mean: Floats  # (4, batch, n) the first four derivatives in the mean.
    # (3, 2, batch, n) in the answer's lower and upper threshold, and also 0 to 2 times in the mean.
    by_limit: Floats | None


class Likelihood:
    """Each sample's mean log-likelihood of the answers to the items of an equation's outcome.

    The parameter vector holds the equation's k coefficients, and then each item's thresholds.

    Parameters
    ----------
    terms : Terms
        Each row's posterior means and covariances of the k predictors and interactions.
    among : (batch, k, k)
        The terms' covariance matrix over all rows.
    items : list of Outcome
        The answers, loading and starting thresholds of each of the outcome's items.
    """

    def __init__(self, terms: Terms, among: Floats, items: list[Outcome]) -> None:
        self.terms = terms
        self.among = among
        self.items = items
        self.ends = np.cumsum(
            [among.shape[1], *(item.thresholds.shape[1] for item in items)]
        ).tolist()

    @np.errstate(all="ignore")  # Only a sample that is out of bounds overflows.
    def __call__(self, parameters: Floats) -> Derivatives:
        """Return each sample's mean log-likelihood, gradient and Hessian at ``parameters``.

        ``parameters`` is (batch, size). A sample is out of bounds if a residual variance is too
        small, its thresholds are out of order, or its Hessian is not finite. It then gets a value
        of -inf and derivatives of 0.
        """
        n_samples, size = parameters.shape
        k = self.ends[0]
        coef = parameters[:, :k]
        # The coefficients act through m and e (see the module), whose gradients are x and 2 h.
        x = self.terms.expected
        h = weigh(coef, self.among)[..., None] - self.terms.with_sum(coef)
        m = weigh(coef, x)
        e = weigh(coef, h)

        value = np.zeros(n_samples)
        gradient = np.zeros((n_samples, size))
        hessian = np.zeros((n_samples, size, size))
        inside = np.ones(n_samples, dtype=bool)
        by_x, by_h, by_xx, by_xh, by_hh = np.zeros((5, *m.shape))
        for item, ends in zip(self.items, pairwise(self.ends), strict=True):
            places = slice(*ends)
            thresholds = parameters[:, places]
            loading = item.loading
            variance = 1 - loading**2 * e * (item.shares > 0)
            inside &= variance.min(axis=1) >= _MIN_VARIANCE
            inside &= ((np.diff(thresholds) > 0) | (thresholds[:, :-1] == FAR)).all(axis=1)
            differentiate = _ordinal if thresholds.size else _continuous
            rows = differentiate(item.answers, thresholds, loading * m, np.sqrt(variance))
            value += np.vecdot(rows.log_probability, item.shares)

            first, second, third, fourth = rows.by_mean
            by_x += item.shares * loading * first
            by_h -= item.shares * loading**2 * second
            by_xx += item.shares * loading**2 * (second - first * first)
            by_xh -= item.shares * loading**3 * (third - first * second)
            by_hh += item.shares * loading**4 * (fourth - second * second)
            if rows.by_limit is not None:
                gradient[:, places], hessian[:, places, :k], hessian[:, places, places] = (
                    _threshold_derivatives(item, rows.by_limit, rows.by_mean, x, h)
                )
                hessian[:, :k, places] = hessian[:, places, :k].mT

        gradient[:, :k] = weigh(by_x, x.mT) + weigh(by_h, h.mT)
        crossed = _products(x, h, by_xh)
        hessian[:, :k, :k] = _products(x, x, by_xx) + _products(h, h, by_hh) + crossed + crossed.mT
        # h has a slope of its own: the terms' covariances, less those within the row.
        hessian[:, :k, :k] += self.among * by_h.sum(axis=1)[:, None, None]
        hessian[:, :k, :k] -= np.vecdot(self.terms.within, by_h[:, None, None])
        inside &= np.isfinite(hessian).all(axis=(1, 2))  # An answer's chance can underflow.
        value[~inside] = -np.inf
        gradient[~inside] = hessian[~inside] = 0.0
        return Derivatives(value, gradient, hessian)

    def maximize(
        self, coef: Floats, tolerance: float, wanted: Bools
    ) -> tuple[Floats, list[Floats], Bools]:
        """Maximize the likelihoods by Newton's method with step halving, starting from ``coef``.

        Only the samples in the mask ``wanted`` are fitted. Each stops when its Newton decrement is
        under ``tolerance``. Return the coefficients (batch, k), each item's thresholds, and a mask
        of the samples that converged.
        """
        parameters = np.hstack([coef, *(item.thresholds for item in self.items)])
        value = np.full(len(parameters), -np.inf)
        step = np.zeros(parameters.shape)
        decrement = np.zeros(len(parameters))
        outside = np.flatnonzero(wanted)
        for _ in range(_MAX_SHRINKS):  # An inadmissible linear fit can explain too much.
            if not len(outside):
                break
            value[outside], step[outside], decrement[outside] = self._newton(
                outside, parameters[outside]
            )
            outside = outside[value[outside] == -np.inf]
            parameters[outside, : self.ends[0]] *= _SHRINK

        inside = value > -np.inf
        for _ in range(_MAX_TRIALS):
            if not len(active := np.flatnonzero(inside & (decrement >= tolerance))):
                break
            trial = self._newton(active, parameters[active] + step[active])
            rose = trial[0] >= value[active] - _ROUNDING
            step[active[~rose]] /= 2
            moved = active[rose]
            parameters[moved] += step[moved]
            value[moved], step[moved], decrement[moved] = (part[rose] for part in trial)
        converged = inside & (decrement < tolerance)
        parameters[converged] += step[converged]
        coef, *thresholds = np.split(parameters, self.ends[:-1], axis=1)
        return coef, thresholds, converged

    def _newton(self, samples: Ints, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the mean log-likelihoods, Newton steps and Newton decrements of some samples.

        ``samples`` holds their indices in the batch. ``parameters`` and the steps are
        (sample, size), and the other results (sample,). A decrement is sqrt(gradient' step), the
        step's length in standard errors of a single row.
        """
        likelihood = self
        if len(samples) < len(self.among):
            items = [select(item, samples) for item in self.items]
            likelihood = Likelihood(select(self.terms, samples), self.among[samples], items)
        value, gradient, hessian = likelihood(parameters)
        step = np.linalg.solve(_uphill(-hessian), gradient[..., None])[..., 0]
        step[parameters == FAR] = 0.0  # Padding stays where it is.
        return value, step, np.sqrt(np.abs(np.vecdot(gradient, step)))


def _uphill(information: Floats) -> Floats:
    """Return information matrices made positive definite, so that a Newton step ascends.

    A small ridge is added to each (batch, size, size), and negative eigenvalues change their sign.
    """
    information = information + _RIDGE * np.eye(information.shape[-1])
    try:
        np.linalg.cholesky(information)  # Far cheaper than eigenvalues, and usually enough.
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(information)
        return _products(vectors, vectors, np.maximum(np.abs(values), _RIDGE))
    return information


def _limit_places(ranks: Ints, n_thresholds: int) -> Ints:
    """Return the flat indices (2, batch, n) of each answer's lower and upper threshold.

    They point into an array (batch, n_thresholds + 2), which includes the two infinite ends.
    """
    lower = ranks + (n_thresholds + 2) * np.arange(len(ranks))[:, None]
    return np.array([lower, lower + 1])


def _ordinal(ranks: Ints, thresholds: Floats, mean: Floats, std: Floats) -> _RowDerivatives:
    """Return each ordinal answer's log probability, and derivatives in its mean and thresholds.

    The probability is that of a normal variable with ``mean`` and ``std`` (batch, n) falling in the
    category ``ranks`` (batch, n), between the ``thresholds`` (batch, cut). The derivatives are
    those of the probability, divided by the probability.
    """
    ends = np.full((len(ranks), 1), FAR)
    limits = np.hstack([-ends, thresholds, ends]).take(_limit_places(ranks, thresholds.shape[1]))
    limits -= mean
    limits /= std
    probability = mass(*limits)
    density = np.exp(log_density(limits))
    density /= probability * std
    density[0] *= -1
    by_limit = _derivatives_in_mean(density, limits, std, 3)
    return _RowDerivatives(np.log(probability), -by_limit[:, 0] - by_limit[:, 1], by_limit[:3])


def _continuous(numbers: Floats, thresholds: Floats, mean: Floats, std: Floats) -> _RowDerivatives:
    """Return each continuous answer's normal log density, and its derivatives in the mean.

    ``numbers``, ``mean`` and ``std`` are (batch, n). The four derivatives are those of the density,
    divided by the density. ``thresholds`` is unused, and only matches the signature of `_ordinal`.
    """
    z = (numbers - mean) / std
    by_mean = _derivatives_in_mean(np.ones(z.shape), z, std, 4)[1:]
    return _RowDerivatives(log_density(z) - np.log(std), by_mean, None)


def _derivatives_in_mean(density: Floats, z: Floats, std: Floats, degree: int) -> Floats:
    """Return a normal ``density`` at ``z``, and its first ``degree`` derivatives in the mean.

    They are stacked along a new first axis, of length ``degree + 1``. The k-th derivative is the
    density times He_k(z) / std**k, by the recurrence of the Hermite polynomials He.
    """
    values = np.empty((degree + 1, *z.shape))
    slope = z / std
    precision = 1 / (std * std)
    values[0] = density
    np.multiply(density, slope, out=values[1])
    for k in range(1, degree):
        np.multiply(values[k], slope, out=values[k + 1])
        values[k + 1] -= (k * precision) * values[k - 1]
    return values


def _threshold_derivatives(
    item: Outcome, by_limit: Floats, by_mean: Floats, x: Floats, h: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the derivatives of the mean log-likelihood in one item's t thresholds.

    They are the gradient (batch, t), and the Hessian's blocks with the coefficients (batch, t, k)
    and among the thresholds (batch, t, t). A row adds only to the two thresholds of its answer.

    ``by_limit`` and ``by_mean`` are the rows' derivatives, as in `_RowDerivatives`. ``x`` and ``2
    h`` (batch, k, n) are the gradients, in the coefficients, of each row's predicted outcome and of
    its explained variance.
    """
    n_samples, n_thresholds = item.thresholds.shape
    n_rows = x.shape[-1]
    places = _limit_places(item.answers, n_thresholds)
    score, once, twice = by_limit * item.shares

    def total(values: Floats, indices: Ints = places) -> np.ndarray:
        sums = np.bincount(indices.ravel(), values.ravel(), n_samples * (n_thresholds + 2))
        return sums.reshape(n_samples, -1)[:, 1:-1]

    # Both products below fill the same entries of this array, so they can share it.
    by_row = np.zeros((n_samples, n_thresholds + 2, n_rows))
    entries = places * n_rows + np.arange(n_rows)
    by_row.ravel()[entries] = once - score * by_mean[0]
    with_x = by_row[:, 1:-1] @ x.mT
    by_row.ravel()[entries] = twice - score * by_mean[1]
    with_h = by_row[:, 1:-1] @ h.mT
    loading = item.loading[..., None]

    among = np.zeros((n_samples, n_thresholds, n_thresholds))
    cut = np.arange(n_thresholds)
    among[:, cut, cut] = -total(score * by_limit[0] + once)
    with_next = -total(score[0] * by_limit[0, 1], places[0])[:, :-1]
    among[:, cut[:-1], cut[1:]] = among[:, cut[1:], cut[:-1]] = with_next
    return total(score), loading * with_x - loading**2 * with_h, among


def _products(left: Floats, right: Floats, weights: Floats) -> Floats:
    """Return the sums (batch, size, size) of n weighted outer products of two sets of vectors.

    The vectors are the columns of ``left`` and ``right`` (batch, size, n), and ``weights`` is
    (batch, n).
    """
    return (left * weights[:, None]) @ right.mT
