"""Exploratory factor analysis: minimum residual extraction, and varimax or oblimin rotation.

The model is R = L Phi L' + Psi, with loadings L (p, k), factor correlations Phi and a diagonal Psi
of unique variances.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import minimize

from ..arrays import Bools, Floats, Ints, divide, unit_diagonal
from ..correlation.repair import floor_eigenvalues

Rotation: TypeAlias = Literal["oblimin", "varimax"] | None

LEAST_UNIQUENESS = 0.005  # The usual bound, which keeps the implied matrix invertible.
_MAX_STEPS = 2000  # A solution that needs more is marked as not converged.
_SETTLED = 1e-5  # The largest gradient at which the third decimal of a loading stands.
_OPTIONS = {"maxiter": _MAX_STEPS, "gtol": _SETTLED / 100, "ftol": 0.0}


@dataclass(frozen=True)
class FactorSolution:
    """The loadings and correlations of k factors of p items, by falling explained variance."""

    loadings: Floats  # (p, k) the pattern.
    correlation: Floats  # (k, k)
    converged: bool  # Whether the extraction and the rotation both did.

    @property
    def explained(self) -> Floats:
        """Each factor's part (k,) of the items' variance, diag(Phi L'L)."""
        return ((self.loadings @ self.correlation) * self.loadings).sum(axis=0)

    @property
    def communality(self) -> Floats:
        """The share (p,) of each item's variance that the factors explain, diag(L Phi L')."""
        return np.vecdot(self.loadings @ self.correlation, self.loadings)

    @property
    def at_bound(self) -> Bools:
        """A mask (p,) of the Heywood cases: items whose communality is about 1 or more."""
        return self.communality > 1 - 1.1 * LEAST_UNIQUENESS

    @property
    def implied(self) -> Floats:
        """The items' correlations (p, p) under the model, kept positive definite."""
        common = self.loadings @ self.correlation @ self.loadings.T
        return floor_eigenvalues(unit_diagonal(common), LEAST_UNIQUENESS)

    @property
    def score_weights(self) -> Floats:
        """Thurstone's regression weights (p, k), Sigma^-1 L Phi."""
        return np.linalg.solve(self.implied, self.loadings @ self.correlation)

    def strongest(self, min_loading: float = 0.0) -> Ints:
        """Return the index (p,) of the factor on which each item has its largest absolute loading.

        The index is -1 if that loading is under ``min_loading``, or if there are no factors.
        """
        sizes = np.column_stack([np.full(len(self.loadings), -1.0), np.abs(self.loadings)])
        return np.where(sizes.max(axis=1) >= min_loading, sizes.argmax(axis=1) - 1, -1)


def most_factors(n_items: int) -> int:
    """Return the most factors that p items identify: the largest k with (p - k)^2 >= p + k.

    That is Ledermann's bound. Two items get one factor all the same.
    """
    return max(int((2 * n_items + 1 - np.sqrt(8 * n_items + 1)) / 2), 1)


def find_factors(matrix: Floats, n_factors: int, rotation: Rotation) -> FactorSolution:
    """Extract and rotate the factors of a correlation matrix (p, p).

    They are extracted by minimum residuals, and sorted by the variance that they explain. Each
    factor's sign makes most of its items load positively.
    """
    if not n_factors:
        return FactorSolution(np.zeros((len(matrix), 0)), np.eye(0), True)
    loadings, is_extracted = minres(matrix, n_factors)
    correlation: Floats = np.eye(n_factors)
    is_rotated = True
    if rotation and n_factors > 1:
        loadings, is_rotated = varimax(loadings)
        if rotation == "oblimin":  # From varimax it seldom ends in a local minimum.
            loadings, correlation, is_rotated = oblimin(loadings)
    unsorted = FactorSolution(loadings, correlation, is_extracted and is_rotated)

    is_strongest = unsorted.strongest()[:, None] == np.arange(n_factors)
    votes = (np.sign(loadings) * is_strongest).sum(axis=0)
    signs = np.where(np.where(votes == 0, loadings.sum(axis=0), votes) < 0, -1.0, 1.0)
    order = np.argsort(-unsorted.explained, kind="stable")
    correlation = (correlation * np.outer(signs, signs))[np.ix_(order, order)]
    return FactorSolution((loadings * signs)[:, order], correlation, unsorted.converged)


def minres(matrix: Floats, n_factors: int) -> tuple[Floats, bool]:
    """Return the minimum residual loadings (p, k), and whether the optimizer converged.

    They minimize the sum of squares of R - LL' - Psi (Harman and Jones 1966). Given Psi, the best L
    holds the k leading principal axes of R - Psi. So only Psi is searched, and the gradient in it
    is minus the diagonal of the residuals.
    """

    def axes(uniqueness: Floats) -> Floats:
        values, vectors = np.linalg.eigh(matrix - np.diag(uniqueness))
        return (vectors * np.sqrt(np.maximum(values, 0.0)))[:, ::-1][:, :n_factors]

    def misfit(uniqueness: Floats) -> tuple[float, Floats]:
        loadings = axes(uniqueness)
        residuals = matrix - np.diag(uniqueness) - loadings @ loadings.T
        return (residuals**2).sum() / 2, -residuals.diagonal()

    # One less the squared multiple correlations.
    start = 1 / np.linalg.inv(floor_eigenvalues(matrix, LEAST_UNIQUENESS)).diagonal()
    bounds = [(LEAST_UNIQUENESS, 1.0)] * len(matrix)
    best = minimize(misfit, start, jac=True, method="L-BFGS-B", bounds=bounds, options=_OPTIONS)
    step = np.clip(best.x - best.jac, LEAST_UNIQUENESS, 1.0) - best.x
    return axes(best.x), bool(np.abs(step).max() < _SETTLED)


def varimax(loadings: Floats) -> tuple[Floats, bool]:
    """Return the varimax-rotated loadings (p, k), and whether the rotation converged.

    It maximizes the variance of each factor's squared loadings, on rows of length 1 (Kaiser 1958).
    Each step takes the orthogonal matrix that is nearest to the criterion's gradient.
    """
    normalized = divide(loadings, np.linalg.norm(loadings, axis=1, keepdims=True), 0.0)
    turn = np.eye(loadings.shape[1])
    for _ in range(_MAX_STEPS):
        rotated = normalized @ turn
        gradient = normalized.T @ (rotated * (rotated**2 - (rotated**2).mean(axis=0)))
        # Adding the present matrix shortens the step, which could else swing between two.
        left, _, right = np.linalg.svd(gradient + turn)
        turn, before = left @ right, turn
        if np.abs(turn - before).max() < _SETTLED / 100:
            if (pair := _pair_at_minimum(normalized @ turn)) is None:
                return loadings @ turn, True
            turn[:, pair] = turn[:, pair] @ np.array([[1, -1], [1, 1]]) / np.sqrt(2)  # By 45°.
    return loadings @ turn, False


def _pair_at_minimum(rotated: Floats) -> Ints | None:
    """Return two factors in whose plane the varimax criterion is at a minimum, or None if none.

    The gradient also vanishes there, as for the unrotated loadings of two exactly parallel blocks.
    With z = (x + iy)^2 for the two factors' loadings x and y, the criterion's curvature in their
    plane is proportional to -Re(sum z^2 - (sum z)^2 / p) (Kaiser 1958).
    """
    pairs = np.column_stack(np.triu_indices(rotated.shape[1], 1))
    z = (rotated[:, pairs[:, 0]] + 1j * rotated[:, pairs[:, 1]]) ** 2
    concavity = ((z - z.mean(axis=0)) ** 2).sum(axis=0).real
    return pairs[concavity.argmin()] if concavity.min() < -_SETTLED else None


def oblimin(loadings: Floats) -> tuple[Floats, Floats, bool]:
    """Rotate by direct oblimin with gamma = 0 (Jennrich and Sampson 1966), unnormalized.

    With columns of T of length 1, the pattern is L = A T^-T and Phi = T'T. The criterion sums
    l_ij^2 l_ik^2 / 4 over the items i and all j != k. Returns L, Phi and whether it converged.
    """
    size = loadings.shape[1]

    def criterion(free: Floats) -> tuple[float, Floats]:
        lengths = np.linalg.norm(free.reshape(size, size), axis=0)
        axes = free.reshape(size, size) / lengths
        inverse = np.linalg.inv(axes)
        pattern = loadings @ inverse.T
        others = (pattern**2).sum(axis=1, keepdims=True) - pattern**2
        gradient = -(pattern.T @ (pattern * others) @ inverse).T
        along_sphere = (gradient - axes * (axes * gradient).sum(axis=0)) / lengths
        return (pattern**2 * others).sum() / 4, along_sphere.ravel()

    best = minimize(criterion, np.eye(size).ravel(), jac=True, method="L-BFGS-B", options=_OPTIONS)
    axes = best.x.reshape(size, size)
    axes = axes / np.linalg.norm(axes, axis=0)
    converged = bool(np.abs(best.jac).max() < _SETTLED)
    return loadings @ np.linalg.inv(axes).T, unit_diagonal(axes.T @ axes), converged
