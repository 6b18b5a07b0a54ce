"""A finite mixture of the structural equations, fitted by EM (FIMIX-PLS; Hahn et al. 2002).

The data are points: each row's latent scores, or several plausible values of them.

An equation's log density and its least-squares solution both depend only on the products of its
variables. Those products are computed once, and each EM step is then two matrix products.

All random starts run in one batch. Their state is the moments (start, segment, P): the mean of each
of the P products over all respondents, weighted by their probability of being in that segment.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple, Self

import numpy as np

from .arrays import MEMORY, TINY, Bools, Floats, Ints, chunks, outer, weigh
from .pls.equations import inverse
from .pls.structure import Structure

_MAX_CYCLES = 300  # Of three EM steps each. A start that needs more is marked as not converged.
_LONGEST_STEP = 50.0  # In steps of EM; longer ones mostly overshoot.
_PATIENCE = 30  # A start is given up if so many cycles like its last would not reach the best.
_SHARED_TOLERANCE = 1e-12  # The least gain in log-likelihood, for each respondent, of shared paths.
_NEGLIGIBLE = -60.0  # A log density this far below a row's top would only make slow denormals.


def equation_variables(structure: Structure) -> tuple[Ints, list[Ints]]:
    """Return the v distinct variables of the structural equations, and those of each equation.

    The first array (v, 2) gives each variable as the product of two latent variables, where -1
    stands for the constant 1. The list holds, for each equation, the indices into that array of its
    constant, its terms and its outcome, in that order.
    """
    places: dict[tuple[int, int], int] = {}
    equations = []
    for outcome in np.flatnonzero(structure.endogenous).tolist():
        terms = structure.terms[structure.terms[:, 0] == outcome, 1:].tolist()
        variables = [(-1, -1), *map(tuple, terms), (outcome, -1)]
        equations.append(np.array([places.setdefault(pair, len(places)) for pair in variables]))
    return np.array(list(places)), equations


@dataclass(frozen=True)
class Points:
    """The data of the mixture: pairwise products of the equations' variables, at M points a row.

    A point is a row's vector of latent scores (M = 1), or one of M plausible values of that vector.
    """

    products: Floats  # (P, M, n) of two variables that share an equation.
    log_prior: Floats  # (M, n) the density under which a point was drawn; 0 for a score.
    weights: Floats  # (n,) they add up to the sample size.
    cells: list[Ints]  # For each equation, the product (k, k) of each two of its variables.

    @classmethod
    def of(cls, values: Floats, log_prior: Floats, weights: Floats, structure: Structure) -> Self:
        """Compute the products of latent ``values`` (m, M, n), in the precision of their dtype."""
        factors, equations = equation_variables(structure)
        with_one = np.concatenate([values, np.ones_like(values[:1])])
        variables = with_one[factors[:, 0]] * with_one[factors[:, 1]]
        for variable in np.flatnonzero(factors[:, 1] >= 0):  # Its mean belongs to the intercept.
            variables[variable] -= np.average(variables[variable].mean(axis=0), weights=weights)
        pairs = list_products(equations)
        place = np.zeros((len(factors), len(factors)), dtype=int)
        place[*pairs.T] = place[*pairs.T[::-1]] = np.arange(len(pairs))
        products = np.empty((len(pairs), *values.shape[1:]), values.dtype)
        for product, (first, second) in zip(products, pairs, strict=True):
            np.multiply(variables[first], variables[second], out=product)
        cells = [place[np.ix_(equation, equation)] for equation in equations]
        return cls(products, log_prior.astype(values.dtype), weights, cells)


def list_products(equations: list[Ints]) -> Ints:
    """Return the pairs (P, 2) of variables that share an equation."""
    pairs = (combinations_with_replacement(np.sort(places).tolist(), 2) for places in equations)
    return np.array(sorted(set().union(*pairs)))


def log_density_of_outcomes(values: Floats, correlation: Floats, structure: Structure) -> Floats:
    """Return the normal log density (M, n) of the endogenous variables, given the exogenous ones.

    ``values`` (m, M, n) holds M draws of the m latent variables for each of n rows, and
    ``correlation`` (m, m) their correlations. Exogenous variables that predict nothing are ignored.
    """
    outcomes = np.flatnonzero(structure.endogenous)
    given = np.flatnonzero(structure.paths.any(axis=0) & ~structure.endogenous)
    with_given = correlation[outcomes[:, None], given]
    slopes = with_given @ inverse(correlation[given[:, None], given])
    covariance = correlation[outcomes[:, None], outcomes] - slopes @ with_given.T
    residuals = values[outcomes] - np.tensordot(slopes, values[given], axes=1)
    distance = (residuals * np.tensordot(inverse(covariance), residuals, axes=1)).sum(axis=0)
    return -(distance + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2


class Segments(NamedTuple):
    """The parameters of K segments, for each of several starts or for one."""

    shares: Floats  # (..., K)
    coef: list[Floats]  # For each equation (..., K, 1 + terms), with the intercept first.
    variances: Floats  # (..., K, E) of the residuals.


class Solution(NamedTuple):
    """The fitted mixture of the start that reached the highest likelihood."""

    segments: Segments
    log_likelihood: float
    membership: Floats  # (K, n) each row's probabilities.
    converged: bool


@dataclass(frozen=True)
class Mixture:
    """A mixture of the structural regressions, with its data, constraints and EM algorithm."""

    points: Points
    intercepts: bool
    least_variance: Floats  # (E,)
    may_collapse: bool  # Whether a variance that falls to its least spoils the start.
    tolerance: float  # On the gain of a cycle in the log-likelihood, for each respondent.
    shared_paths: bool = False

    def n_parameters(self, n_segments: int) -> int:
        """Return the number of free parameters: paths, intercepts, variances and shares."""
        n_equations = len(self.points.cells)
        n_paths = sum(len(cells) - 2 for cells in self.points.cells)
        of_each = n_equations * (1 + self.intercepts) + 1
        return n_paths * (1 if self.shared_paths else n_segments) + of_each * n_segments - 1

    def fit(self, n_segments: int, n_starts: int, seed: int) -> Solution | None:
        """Run EM from ``n_starts`` random memberships, and return the likeliest solution.

        Its segments are sorted from largest to smallest. Return None if every start ends with a
        segment that fits exactly or has too few rows.
        """
        points = self.points
        rng = np.random.default_rng([seed, n_segments])
        size = (n_starts if n_segments > 1 else 1, len(points.weights))
        membership = rng.dirichlet(np.ones(n_segments), size).mT
        of_rows = points.products.mean(axis=1).T
        start = membership * points.weights @ of_rows / points.weights.sum()
        moments, log_likelihood, converged = self._run_em(start)
        if np.isnan(log_likelihood).all():
            return None
        best = int(np.nanargmax(log_likelihood))
        largest_first = np.argsort(-moments[best, :, 0], kind="stable")
        segments = self._maximize(moments[best, largest_first])
        _, final, probabilities = self._expect(segments)
        return Solution(segments, float(final), probabilities, bool(converged[best]))

    def _run_em(self, moments: Floats) -> tuple[Floats, Floats, Bools]:
        """Return each start's final moments, its log-likelihood, and whether it converged.

        ``moments`` (start, K, P) holds the starting values, and is overwritten. The log-likelihood
        is NaN for a start with a degenerate segment. A start that cannot catch up with the best is
        stopped early.
        """
        log_likelihood = np.full(len(moments), -np.inf)
        converged = np.zeros(len(moments), dtype=bool)
        active = np.arange(len(moments))
        for _ in range(_MAX_CYCLES):
            moments[active], reached = self._squarem(moments[active])
            gain = reached - log_likelihood[active]
            log_likelihood[active] = np.where(self._has_collapsed(moments[active]), np.nan, reached)
            converged[active] = gain < self.tolerance * self.points.weights.sum()
            can_win = log_likelihood[active] + _PATIENCE * gain >= np.fmax.reduce(log_likelihood)
            active = active[~converged[active] & can_win]
            if not len(active):
                break
        return moments, log_likelihood, converged

    def _squarem(self, start: Floats) -> tuple[Floats, Floats]:
        """Take two EM steps, and extrapolate where that gains (SQUAREM; Varadhan and Roland 2008).

        With r the first step and v the second less r, the new point is start + 2 a r + a^2 v, for
        a = |r| / |v|.

        Return each start's new moments, and the log-likelihood from before its last EM step.
        """
        first, _ = self._step(start)
        second, at_first = self._step(first)
        r = first - start
        v = second - first - r
        ratio = (r**2).sum(axis=(1, 2)) / np.maximum((v**2).sum(axis=(1, 2)), TINY)
        a = np.clip(np.sqrt(ratio), 1.0, _LONGEST_STEP)[:, None, None]
        extrapolated = start + 2 * a * r + a**2 * v
        has_shares = (extrapolated[..., :1] > 0).all(axis=1, keepdims=True)
        third, at_extrapolated = self._step(np.where(has_shares, extrapolated, second))
        gains = at_extrapolated >= at_first
        moments = np.where(gains[:, None, None], third, second)
        return moments, np.where(gains, at_extrapolated, at_first)

    def _step(self, moments: Floats) -> tuple[Floats, Floats]:
        """Take one EM step. Return the new moments, and the log-likelihood of the given ones."""
        following, log_likelihood, _ = self._expect(self._maximize(moments))
        return following, log_likelihood

    def _has_collapsed(self, moments: Floats) -> Bools:
        """Return a mask of the starts with a segment that fits exactly or has too few rows."""
        segments = self._maximize(moments)
        is_exact = (segments.variances <= self.least_variance).any(axis=-1) & self.may_collapse
        is_tiny = segments.shares * self.points.weights.sum() < max(map(len, self.points.cells))
        return (is_exact | is_tiny).any(axis=-1) & (moments.shape[-2] > 1)

    def _maximize(self, moments: Floats) -> Segments:
        """Do the M-step: solve each segment's equations by least squares, from its moments."""
        shares = np.maximum(moments[..., 0], np.sqrt(TINY))  # The first product is 1 times 1.
        coef = []
        variances = []
        for cells, least in zip(self.points.cells, self.least_variance, strict=True):
            raw = moments[..., cells] / shares[..., None, None]
            mean = raw[..., 0, 1:] * self.intercepts
            covariance = raw[..., 1:, 1:] - outer(mean)
            slopes = _slopes(covariance)
            variance = np.maximum(_residual_variance(covariance, slopes), least)
            if self.shared_paths:
                slopes, variance = _shared_slopes(covariance, shares, variance, least)
            intercept = mean[..., -1] - np.vecdot(slopes, mean[..., :-1])
            coef.append(np.concatenate([intercept[..., None], slopes], axis=-1))
            variances.append(variance)
        return Segments(shares / shares.sum(axis=-1, keepdims=True), coef, np.stack(variances, -1))

    def _expect(self, segments: Segments) -> tuple[Floats, Floats, Floats]:
        """Do the E-step: return moments (..., K, P), log-likelihood and memberships (..., K, n)."""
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
        """Return each segment's log(share x density) as a linear function of the products.

        The coefficients (..., K, P) apply to a point's P pairwise products of variables.
        """
        weights = np.zeros((*segments.shares.shape, len(self.points.products)))
        for equation, cells in enumerate(self.points.cells):
            coef = segments.coef[equation]
            residual = np.concatenate([-coef, np.ones_like(coef[..., :1])], axis=-1)
            square = outer(residual) / segments.variances[..., equation, None, None]
            i, j = np.triu_indices(len(cells))  # A product of two variables is in two cells.
            weights[..., cells[i, j]] -= square[..., i, j] * np.where(i == j, 0.5, 1.0)
        spread = np.log(2 * np.pi * segments.variances).sum(axis=-1)
        weights[..., 0] += np.log(segments.shares) - spread / 2
        return weights


def _slopes(covariance: Floats) -> Floats:
    """Return the slopes of the last variable's regression on the others, from covariances."""
    return weigh(covariance[..., -1, :-1], inverse(covariance[..., :-1, :-1]))


def _shared_slopes(
    covariance: Floats, shares: Floats, variance: Floats, least_variance: float
) -> tuple[Floats, Floats]:
    """Return slopes that all K segments share, and each segment's residual variance (..., K).

    Weighted least squares and the variances are updated in turn, from the given ``variance``. Each
    round lowers the mean log variance, which has a floor, so the loop ends.
    """
    lowest = np.full(shares.shape[:-1], np.inf)
    while True:
        precision = (shares / variance)[..., None, None]
        pooled = _slopes((covariance * precision).sum(axis=-3, keepdims=True))
        slopes = np.broadcast_to(pooled, covariance[..., 0, 1:].shape)
        variance = np.maximum(_residual_variance(covariance, slopes), least_variance)
        mean_log = np.vecdot(shares, np.log(variance))
        if not (mean_log < lowest - _SHARED_TOLERANCE).any():
            return slopes, variance
        lowest = np.fmin(lowest, mean_log)


def _residual_variance(covariance: Floats, slopes: Floats) -> Floats:
    residual = np.concatenate([-slopes, np.ones_like(slopes[..., :1])], axis=-1)
    return np.vecdot(weigh(residual, covariance), residual)
