"""How well the equations, and the model as a whole, fit."""

import numpy as np
from scipy.special import fdtrc

from ..arrays import Bools, Floats, Ints, diagonal, divide, outer, unit_diagonal
from ..correlation.repair import AT_FLOOR, ROUNDING
from ..pls.by_column import EstimatesByColumn
from ..pls.equations import SINGULAR, inverse
from ..pls.estimates import Estimates
from ..pls.higher_order import dimension_loadings
from ..pls.shape import total_effects
from ..pls.structure import Structure


def path_statistics(estimates: EstimatesByColumn, n: float, term_df: Ints) -> dict[str, Floats]:
    """Return each term's effect size, VIF and least squares p-value.

    ``term_df`` counts each term's coefficients: one, or one for each of its dummies.
    """
    outcomes = estimates.structure.terms[:, 0]
    # Cohen's; the F statistic is f2 times the ratio of dfs.
    f2 = divide(estimates.collinearity.unique_r2, 1 - estimates.r2[outcomes])
    df = n - np.bincount(outcomes, term_df)[outcomes] - 1
    df = np.where(df > 0, df, np.nan)
    return {
        "f2": f2,
        "vif": _root(estimates.collinearity.vif, term_df),
        "ols_p_value": fdtrc(term_df, df, f2 * df / term_df),
    }


def _root(generalized_vif: Floats, df: Ints) -> Floats:
    """Put a generalized VIF on the scale of an ordinary one. An indefinite matrix gives one < 0."""
    return np.sign(generalized_vif) * np.abs(generalized_vif) ** (1 / df)


def equation_statistics(estimates: EstimatesByColumn, n: float, term_df: Ints) -> dict[str, Floats]:
    """Return each equation's R2, adjusted R2 and BIC."""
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

    A composite says nothing about the correlations inside its block. The ``factors`` (..., m) do,
    but for the pairs whose errors correlate.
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
    """Return the latent correlations with uncorrelated residuals. Interactions play no part."""
    latents = estimates.latent_correlation
    coef = estimates.linear_coef
    exogenous = ~estimates.structure.endogenous
    identity = np.eye(latents.shape[-1])
    among_exogenous = latents * np.outer(exogenous, exogenous) * (1 - identity)
    residuals = identity * (1 - np.vecdot(coef, latents))[..., None]
    reduced_form = identity + total_effects(coef)
    return unit_diagonal(reduced_form @ (among_exogenous + residuals) @ reduced_form.mT)


def distances(observed: Floats, implied: Floats, structure: Structure) -> dict[str, Floats]:
    """Return SRMR, d_ULS, d_G, NFI and F_ML. The last three need matrices of full rank."""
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
    """Return the map (..., p, p) from the items to ones whose dummies are uncorrelated.

    Sums of squared residuals are then the same for every reference level.
    """
    contrasts = unit_diagonal(np.zeros(observed.shape))
    for dummies in structure.dummy_items:
        block = (..., dummies[:, None], dummies)
        values, vectors = np.linalg.eigh(observed[block])
        contrasts[block] = vectors / np.sqrt(np.maximum(values, ROUNDING))[..., None, :]
    return contrasts


def full_collinearity(estimates: Estimates) -> Floats:
    """Return the VIF of each latent or column that can take paths, regressed on all the others."""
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
