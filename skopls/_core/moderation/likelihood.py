"""Interactions for ordinal answers: the likelihood of an outcome's items under the forecast.

Item h has an underlying mean of loading * m and a variance of 1 - loading**2 (R2 - v), where m and
v are the equation's mean and variance in that row. The thresholds are fitted along with the
coefficients, because an interaction skews the outcome, and a floor or ceiling would pass for one.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..normal import FAR, log_density, log_mass
from .terms import Terms

_MIN_VARIANCE = 1e-6  # Of an item's residual; a step that leaves less is out of bounds.
_TOLERANCE = 1e-7  # On the last step.
_MAX_STEPS = 100
_MAX_HALVINGS = 30
_SHRINK = 0.8  # Takes a start back inside the bounds without going far.
_RIDGE = 1e-12  # Lets a threshold without information stay where it is.
_ROUNDING = 1e-14  # A likelihood that falls by less has not fallen.


@dataclass(frozen=True)
class Outcome:
    """One item of the outcome, in the rows that answer it."""

    rows: Ints | slice
    shares: Floats  # Each row's weight, over the sample's total.
    loading: float
    answers: np.ndarray  # Ranks among the categories in use, or z-scores.
    cuts: Floats  # The thresholds between those categories; empty for a continuous item.


class Likelihood:
    """The mean log-likelihood, in the k coefficients followed by each item's thresholds."""

    def __init__(self, terms: Terms, among: Floats, items: list[Outcome]) -> None:
        self.terms = terms
        self.among = among
        self.items = items
        self.ends = np.cumsum([len(among), *(len(item.cuts) for item in items)]).tolist()

    def __call__(self, at: Floats) -> tuple[float, Floats, Floats]:
        """Return the value, the gradient and the information; the value is -inf out of bounds."""
        k = self.ends[0]
        coef = at[:k]
        x = self.terms.expected
        half_slope = (self.among @ coef)[:, None] - self.terms.with_sum(coef)
        mean = coef @ x  # m
        explained = coef @ half_slope  # R2 - v
        value = 0.0
        gradient = np.zeros(len(at))
        information = np.zeros((len(at), len(at)))
        for item, (start, stop) in zip(self.items, pairwise(self.ends), strict=True):
            rows = item.rows
            cuts = at[start:stop]
            variance = 1 - item.loading**2 * explained[rows]
            if variance.min() < _MIN_VARIANCE or (np.diff(cuts) <= 0).any():
                return -np.inf, gradient, information
            std = np.sqrt(variance)
            # The slopes, in the coefficients, of the mean over the std, and of minus the log std.
            shift = item.loading * x[:, rows] / std
            sharpen = item.loading**2 * half_slope[:, rows] / variance
            differentiate = _ordinal if len(cuts) else _continuous
            own_value, own_gradient, own_information = differentiate(
                item, cuts, item.loading * mean[rows], std, shift, sharpen
            )
            places = np.r_[:k, start:stop]
            value += own_value
            gradient[places] += own_gradient
            information[places[:, None], places] += own_information
        return value, gradient, information

    def maximize(self, coef: Floats) -> tuple[Floats, list[Floats], bool]:
        """Return the coefficients, each item's thresholds, and whether Newton's steps converged."""
        at = np.concatenate([coef, *(item.cuts for item in self.items)])
        value, gradient, information = self(at)
        for _ in range(_MAX_HALVINGS):  # An inadmissible linear fit can explain too much.
            if value > -np.inf:
                break
            at[: len(coef)] *= _SHRINK
            value, gradient, information = self(at)
        converged = False
        for _ in range(_MAX_STEPS):
            step = np.linalg.solve(information + _RIDGE * np.eye(len(at)), gradient)
            converged = bool(value > -np.inf and np.abs(step).max() < _TOLERANCE)
            if converged:
                at = at + step
                break
            for _ in range(_MAX_HALVINGS):
                trial = self(at + step)
                if trial[0] >= value - _ROUNDING:
                    break
                step /= 2
            else:
                break
            at = at + step
            value, gradient, information = trial
        coef, *cuts = np.split(at, self.ends[:-1])
        return coef, cuts, converged


def _ordinal(
    item: Outcome, cuts: Floats, mean: Floats, std: Floats, shift: Floats, sharpen: Floats
) -> tuple[Any, Floats, Floats]:
    """Differentiate log(Phi(upper) - Phi(lower)) through its two limits.

    The information leaves out the limits' own curvature, whose expectation is 0.
    """
    ranks = item.answers + np.array([[0], [1]])
    limits = (np.concatenate([[-FAR], cuts, [FAR]])[ranks] - mean) / std
    log_chance = log_mass(*limits)
    first = np.exp(log_density(limits) - log_chance) * [[-1], [1]]
    by_cut = (ranks[:, None] == np.arange(1, len(cuts) + 1)[:, None]) / std
    slopes = np.concatenate([limits[:, None] * sharpen - shift, by_cut], axis=1)  # (2, size, n)
    scores = first[0] * slopes[0] + first[1] * slopes[1]
    bend = ((slopes * (first * limits * item.shares)[:, None]) @ slopes.mT).sum(axis=0)
    return item.shares @ log_chance, scores @ item.shares, (scores * item.shares) @ scores.T + bend


def _continuous(
    item: Outcome, cuts: Floats, mean: Floats, std: Floats, shift: Floats, sharpen: Floats
) -> tuple[Any, Floats, Floats]:
    """Differentiate a normal density, with its expected information."""
    z = (item.answers - mean) / std
    scores = z * shift + (1 - z * z) * sharpen
    information = (shift * item.shares) @ shift.T + 2 * (sharpen * item.shares) @ sharpen.T
    return item.shares @ (log_density(z) - np.log(std)), scores @ item.shares, information
