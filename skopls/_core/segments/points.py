"""The points that a mixture is fitted on: each row's scores, or its plausible values.

An equation's log density and its least squares both need only the products of its variables. So
those are made once, and each step of EM is two matrix products.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..pls.equations import inverse
from ..pls.structure import Structure


def equation_variables(structure: Structure) -> tuple[Ints, list[Ints]]:
    """List the variables (v, 2) by their factors, and each equation's places among them.

    A factor of -1 is the number 1. An equation has that constant, its terms, and last its outcome.
    """
    places: dict[tuple[int, int], int] = {}
    equations = []
    for outcome in np.flatnonzero(structure.endogenous).tolist():
        terms = structure.terms[structure.terms[:, 0] == outcome, 1:].tolist()
        variables = [(-1, -1), *map(tuple, terms), (outcome, -1)]
        equations.append(np.array([places.setdefault(one, len(places)) for one in variables]))
    return np.array(list(places)), equations


@dataclass(frozen=True)
class Points:
    """M points for each of n rows. The mean over a row's points stands for that row."""

    products: Floats  # (P, M, n) of two variables that share an equation.
    log_prior: Floats  # (M, n) the density under which a point was drawn; 0 for a score.
    weights: Floats  # (n,) they add up to the sample size.
    cells: list[Ints]  # For each equation, the product (k, k) of each two of its variables.

    @classmethod
    def of(cls, values: Floats, log_prior: Floats, weights: Floats, structure: Structure) -> Self:
        """Take the latent ``values`` (m, M, n), whose type sets the precision of all steps."""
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
    pairs = (combinations_with_replacement(np.sort(one).tolist(), 2) for one in equations)
    return np.array(sorted(set().union(*pairs)))


def log_density_of_outcomes(values: Floats, correlation: Floats, structure: Structure) -> Floats:
    """Return the normal log density (M, n) of the outcomes' ``values``, given the predictors'."""
    outcomes = np.flatnonzero(structure.endogenous)
    given = np.flatnonzero(structure.paths.any(axis=0) & ~structure.endogenous)
    with_given = correlation[outcomes[:, None], given]
    slopes = with_given @ inverse(correlation[given[:, None], given])
    covariance = correlation[outcomes[:, None], outcomes] - slopes @ with_given.T
    residuals = values[outcomes] - np.tensordot(slopes, values[given], axes=1)
    distance = (residuals * np.tensordot(inverse(covariance), residuals, axes=1)).sum(axis=0)
    return -(distance + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
