"""Which residual correlations of a model of common factors are more than chance."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from ..arrays import Bools, Floats, Ints, outer
from ..correlation.matrices import make_usable
from ..estimation import EstimationPlan, solve
from ..pls.estimates import Estimates
from ..pls.stable import MAX_LOADING
from .model_fit import implied_matrices

_LEVEL = 0.005  # Of all tests of one kind together, so that a clean survey is rarely noted.
NOTABLE = 0.1  # The custom for a residual. Smaller ones hardly move a path.


def residual_matrix(estimates: Estimates) -> Floats:
    """Return the items' correlations less those of the saturated model."""
    implied = implied_matrices(estimates, estimates.factors.corrected)["saturated"]
    return estimates.item_correlation - implied


def for_testing(estimates: Estimates, plan: EstimationPlan, n: float) -> Estimates:
    """Return the stable fit of the items' matrix, less the errors that are known to be shared.

    PLSc's loadings follow their neighbours' noise, which would pass for residuals.
    """
    structure = replace(plan.structure, error_pairs=plan.structure.error_pairs[:0])
    plan = replace(plan, structure=structure, correction="stable")
    correlations = make_usable((estimates.item_correlation - estimates.shared_errors)[None])
    units = estimates.units[None, structure.is_item]
    return solve(correlations, units, np.full(1, n), plan).estimates[0]


def standing_out(estimates: Estimates, kept: Floats, n: Floats) -> Bools:
    """Mark the pairs (p, p) of common factors' items whose residual is large and significant.

    An answer has ``kept`` (p,) of its item's variance, and ``n`` (p, p) respondents give both.
    With u for an item's unique variance, n var = u_i u_j + (u_i l_j**2 + u_j l_i**2)(1 - phi**2).
    """
    structure = estimates.structure
    owner = structure.owner[structure.is_item]
    common = np.minimum(estimates.loadings[structure.is_item] ** 2, MAX_LOADING**2)
    unique = 1 / kept - common
    apart = np.maximum(1 - estimates.latent_correlation[owner[:, None], owner] ** 2, 0.0)
    through_factors = (np.outer(unique, common) + np.outer(common, unique)) * apart
    variance = outer(unique) + through_factors
    of_factor = estimates.factors.corrected[owner]
    tested = np.triu(np.outer(of_factor, of_factor), 1)
    limit = -ndtri(_LEVEL / (2 * max(tested.sum(), 1))) * np.sqrt(variance / n)
    return tested & (np.abs(residual_matrix(estimates)) > np.maximum(limit, NOTABLE))


def asked_twice(estimates: Estimates, kept: Floats, n: Floats) -> list[Ints]:
    """Return the pairs (k, 2) of each two blocks whose items share errors, place by place.

    What its own factor leaves of an item is free of both factors, so its correlation with the
    other block's is a sharper test than the residual, and the k places are tested together.
    """
    structure = estimates.structure
    factors = np.flatnonzero(estimates.factors.corrected & ~structure.higher).tolist()
    candidates = [
        (structure.item_blocks[a], structure.item_blocks[b])
        for a, b in combinations(factors, 2)
        if structure.sizes[a] == structure.sizes[b] > 2
    ]
    limit = -ndtri(_LEVEL / max(len(candidates), 1))
    matrix = estimates.item_correlation
    noisy = matrix + np.diag(1 / kept - 1)  # As if each answer were its item plus a noise.
    loadings = estimates.loadings[structure.is_item]
    signs = np.sign(loadings)
    repeated = []
    for first, second in candidates:
        to_first, to_second = _off_the_factor(loadings[first]), _off_the_factor(loadings[second])
        turn = signs[first] * signs[second]
        between = (to_first @ matrix[np.ix_(first, second)] @ to_second).diagonal() @ turn
        within_first = to_first @ noisy[np.ix_(first, first)] @ to_first
        within_second = to_second @ noisy[np.ix_(second, second)] @ to_second
        variance = turn @ (within_first * within_second) @ turn / n[first, second].min()
        scale = np.sqrt(np.abs(within_first.trace() * within_second.trace()))
        if between > max(limit * np.sqrt(abs(variance)), NOTABLE * scale):
            repeated.append(np.column_stack([first, second]))
    return repeated


def _off_the_factor(loadings: Floats) -> Floats:
    """Return the projection that takes a factor out of its items."""
    return np.eye(len(loadings)) - outer(loadings) / (loadings @ loadings)
