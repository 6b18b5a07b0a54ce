"""Bayesian regression with a normal prior for each group of terms (MacKay 1992).

It maximizes log p(y | X b) - sum_g |b_g|^2 / (2 v_g), and the evidence chooses each group's
variance v_g, so that no folds are needed. One round is:

1. Take a Newton step in the coefficients and the intercepts. S is the Hessian's negative inverse.
2. Count each group's well-determined coefficients, gamma_g = d_g - tr(S_gg) / v_g.
3. Set v_g = (|b_g|^2 + v0_g) / (gamma_g + 1), where v0_g is one pseudo-observation.

The rows come by chunks. Ordered classes have a cumulative logit, of which yes/no is the case of
two, and numbers have a normal likelihood.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit, logit

from ..arrays import TINY, Floats, Ints

_N_ROUNDS = 12  # The forecasts have settled by then, though a variance may still creep.
_LEAST_NOISE = 1e-6  # Of a standardized y, which may follow from its terms exactly.
_LONGEST_STEP = 4.0  # Of the linear predictor's std. Classes that separate would overshoot.

Terms = Callable[[], Iterable[tuple[slice, Floats]]]  # Yields rows and their terms (d, rows).


class Slopes(NamedTuple):
    """Some rows' weighted log-likelihoods, derived in eta = X b and in the q intercepts a."""

    in_eta: Floats  # (n,)
    in_intercepts: Floats  # (q,)
    eta_eta: Floats  # (n,) this and the next two are minus the second derivatives.
    eta_intercepts: Floats  # (n, q)
    among_intercepts: Floats  # (q, q)


class Likelihood(Protocol):
    """How an outcome follows the linear predictor."""

    def start(self) -> Floats:
        """Return the intercepts that go with no terms."""

    def slopes(self, rows: slice, eta: Floats, intercepts: Floats) -> Slopes:
        """Differentiate these rows."""

    def end_round(self, n_determined: float) -> None:
        """Update any scale of its own, once all rows have been differentiated."""


@dataclass(frozen=True)
class CumulativeLogit:
    """P(y <= k) = expit(a_k - eta), for classes 0, 1, ... that all occur."""

    classes: Ints
    weights: Floats

    def start(self) -> Floats:
        """Return the intercepts that go with no terms."""
        totals = np.bincount(self.classes, self.weights).cumsum()
        return logit(totals[:-1] / totals[-1])

    def slopes(self, rows: slice, eta: Floats, intercepts: Floats) -> Slopes:
        """Differentiate log(F(u) - F(l)) = log F(u) + log F(-l) + log(1 - exp(l - u))."""
        classes, weights = self.classes[rows], self.weights[rows]
        limits = np.concatenate([[-np.inf], intercepts, [np.inf]])
        above = expit(eta - limits[classes + 1])  # 1 - F(u)
        below = expit(limits[classes] - eta)  # F(l)
        gap = 1 / np.expm1(np.diff(limits))[classes]  # The last term's slope in u.
        is_upper, is_lower = np.eye(len(limits))[[classes + 1, classes], 1:-1]
        at_upper = (weights * above * (1 - above))[:, None] * is_upper
        at_lower = (weights * below * (1 - below))[:, None] * is_lower
        width = is_upper - is_lower
        return Slopes(
            weights * (below - above),
            (weights * (above + gap)) @ is_upper - (weights * (below + gap)) @ is_lower,
            (at_upper + at_lower).sum(axis=1),
            -(at_upper + at_lower),
            np.diag((at_upper + at_lower).sum(axis=0))
            + (width.T * (weights * gap * (1 + gap))) @ width,
        )

    def end_round(self, n_determined: float) -> None:
        """Do nothing, as the logistic has no scale."""


@dataclass
class NormalErrors:
    """y = a + eta + noise, for a standardized y."""

    values: Floats
    weights: Floats
    noise: float = 1.0  # Its variance.
    squares: float = 0.0  # Of the residuals so far in this round.

    def start(self) -> Floats:
        """Return the intercept that goes with no terms."""
        return np.zeros(1)

    def slopes(self, rows: slice, eta: Floats, intercepts: Floats) -> Slopes:
        """Differentiate -(y - a - eta)^2 / (2 noise)."""
        residuals = self.values[rows] - intercepts - eta
        self.squares += float(self.weights[rows] @ residuals**2)
        precision = self.weights[rows] / self.noise
        pulls = precision * residuals
        total = precision.sum(keepdims=True)
        return Slopes(pulls, pulls.sum(keepdims=True), precision, precision[:, None], total[None])

    def end_round(self, n_determined: float) -> None:
        """Divide the residuals' squares by their degrees of freedom."""
        df = max(self.weights.sum() - n_determined - 1, 1.0)
        self.noise = max(self.squares / df, _LEAST_NOISE)
        self.squares = 0.0


@dataclass(frozen=True)
class Posterior:
    """A regression's estimates."""

    coef: Floats  # (d,)
    intercepts: Floats  # (q,)
    covariance: Floats  # (d, d) of the coefficients.


def fit_regression(
    terms: Terms, likelihood: Likelihood, groups: Ints, spread: Floats, explained: Floats
) -> Posterior:
    """Regress on centred terms, which have the variances ``spread`` (d,), in these ``groups`` (d,).

    ``explained`` is the variance of eta that each group is expected to bring.
    """
    size = len(groups)
    members = groups == np.arange(len(explained))[:, None]
    guess = explained / np.maximum(members @ spread, np.sqrt(TINY))
    variances = guess
    estimates = np.append(np.zeros(size), likelihood.start())
    for _ in range(_N_ROUNDS):
        precision = np.append(1 / variances[groups], np.zeros(len(estimates) - size))
        gradient = -precision * estimates
        hessian = np.diag(precision)
        for rows, x in terms():
            slopes = likelihood.slopes(rows, estimates[:size] @ x, estimates[size:])
            gradient += np.append(x @ slopes.in_eta, slopes.in_intercepts)
            weighted = x * np.sqrt(slopes.eta_eta)
            hessian[:size, :size] += weighted @ weighted.T
            hessian[:size, size:] += x @ slopes.eta_intercepts
            hessian[size:, size:] += slopes.among_intercepts
        hessian[size:, :size] = hessian[:size, size:].T
        covariance = np.linalg.inv(hessian)

        step = covariance @ gradient
        step /= max(np.sqrt(step[:size] ** 2 @ spread) / _LONGEST_STEP, 1.0)
        while (np.diff((estimates + step)[size:]) <= 0).any():  # The intercepts must keep rising.
            step /= 2
        estimates = estimates + step

        determined = members @ (1 - covariance.diagonal() * precision)[:size]
        variances = (members @ estimates[:size] ** 2 + guess) / (determined + 1)
        likelihood.end_round(determined.sum())
    return Posterior(estimates[:size], estimates[size:], covariance[:size, :size])


def class_probabilities(eta: Floats, variance: Floats, intercepts: Floats) -> Floats:
    """Return the probabilities (n, K) where eta is uncertain, by the probit approximation."""
    below = expit((intercepts - eta[:, None]) / np.sqrt(1 + np.pi * variance[:, None] / 8))
    return np.diff(below, prepend=0.0, append=1.0)
