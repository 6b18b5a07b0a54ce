"""EM for segments that each have their own paths and residual variances (Hahn et al. 2002).

All starts run side by side. Their state is the moments (start, segment, P): the mean of each
product over all respondents, weighted by their chance of being in that segment.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import MEMORY, TINY, Bools, Floats, chunks, outer, weigh
from ..pls.equations import inverse
from .points import Points

_MAX_CYCLES = 300  # Of three steps each.
_LONGEST_LEAP = 50.0  # In steps of EM; longer ones mostly overshoot.
_PATIENCE = 30  # A start is given up if so many cycles like its last would not reach the best.
_ROUNDS_FOR_SHARED = 10  # Of weighted least squares, after which shared paths no longer move.
_NEGLIGIBLE = -60.0  # A log density this far below a row's top would only make slow denormals.


class Segments(NamedTuple):
    """The parameters of K segments, for each of several starts or for one."""

    shares: Floats  # (..., K)
    coef: list[Floats]  # For each equation (..., K, 1 + terms), with the intercept first.
    variances: Floats  # (..., K, E) of the residuals.


class Solution(NamedTuple):
    """The best start's end."""

    segments: Segments
    log_likelihood: float
    membership: Floats  # (K, n) each row's probabilities.
    converged: bool


@dataclass(frozen=True)
class Mixture:
    """One kind of mixture on these points."""

    points: Points
    intercepts: bool
    least_variance: Floats  # (E,)
    may_collapse: bool  # Whether a variance that falls to its least spoils the start.
    tolerance: float  # On the gain of a cycle in the log-likelihood, for each respondent.
    shared_paths: bool = False

    def n_parameters(self, n_segments: int) -> int:
        """Count the paths, intercepts, variances and shares."""
        n_equations = len(self.points.cells)
        n_paths = sum(len(cells) - 2 for cells in self.points.cells)
        of_each = n_equations * (1 + self.intercepts) + 1
        return n_paths * (1 if self.shared_paths else n_segments) + of_each * n_segments - 1

    def fit(self, n_segments: int, n_starts: int, seed: int) -> Solution | None:
        """Climb from random memberships. Return the best end, or None if every start collapses."""
        points = self.points
        rng = np.random.default_rng([seed, n_segments])
        size = (n_starts if n_segments > 1 else 1, len(points.weights))
        membership = rng.dirichlet(np.ones(n_segments), size).mT
        of_rows = points.products.mean(axis=1).T
        start = membership * points.weights @ of_rows / points.weights.sum()
        moments, log_likelihood, converged = self._climb(start)
        if np.isnan(log_likelihood).all():
            return None
        best = int(np.nanargmax(log_likelihood))
        largest_first = np.argsort(-moments[best, :, 0], kind="stable")
        segments = self._maximize(moments[best, largest_first])
        _, final, probabilities = self._expect(segments)
        return Solution(segments, float(final), probabilities, bool(converged[best]))

    def _climb(self, moments: Floats) -> tuple[Floats, Floats, Bools]:
        """Return each start's last moments and log-likelihood, and whether it converged."""
        log_likelihood = np.full(len(moments), -np.inf)
        converged = np.zeros(len(moments), dtype=bool)
        active = np.arange(len(moments))
        for _ in range(_MAX_CYCLES):
            moments[active], reached = self._cycle(moments[active])
            gain = reached - log_likelihood[active]
            log_likelihood[active] = np.where(self._has_collapsed(moments[active]), np.nan, reached)
            converged[active] = gain < self.tolerance * self.points.weights.sum()
            can_win = log_likelihood[active] + _PATIENCE * gain >= np.fmax.reduce(log_likelihood)
            active = active[~converged[active] & can_win]
            if not len(active):
                break
        return moments, log_likelihood, converged

    def _cycle(self, start: Floats) -> tuple[Floats, Floats]:
        """Take two steps, and leap along them where that gains (Varadhan and Roland 2008)."""
        first, _ = self._step(start)
        second, at_first = self._step(first)
        move = first - start
        bend = second - first - move
        ratio = (move**2).sum(axis=(1, 2)) / np.maximum((bend**2).sum(axis=(1, 2)), TINY)
        length = np.clip(np.sqrt(ratio), 1.0, _LONGEST_LEAP)[:, None, None]
        leap = start + 2 * length * move + length**2 * bend
        leap = np.where((leap[..., :1] > 0).all(axis=1, keepdims=True), leap, second)
        third, at_leap = self._step(leap)
        gains = at_leap >= at_first
        return np.where(gains[:, None, None], third, second), np.where(gains, at_leap, at_first)

    def _step(self, moments: Floats) -> tuple[Floats, Floats]:
        """Return the next moments, and the log-likelihood of these."""
        following, log_likelihood, _ = self._expect(self._maximize(moments))
        return following, log_likelihood

    def _has_collapsed(self, moments: Floats) -> Bools:
        """Tell which starts have a segment that fits exactly, or is smaller than its equation."""
        segments = self._maximize(moments)
        is_exact = (segments.variances <= self.least_variance).any(axis=-1) & self.may_collapse
        is_tiny = segments.shares * self.points.weights.sum() < max(map(len, self.points.cells))
        return (is_exact | is_tiny).any(axis=-1) & (moments.shape[-2] > 1)

    def _maximize(self, moments: Floats) -> Segments:
        """Solve each segment's equations by least squares."""
        shares = np.maximum(moments[..., 0], np.sqrt(TINY))  # The first product is 1 times 1.
        coef = []
        variances = []
        for cells, least in zip(self.points.cells, self.least_variance, strict=True):
            raw = moments[..., cells] / shares[..., None, None]
            mean = raw[..., 0, 1:] * self.intercepts
            covariance = raw[..., 1:, 1:] - outer(mean)
            slopes = _slopes(covariance)
            variance = np.maximum(_residual_variance(covariance, slopes), least)
            for _ in range(_ROUNDS_FOR_SHARED if self.shared_paths else 0):
                precision = (shares / variance)[..., None, None]
                pooled = _slopes((covariance * precision).sum(axis=-3, keepdims=True))
                slopes = np.broadcast_to(pooled, slopes.shape)
                variance = np.maximum(_residual_variance(covariance, slopes), least)
            intercept = mean[..., -1] - np.vecdot(slopes, mean[..., :-1])
            coef.append(np.concatenate([intercept[..., None], slopes], axis=-1))
            variances.append(variance)
        return Segments(shares / shares.sum(axis=-1, keepdims=True), coef, np.stack(variances, -1))

    def _expect(self, segments: Segments) -> tuple[Floats, Floats, Floats]:
        """Return the moments (..., K, P), the log-likelihood, and the memberships (..., K, n)."""
        points = self.points
        n_products, n_points, n_rows = points.products.shape
        shape = segments.shares.shape
        by_product = self._log_density(segments).reshape(-1, n_products)
        by_product = by_product.astype(points.products.dtype)
        moments = np.zeros(by_product.shape)
        log_likelihood = np.zeros(shape[:-1])
        membership = np.empty((*shape, n_rows))
        for rows in chunks(n_rows, n_points * (len(by_product) + n_products), MEMORY // 4):
            products = points.products[..., rows].reshape(n_products, -1)
            density = (by_product @ products).reshape(*shape, n_points, -1)
            density -= points.log_prior[:, rows]
            top = density.max(axis=(-3, -2), keepdims=True)
            density -= top
            np.exp(np.maximum(density, _NEGLIGIBLE, out=density), out=density)
            by_segment = density.sum(axis=-2, dtype=float)
            total = by_segment.sum(axis=-2, keepdims=True)
            membership[..., rows] = by_segment / total
            of_rows = np.log(total[..., 0, :] / n_points) + top[..., 0, 0, :]
            log_likelihood += of_rows @ points.weights[rows]
            density *= (points.weights[rows] / total)[..., None, :].astype(density.dtype)
            moments += density.reshape(len(moments), -1) @ products.T
        return moments.reshape(*shape, -1) / points.weights.sum(), log_likelihood, membership

    def _log_density(self, segments: Segments) -> Floats:
        """Write the log of each segment's share times its density as weights on the products."""
        weights = np.zeros((*segments.shares.shape, len(self.points.products)))
        for equation, cells in enumerate(self.points.cells):
            coef = segments.coef[equation]
            residual = np.concatenate([-coef, np.ones_like(coef[..., :1])], axis=-1)
            square = outer(residual) / segments.variances[..., equation, None, None]
            weights -= np.tensordot(square, np.eye(weights.shape[-1])[cells], axes=2) / 2
        spread = np.log(2 * np.pi * segments.variances).sum(axis=-1)
        weights[..., 0] += np.log(segments.shares) - spread / 2
        return weights


def _slopes(covariance: Floats) -> Floats:
    """Regress the last variable on the others."""
    return weigh(covariance[..., -1, :-1], inverse(covariance[..., :-1, :-1]))


def _residual_variance(covariance: Floats, slopes: Floats) -> Floats:
    residual = np.concatenate([-slopes, np.ones_like(slopes[..., :1])], axis=-1)
    return np.vecdot(weigh(residual, covariance), residual)
