"""Bayesian regression with a normal prior for each group of terms (MacKay 1992).

The coefficients b maximize the penalized log-likelihood, log p(y | X b) - sum_g |b_g|^2 / (2 v_g).
The marginal likelihood chooses each group's prior variance v_g, so no cross-validation is needed.
One round is:

1. Take a Newton step in the coefficients and the intercepts, and halve it until the penalized
   log-likelihood rises enough (Armijo's rule). S is the inverse of the negative Hessian.
2. Count each group's well-determined coefficients, gamma_g = d_g - tr(S_gg) / v_g.
3. Set v_g = (|b_g|^2 + c v0_g) / (gamma_g + c), where the guess v0_g counts as c observations.

Once new variances hardly move the optimum, they are held fixed, and Newton's method finishes.

Ordered classes have a cumulative logit model, of which a binary outcome is the case of two classes.
Numbers have a normal likelihood. The design matrix is read in chunks of rows.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np
from scipy.special import expit, log_expit, logit

from ..arrays import TINY, Floats, Ints

_MAX_ROUNDS = 200  # Most fits need 5 to 15, and the slowest on six public surveys needed 44.
# The Newton decrement g' S g is twice the log-likelihood that is left to gain, or the squared
# distance to the optimum in standard errors. The variances are held fixed below the first value.
_SETTLED_DECREMENT = 1e-3
_FINAL_DECREMENT = 1e-6  # The step that is taken from here leaves about its square.
_SUFFICIENT_GAIN = 0.25  # Armijo's constant: the least share of the gain that is predicted.
_ROUNDING = 1e-12  # The relative error of a log-likelihood that is summed over many rows.
_LEAST_NOISE = 1e-6  # The error variance of a standardized y that follows from its terms exactly.

# Yields each chunk's rows, and their terms (d, rows).
Terms = Callable[[], Iterable[tuple[slice, Floats]]]


class Derivatives(NamedTuple):
    """Derivatives of n rows' weighted log-likelihood in eta = X b and in the q intercepts."""

    in_eta: Floats  # (n,)
    in_intercepts: Floats  # (q,)
    eta_eta: Floats  # (n,) this and the next two are minus the second derivatives.
    eta_intercepts: Floats  # (n, q)
    among_intercepts: Floats  # (q, q)


class Likelihood(Protocol):
    """The distribution of an outcome, given the linear predictor eta and the intercepts."""

    prior_count: ClassVar[int]  # c, the weight of the guess at each group's variance.

    @property
    def weights(self) -> Floats:
        """The rows' weights (n,)."""

    def start(self) -> Floats:
        """Return the intercepts of the model without any terms."""

    def log_likelihood(self, eta: Floats, intercepts: Floats) -> float:
        """Return the weighted log-likelihood of all rows, up to a constant."""

    def derivatives(self, rows: slice, eta: Floats, intercepts: Floats) -> Derivatives:
        """Return the first and second derivatives for these rows, whose predictor is ``eta``."""

    def rescaled(self, eta: Floats, intercepts: Floats, n_determined: float) -> Self:
        """Return the likelihood with a new estimate of its error variance, if it has one."""


@dataclass(frozen=True)
class CumulativeLogit:
    """The model P(y <= k) = expit(a_k - eta), for classes 0, 1, ... that all occur.

    With F = expit, and u and l a class's upper and lower intercept less eta, its probability is
    F(u) - F(l) = F(u) F(-l) (1 - exp(l - u)).
    """

    classes: Ints
    weights: Floats
    prior_count: ClassVar[int] = 1

    def start(self) -> Floats:
        """Return the logits of the classes' cumulative shares."""
        totals = np.bincount(self.classes, self.weights).cumsum()
        return logit(totals[:-1] / totals[-1])

    def log_likelihood(self, eta: Floats, intercepts: Floats) -> float:
        """Return the weighted log-likelihood, which is -inf unless the intercepts rise."""
        limits = np.concatenate([[-np.inf], intercepts, [np.inf]])
        widths = np.diff(limits)
        if (widths <= 0).any():
            return -np.inf
        by_row = log_expit(limits[self.classes + 1] - eta) + log_expit(eta - limits[self.classes])
        return float(self.weights @ (by_row + np.log(-np.expm1(-widths))[self.classes]))

    def derivatives(self, rows: slice, eta: Floats, intercepts: Floats) -> Derivatives:
        """Return the log-likelihood's derivatives for ``rows``, whose linear predictor is ``eta``.

        A row's log-likelihood is log F(u) + log F(-l) + log(1 - exp(l - u)).
        """
        classes, weights = self.classes[rows], self.weights[rows]
        limits = np.concatenate([[-np.inf], intercepts, [np.inf]])
        above = expit(eta - limits[classes + 1])  # 1 - F(u)
        below = expit(limits[classes] - eta)  # F(l)
        widths = np.diff(limits)
        gap = (np.exp(-widths) / -np.expm1(-widths))[classes]  # The last term's derivative in u.
        is_upper, is_lower = np.eye(len(limits))[[classes + 1, classes], 1:-1]
        at_upper = (weights * above * (1 - above))[:, None] * is_upper
        at_lower = (weights * below * (1 - below))[:, None] * is_lower
        width = is_upper - is_lower
        return Derivatives(
            weights * (below - above),
            (weights * (above + gap)) @ is_upper - (weights * (below + gap)) @ is_lower,
            (at_upper + at_lower).sum(axis=1),
            -(at_upper + at_lower),
            np.diag((at_upper + at_lower).sum(axis=0))
            + (width.T * (weights * gap * (1 + gap))) @ width,
        )

    def rescaled(self, eta: Floats, intercepts: Floats, n_determined: float) -> Self:
        """Return the same likelihood, as the logistic distribution has no free scale."""
        return self


@dataclass(frozen=True)
class NormalErrors:
    """The model y = a + eta + error, for a standardized y and normal errors."""

    values: Floats
    weights: Floats
    noise: float = 1.0  # The errors' variance.
    # With about as many terms as rows, the marginal likelihood hardly separates the noise from the
    # terms' variance. Under a weak prior, the noise then shrinks round by round, and overfits.
    prior_count: ClassVar[int] = 10

    def start(self) -> Floats:
        """Return the starting intercept, [0], which is the mean of a standardized y."""
        return np.zeros(1)

    def log_likelihood(self, eta: Floats, intercepts: Floats) -> float:
        """Return the weighted sum of -(y - a - eta)^2 / (2 noise)."""
        return -self._sum_of_squares(eta, intercepts) / (2 * self.noise)

    def derivatives(self, rows: slice, eta: Floats, intercepts: Floats) -> Derivatives:
        """Return the derivatives of the weighted -(y - a - eta)^2 / (2 noise) for ``rows``."""
        precision = self.weights[rows] / self.noise
        in_eta = precision * (self.values[rows] - intercepts - eta)
        total = precision.sum(keepdims=True)
        in_intercept = in_eta.sum(keepdims=True)
        return Derivatives(in_eta, in_intercept, precision, precision[:, None], total[None])

    def rescaled(self, eta: Floats, intercepts: Floats, n_determined: float) -> Self:
        """Return a copy whose error variance is the residual sum of squares over its df.

        ``n_determined`` is the effective number of coefficients, which the degrees of freedom (df)
        exclude.
        """
        df = max(self.weights.sum() - n_determined - 1, 1.0)
        return replace(self, noise=max(self._sum_of_squares(eta, intercepts) / df, _LEAST_NOISE))

    def _sum_of_squares(self, eta: Floats, intercepts: Floats) -> float:
        return float(self.weights @ (self.values - intercepts - eta) ** 2)


@dataclass(frozen=True)
class Posterior:
    """A regression's posterior mode, with the Laplace approximation around it."""

    coef: Floats  # (d,)
    intercepts: Floats  # (q,)
    covariance: Floats  # (d, d) of the coefficients.
    prior_variances: Floats  # (g,) under which this is the mode. Only tests read them.
    n_iter: int
    converged: bool


def fit_regression(
    terms: Terms, likelihood: Likelihood, groups: Ints, spread: Floats, explained: Floats
) -> Posterior:
    """Fit a regression with grouped ridge penalties, by Newton's method and MacKay's updates.

    Return the posterior mode and covariance. If `_MAX_ROUNDS` rounds do not reach the mode, the
    result has ``converged=False``, and no warning is raised.

    Parameters
    ----------
    terms : callable
        Yields the d centred terms of the n rows, in chunks.
    likelihood : Likelihood
        The outcome, its weights and its distribution.
    groups : ndarray of shape (d,)
        The group of each term, from 0 to g - 1. A group shares one prior variance.
    spread : ndarray of shape (d,)
        The variance of each term.
    explained : ndarray of shape (g,)
        The variance of eta that each group is expected to contribute, which sets v0.
    """
    size = len(groups)
    members = groups == np.arange(len(explained))[:, None]
    prior_guess = explained / np.maximum(members @ spread, np.sqrt(TINY))
    variances = prior_guess
    estimates = np.append(np.zeros(size), likelihood.start())
    eta = np.zeros(len(likelihood.weights))
    is_settled = False
    for n_iter in range(1, _MAX_ROUNDS + 1):
        precision = np.append(1 / variances[groups], np.zeros(len(estimates) - size))
        gradient, hessian = _gradient_and_hessian(terms, likelihood, eta, estimates[size:], size)
        gradient -= precision * estimates
        covariance = np.linalg.inv(hessian + np.diag(precision))
        step = covariance @ gradient
        decrement = float(gradient @ step)
        eta_step = np.concatenate([step[:size] @ x for _, x in terms()])
        length = _step_length(
            likelihood, precision, estimates, step, eta, eta_step, size=size, decrement=decrement
        )
        estimates = estimates + length * step
        eta += length * eta_step

        is_settled = is_settled or decrement < _SETTLED_DECREMENT
        if (converged := decrement < _FINAL_DECREMENT) or n_iter == _MAX_ROUNDS:
            break
        if not is_settled:
            determined = members @ (1 - covariance.diagonal() * precision)[:size]
            count = likelihood.prior_count
            squares = members @ estimates[:size] ** 2
            variances = (squares + count * prior_guess) / (determined + count)
            likelihood = likelihood.rescaled(eta, estimates[size:], determined.sum())
    coef, intercepts = np.split(estimates, [size])
    return Posterior(coef, intercepts, covariance[:size, :size], variances, n_iter, converged)


def _gradient_and_hessian(
    terms: Terms, likelihood: Likelihood, eta: Floats, intercepts: Floats, size: int
) -> tuple[Floats, Floats]:
    """Return the log-likelihood's gradient and negative Hessian, with the intercepts last."""
    gradient = np.zeros(size + len(intercepts))
    hessian = np.zeros((len(gradient), len(gradient)))
    for rows, x in terms():
        derivatives = likelihood.derivatives(rows, eta[rows], intercepts)
        gradient += np.append(x @ derivatives.in_eta, derivatives.in_intercepts)
        weighted = x * np.sqrt(derivatives.eta_eta)
        hessian[:size, :size] += weighted @ weighted.T
        hessian[:size, size:] += x @ derivatives.eta_intercepts
        hessian[size:, size:] += derivatives.among_intercepts
    hessian[size:, :size] = hessian[:size, size:].T
    return gradient, hessian


def _step_length(
    likelihood: Likelihood,
    precision: Floats,
    estimates: Floats,
    step: Floats,
    eta: Floats,
    eta_step: Floats,
    *,
    size: int,
    decrement: float,
) -> float:
    """Return the first of 1, 1/2, 1/4, ... that raises the penalized log-likelihood enough."""

    def objective(length: float) -> float:
        moved = estimates + length * step
        fit = likelihood.log_likelihood(eta + length * eta_step, moved[size:])
        return fit - float(precision @ moved**2) / 2

    start = objective(0.0)
    rounding = _ROUNDING * abs(start)
    length = 1.0
    # The loop ends, since a short enough step changes the objective by less than its rounding.
    while objective(length) < start + _SUFFICIENT_GAIN * length * decrement - rounding:
        length /= 2
    return length


def class_probabilities(eta: Floats, variance: Floats, intercepts: Floats) -> Floats:
    """Return the class probabilities (n, K), averaged over the uncertainty of eta.

    ``eta`` (n,) is normal with this ``variance`` (n,). The average is MacKay's probit
    approximation, which flattens the logistic curve.
    """
    below = expit((intercepts - eta[:, None]) / np.sqrt(1 + np.pi * variance[:, None] / 8))
    return np.diff(below, prepend=0.0, append=1.0)
