"""Simulate latent variables from a recursive path model, each with mean 0 and variance 1.

Every latent variable is a polynomial in independent noises. So the variance that its equation
explains is known exactly, even after interactions have made its predictors skewed.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from .arrays import Floats, Ints

Moment: TypeAlias = Callable[[int, int], float]  # Gives E[noise ** power], by index and power.


@dataclass(frozen=True)
class _Polynomial:
    """A polynomial in independent noises, whose monomials are sorted tuples of their indexes."""

    terms: dict[tuple[int, ...], float]

    def __add__(self, other: "_Polynomial | float") -> "_Polynomial":
        terms = defaultdict(float, self.terms)
        for noises, coef in _terms_of(other).items():
            terms[noises] += coef
        return _Polynomial(terms)

    def __mul__(self, other: "_Polynomial | float") -> "_Polynomial":
        terms: dict[tuple[int, ...], float] = defaultdict(float)
        for (first, a), (second, b) in product(self.terms.items(), _terms_of(other).items()):
            terms[tuple(sorted(first + second))] += a * b
        return _Polynomial(terms)

    __radd__ = __add__

    def mean(self, moment: Moment) -> float:
        """Return the expectation, which for each monomial is a product of its noises' moments."""
        return sum(
            coef * math.prod(moment(noise, power) for noise, power in Counter(noises).items())
            for noises, coef in self.terms.items()
        )


def _terms_of(value: _Polynomial | float) -> dict[tuple[int, ...], float]:
    return value.terms if isinstance(value, _Polynomial) else {(): value}


@dataclass(frozen=True)
class Design:
    """The true structural model of m latent variables, in causal order with k exogenous ones first.

    Its equations can be evaluated on arrays of values, or on polynomials to get exact moments.
    """

    exogenous_correlation: Floats  # (k, k)
    path_coef: Floats  # (m, m) rows are outcomes.
    interactions: Ints  # (t, 3) the outcome and the two factors.
    interaction_coef: Floats  # (t,)

    def equation_moments(self, moment: Moment) -> Floats:
        """Return the mean and variance (m - k, 2) of each equation's systematic part."""
        noises = [_Polynomial({(number,): 1.0}) for number in range(len(self.path_coef))]
        latents = self._exogenous(noises)
        moments = []
        for noise in noises[len(latents) :]:
            predicted = self._predict_next(latents)
            mean = predicted.mean(moment)
            variance = (predicted * predicted).mean(moment) - mean * mean
            moments.append((mean, variance))
            latents.append(_with_residual(predicted, mean, variance, noise))
        return np.reshape(moments, (-1, 2))

    def latent_values(self, noises: Sequence[Floats], moments: Floats) -> Floats:
        """Return the latent variables (n, m), from m noises (n,) and their `equation_moments`."""
        latents = self._exogenous(noises)
        for noise, (mean, variance) in zip(noises[len(latents) :], moments, strict=True):
            latents.append(_with_residual(self._predict_next(latents), mean, variance, noise))
        return np.column_stack(latents)

    def _exogenous(self, noises: Sequence[Any]) -> list[Any]:
        """Return the correlated exogenous variables, by the Cholesky factor of their matrix."""
        return [_combine(noises, row) for row in np.linalg.cholesky(self.exogenous_correlation)]

    def _predict_next(self, latents: list[Any]) -> Any:
        """Return the right-hand side of the next latent variable's equation, without its residual.

        ``latents`` holds the values of all that come before it in causal order.
        """
        outcome = len(latents)
        predicted = _combine(latents, self.path_coef[outcome])
        for (target, a, b), coef in zip(self.interactions, self.interaction_coef, strict=True):
            if target == outcome:
                predicted = predicted + latents[a] * latents[b] * coef
        return predicted


def _combine(variables: Sequence[Any], coef: Floats) -> Any:
    """Return the linear combination of the variables with these coefficients."""
    zero = variables[0] * 0.0
    return sum((variables[k] * coef[k] for k in np.flatnonzero(coef).tolist()), zero)


def _with_residual(predicted: Any, mean: float, variance: float, noise: Any) -> Any:
    """Return ``predicted`` centred, plus the multiple of ``noise`` that gives it variance 1.

    ``mean`` and ``variance`` are those of ``predicted``. No noise is added if its variance exceeds
    1.
    """
    return noise * math.sqrt(max(1 - variance, 0.0)) + predicted + -mean
