"""How well the equations, and the model as a whole, fit."""

import numpy as np
from scipy.special import fdtrc

from ..arrays import Bools, Floats, diagonal, divide, outer, unit_diagonal
from ..correlation.repair import ROUNDING
from ..pls.equations import SINGULAR, inverse
from ..pls.estimates import Estimates
from ..pls.higher_order import dimension_loadings, item_correlation
from ..pls.structure import Structure, total_effects


def path_statistics(estimates: Estimates, structure: Structure, n: float) -> dict[str, Floats]:
    """Return each term's estimate, effect size, VIF and least squares p-value."""
    coef = structure.by_term(estimates.path_coef, estimates.interaction_coef)
    vif = structure.by_term(estimates.path_vif, estimates.interaction_vif)
    variance = structure.by_term(np.ones(structure.paths.shape), estimates.interaction_variance)
    outcome = np.repeat(np.arange(len(structure.paths)), structure.n_terms)
    # Cohen's f2. Dropping a term costs beta**2 var / VIF of R2, and t**2 is f2 times the df.
    f2 = divide(divide(coef**2 * variance, vif), 1 - estimates.r2[outcome])
    df = n - structure.n_terms[outcome] - 1
    df = np.where(df > 0, df, np.nan)
    return {"estimate": coef, "f2": f2, "vif": vif, "ols_p_value": fdtrc(1, df, f2 * df)}


def equation_statistics(estimates: Estimates, structure: Structure, n: float) -> dict[str, Floats]:
    """Return each latent's R2, adjusted R2 and BIC."""
    n_terms = structure.n_terms + 1
    residual = np.where(estimates.r2 < 1, 1 - estimates.r2, np.nan)
    return {
        "r2": estimates.r2,
        "r2_adjusted": 1 - divide((1 - estimates.r2) * (n - 1), n - n_terms),
        "bic": n * np.log(residual * (n - 1) / n) + n_terms * np.log(n),
    }


def implied_matrices(
    estimates: Estimates, structure: Structure, factors: Bools
) -> dict[str, Floats]:
    """Return the items' correlations (..., p, p) under the saturated and the estimated model.

    A composite says nothing about the correlations inside its block. The ``factors`` (..., m) do.
    """
    observed = item_correlation(estimates, structure)
    top = structure.top
    owner = structure.owner[structure.is_item]
    free_items = (owner[:, None] == owner) & ~factors[..., owner, None]
    free_dimensions = (top[:, None] == top) & ~factors[..., top, None]
    on_top = outer(dimension_loadings(estimates, structure))
    on_own = outer(estimates.loadings[..., structure.is_item])

    def implied(among: Floats) -> Floats:
        among = on_top * among[..., top[:, None], top]
        among = unit_diagonal(np.where(free_dimensions, estimates.latent_correlation, among))
        return unit_diagonal(
            np.where(free_items, observed, on_own * among[..., owner[:, None], owner])
        )

    latents = estimates.latent_correlation
    return {
        "saturated": implied(latents),
        "estimated": implied(_implied_by_paths(latents, structure)),
    }


def common_factors(estimates: Estimates, structure: Structure, *, consistent: bool) -> Bools:
    """Return which latent variables (..., m) the fit treats as factors."""
    return consistent & ~np.isnan(estimates.factor_loadings[..., structure.starts])


def _implied_by_paths(latents: Floats, structure: Structure) -> Floats:
    """Return the latent correlations with uncorrelated residuals. Interactions play no part."""
    coef = structure.equations.solve(latents, latents)
    exogenous = ~structure.endogenous
    identity = np.eye(latents.shape[-1])
    among_exogenous = latents * np.outer(exogenous, exogenous) * (1 - identity)
    residuals = identity * (1 - np.vecdot(coef, latents))[..., None]
    reduced_form = identity + total_effects(coef)
    return unit_diagonal(reduced_form @ (among_exogenous + residuals) @ reduced_form.mT)


def distances(observed: Floats, implied: Floats) -> dict[str, Floats]:
    """Return SRMR, d_ULS, d_G, NFI and F_ML. The last three need positive definite matrices."""
    n_items = observed.shape[-1]
    d_uls = ((observed - implied) ** 2).sum(axis=(-2, -1)) / 2
    spectrum, axes = np.linalg.eigh(observed)
    whitening = axes / np.sqrt(np.maximum(spectrum, ROUNDING))[..., None, :]
    inverse_ratios = np.linalg.eigvalsh(whitening.mT @ implied @ whitening)
    defined = np.minimum(spectrum[..., :1], inverse_ratios[..., :1]) > ROUNDING
    ratios = 1 / np.where(defined, inverse_ratios, np.nan)
    f_ml = (ratios - np.log(ratios) - 1).sum(axis=-1)
    return {
        "srmr": np.sqrt(d_uls / (n_items * (n_items + 1) / 2)),
        "d_uls": d_uls,
        "d_g": (np.log10(ratios) ** 2).sum(axis=-1) / 2,
        "nfi": 1 - divide(f_ml, -np.log(np.where(defined, spectrum, np.nan)).sum(axis=-1)),
        "f_ml": f_ml,
    }


def full_collinearity(estimates: Estimates, structure: Structure) -> Floats:
    """Return the VIF of each latent that can take paths, regressed on all the others."""
    top = np.unique(structure.top)
    vif = diagonal(inverse(estimates.latent_correlation[np.ix_(top, top)]))
    # An indefinite matrix, from an inadmissible solution, has no VIFs.
    return np.where((vif > 0).all(), np.where(vif > SINGULAR, np.inf, vif), np.nan)
