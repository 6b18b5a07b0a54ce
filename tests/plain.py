"""Slow, plain versions of the formulas, which share no code with the package."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def cuts_of(counts):
    inner = stats.norm.ppf(np.cumsum(counts)[:-1] / np.sum(counts))
    return np.concatenate([[-np.inf], inner, [np.inf]])


def log_between(lower, upper):
    lower, upper = np.where(lower > 0, (-upper, -lower), (lower, upper))
    top = special.log_ndtr(upper)
    return top + np.log1p(-np.exp(special.log_ndtr(lower) - top))


def log_cell(a, b, rho):
    """Integrate phi(x) P(Y in b | x) over a, on many short panels and in log space."""
    edges = np.linspace(max(a[0], -9), min(a[1], 9), 161)
    half = (edges[1] - edges[0]) / 2
    x = edges[:-1, None] + half * (NODES + 1)
    s = np.sqrt(1 - rho**2)
    terms = log_between((b[0] - rho * x) / s, (b[1] - rho * x) / s) - x**2 / 2
    top = terms.max()
    return top + np.log((np.exp(terms - top) @ WEIGHTS).sum() * half / np.sqrt(2 * np.pi))


def argmax(likelihood):
    options = {"xatol": 1e-9}
    return optimize.minimize_scalar(
        lambda r: -likelihood(r), bounds=(-0.999, 0.999), options=options
    ).x


def polychoric(table, row_counts=None, column_counts=None):
    table = np.asarray(table, dtype=float)
    a = list(pairwise(cuts_of(table.sum(axis=1) if row_counts is None else row_counts)))
    b = list(pairwise(cuts_of(table.sum(axis=0) if column_counts is None else column_counts)))
    cells = np.argwhere(table > 0)
    return argmax(lambda rho: sum(table[i, j] * log_cell(a[i], b[j], rho) for i, j in cells))


def polyserial(x, y):
    z, cuts = (x - x.mean()) / x.std(), cuts_of(y.value_counts().sort_index().to_numpy())
    both = x.notna() & y.notna()
    z, rank = z[both].to_numpy(), pd.factorize(y, sort=True)[0][both]

    def likelihood(rho):
        s = np.sqrt(1 - rho**2)
        return log_between((cuts[rank] - rho * z) / s, (cuts[rank + 1] - rho * z) / s).sum()

    return argmax(likelihood)


def pls_on_scores(data, blocks, paths):
    """Section 5.1 of the paper: Mode A and the centroid scheme, on the respondents' scores."""
    x = [(data[items] - data[items].mean()).to_numpy() for items in blocks.values()]
    weights = [np.full(block.shape[1], 1 / block.shape[1]) for block in x]
    for _ in range(100):
        y = np.column_stack([block @ w for block, w in zip(x, weights, strict=True)])
        y /= y.std(axis=0, ddof=1)
        z = y @ (np.maximum(paths, paths.T) * np.sign(np.cov(y.T)))
        covariances = [block.T @ z[:, j] for j, block in enumerate(x)]
        weights = [c / c.sum() for c in covariances]
    coef = np.zeros(paths.shape)
    for j in np.flatnonzero(paths.any(axis=1)):
        coef[j, paths[j] > 0] = np.linalg.lstsq(y[:, paths[j] > 0], y[:, j], rcond=None)[0]
    return np.concatenate(weights), y, coef


def nearest_correlation(matrix):
    """Alternating projections with Dykstra's correction (Higham 2002)."""
    correction, result = 0, matrix
    for _ in range(3000):
        shifted = result - correction
        values, vectors = np.linalg.eigh(shifted)
        result = vectors * np.maximum(values, 0) @ vectors.T
        correction = result - shifted
        np.fill_diagonal(result, 1)
    return result
