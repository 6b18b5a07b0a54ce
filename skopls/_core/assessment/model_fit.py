"""Statistics of the structural equations, measures of overall fit, and tests of residuals."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import fdtrc, ndtri

from ..arrays import Bools, Floats, Ints, diagonal, divide, outer, unit_diagonal
from ..correlation.matrices import make_usable
from ..correlation.repair import AT_FLOOR, ROUNDING
from ..estimation import EstimationPlan, estimate_linear_model
from ..pls.by_column import EstimatesByColumn
from ..pls.equations import SINGULAR, inverse
from ..pls.estimates import Estimates
from ..pls.measurement import dimension_loadings
from ..pls.stable import MAX_LOADING
from ..pls.structure import Structure, total_effects

_LEVEL = 0.005  # The family-wise error rate, low so that a clean survey rarely gets a note.
NOTABLE = 0.1  # The customary cut-off for a residual. Smaller ones hardly change a path.


def path_statistics(estimates: EstimatesByColumn, n: float, term_df: Ints) -> dict[str, Floats]:
    """Return each term's effect size ``f2``, its ``vif`` and its ``ols_p_value``.

    A term is a path or an interaction, and ``n`` the sample size. ``term_df`` counts each term's
    coefficients: one, or one for each of its dummies.
    """
    outcomes = estimates.structure.terms[:, 0]
    # Cohen's f2. The F statistic is f2 times the ratio of the degrees of freedom.
    f2 = divide(estimates.collinearity.unique_r2, 1 - estimates.r2[outcomes])
    df = n - np.bincount(outcomes, term_df)[outcomes] - 1
    df = np.where(df > 0, df, np.nan)
    return {
        "f2": f2,
        "vif": _root(estimates.collinearity.vif, term_df),
        "ols_p_value": fdtrc(term_df, df, f2 * df / term_df),
    }


def _root(generalized_vif: Floats, df: Ints) -> Floats:
    """Return GVIF ** (1 / df), which is on the scale of an ordinary VIF.

    A negative GVIF, which an indefinite matrix can give, keeps its sign.
    """
    return np.sign(generalized_vif) * np.abs(generalized_vif) ** (1 / df)


def equation_statistics(estimates: EstimatesByColumn, n: float, term_df: Ints) -> dict[str, Floats]:
    """Return ``r2``, ``r2_adjusted`` and ``bic`` (m,) of each latent variable's equation.

    ``n`` and ``term_df`` are as in `path_statistics`.
    """
    structure = estimates.structure
    n_coefficients = np.bincount(structure.terms[:, 0], term_df, len(structure.sizes)) + 1
    residual = np.where(estimates.r2 < 1, 1 - estimates.r2, np.nan)
    return {
        "r2": estimates.r2,
        "r2_adjusted": 1 - divide((1 - estimates.r2) * (n - 1), n - n_coefficients),
        "bic": n * np.log(residual * (n - 1) / n) + n_coefficients * np.log(n),
    }


def implied_matrices(estimates: Estimates, factors: Bools) -> dict[str, Floats]:
    """Return the items' correlations (..., p, p) under the saturated and the estimated model.

    A composite does not restrict the correlations within its block, so those are reproduced
    exactly. The blocks that ``factors`` (..., m) marks are common factors, which imply them, except
    for pairs of items with correlated errors.
    """
    structure = estimates.structure
    observed = estimates.item_correlation
    top = structure.top
    owner = structure.owner[structure.is_item]
    free_items = (owner[:, None] == owner) & ~factors[..., owner, None]
    first, second = structure.error_pairs.T
    free_items[..., first, second] = free_items[..., second, first] = True
    free_dimensions = (top[:, None] == top) & ~factors[..., top, None]
    on_top = outer(dimension_loadings(estimates))
    on_block = outer(estimates.loadings[..., structure.is_item])

    def implied(among: Floats) -> Floats:
        among = on_top * among[..., top[:, None], top]
        among = unit_diagonal(np.where(free_dimensions, estimates.latent_correlation, among))
        return unit_diagonal(
            np.where(free_items, observed, on_block * among[..., owner[:, None], owner])
        )

    latents = estimates.latent_correlation
    return {
        "saturated": implied(latents),
        "estimated": implied(_implied_by_paths(estimates)),
    }


def _implied_by_paths(estimates: Estimates) -> Floats:
    """Return the latent correlations that the linear paths imply, with uncorrelated residuals."""
    latents = estimates.latent_correlation
    coef = estimates.linear_coef
    exogenous = ~estimates.structure.endogenous
    identity = np.eye(latents.shape[-1])
    among_exogenous = latents * np.outer(exogenous, exogenous) * (1 - identity)
    residuals = identity * (1 - np.vecdot(coef, latents))[..., None]
    reduced_form = identity + total_effects(coef)
    return unit_diagonal(reduced_form @ (among_exogenous + residuals) @ reduced_form.mT)


def distances(observed: Floats, implied: Floats, structure: Structure) -> dict[str, Floats]:
    """Return SRMR, d_ULS, d_G, NFI and F_ML between observed and implied matrices (..., p, p).

    The last three are NaN unless both matrices have full rank.
    """
    if structure.dummy_items:
        contrasts = _decorrelate_dummies(observed, structure)
        observed = contrasts.mT @ observed @ contrasts
        implied = contrasts.mT @ implied @ contrasts
    n_items = observed.shape[-1]
    d_uls = ((observed - implied) ** 2).sum(axis=(-2, -1)) / 2
    spectrum, axes = np.linalg.eigh(observed)
    whitening = axes / np.sqrt(np.maximum(spectrum, ROUNDING))[..., None, :]
    inverse_ratios = np.linalg.eigvalsh(whitening.mT @ implied @ whitening)
    defined = (spectrum[..., :1] > AT_FLOOR) & (inverse_ratios[..., :1] > ROUNDING)
    ratios = 1 / np.where(defined, inverse_ratios, np.nan)
    f_ml = (ratios - np.log(ratios) - 1).sum(axis=-1)
    return {
        "srmr": np.sqrt(d_uls / (n_items * (n_items + 1) / 2)),
        "d_uls": d_uls,
        "d_g": (np.log10(ratios) ** 2).sum(axis=-1) / 2,
        "nfi": 1 - divide(f_ml, -np.log(np.where(defined, spectrum, np.nan)).sum(axis=-1)),
        "f_ml": f_ml,
    }


def _decorrelate_dummies(observed: Floats, structure: Structure) -> Floats:
    """Return the linear map (..., p, p) that whitens the dummies of each nominal column.

    Other items are unchanged. Sums of squared residuals are then the same for every reference
    level.
    """
    contrasts = unit_diagonal(np.zeros(observed.shape))
    for dummies in structure.dummy_items:
        block = (..., dummies[:, None], dummies)
        values, vectors = np.linalg.eigh(observed[block])
        contrasts[block] = vectors / np.sqrt(np.maximum(values, ROUNDING))[..., None, :]
    return contrasts


def full_collinearity(estimates: Estimates) -> Floats:
    """Return the VIF of each latent variable or control, regressed on all the others.

    The dimensions of higher-order latent variables are left out. A nominal column has GVIF ** (1 /
    df), from its generalized VIF. All are NaN if the matrix is indefinite.
    """
    taking_paths = np.unique(estimates.structure.top)
    columns = estimates.structure.column[taking_paths]
    among = estimates.latent_correlation[np.ix_(taking_paths, taking_paths)]
    precision = inverse(among)
    latents, n_parts = np.unique(columns, return_counts=True)
    if not (diagonal(precision) > 0).all():  # Indefinite, from an inadmissible solution.
        return np.full(len(latents), np.nan)
    blocks = [np.ix_(columns == latent, columns == latent) for latent in latents]
    vif = np.array([np.linalg.det(among[block] @ precision[block]) for block in blocks])
    return np.where(vif > SINGULAR, np.inf, _root(vif, n_parts))


def residual_matrix(estimates: Estimates) -> Floats:
    """Return the items' observed correlations less those that the saturated model implies."""
    implied = implied_matrices(estimates, estimates.factors.corrected)["saturated"]
    return estimates.item_correlation - implied


def for_testing(estimates: Estimates, plan: EstimationPlan, n: float) -> Estimates:
    """Return the estimates of a refit with ``correction="stable"``, for the tests of residuals.

    Declared error covariances are subtracted first. PLSc's loadings would not serve, since they
    follow the sampling error of neighbouring blocks, which would look like residuals.
    """
    structure = replace(plan.structure, error_pairs=plan.structure.error_pairs[:0])
    plan = replace(plan, structure=structure, correction="stable")
    correlations = make_usable((estimates.item_correlation - estimates.shared_errors)[None])
    units = estimates.units[None, structure.is_item]
    return estimate_linear_model(correlations, units, np.full(1, n), plan).estimates[0]


def standing_out(estimates: Estimates, kept: Floats, n: Floats) -> Bools:
    """Mark the pairs (p, p) of common factors' items whose residual is large and significant.

    ``kept`` (p,) is the share of each item's variance that its categories keep, and ``n`` (p, p)
    counts the respondents who answered both items. With unique variances u, loadings l and the
    factors' correlation phi, a residual's variance is
    [u_i u_j + (u_i l_j**2 + u_j l_i**2)(1 - phi**2)] / n.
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
    """Find blocks whose items have correlated errors position by position, as in two waves.

    Returns the item pairs (k, 2) of each such two blocks. ``kept`` and ``n`` are as in
    `standing_out`. Each item is freed of its own factor by a projection, and the k correlations
    between the two blocks' remainders are tested together, which has more power than testing
    single residuals.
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
    """Return the matrix that projects a block's items onto the complement of their loadings."""
    return np.eye(len(loadings)) - outer(loadings) / (loadings @ loadings)
