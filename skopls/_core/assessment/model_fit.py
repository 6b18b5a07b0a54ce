"""How well the equations, and the model as a whole, fit one sample."""

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import fdtrc

from ..arrays import Floats, divide, outer, unit_diagonal
from ..correlation.repair import ROUNDING
from ..pls.estimates import Estimates
from ..pls.structure import Structure, total_effects


def path_statistics(estimates: Estimates, structure: Structure, n: float) -> dict[str, Floats]:
    """Return each arrow's estimate, effect size, VIF and least squares p-value, each (m, m)."""
    # Dropping a predictor costs beta**2 / VIF of R2, and t**2 is f2 times the degrees of freedom.
    f2 = divide(divide(estimates.path_coef**2, estimates.path_vif), 1 - estimates.r2[:, None])
    freedom = (n - structure.paths.sum(axis=1) - 1)[:, None]
    freedom = np.where(freedom > 0, freedom, np.nan)
    return {
        "estimate": estimates.path_coef,
        "f2": f2,
        "vif": estimates.path_vif,
        "ols_p_value": fdtrc(1, freedom, f2 * freedom),
    }


def equation_statistics(estimates: Estimates, structure: Structure, n: float) -> dict[str, Floats]:
    """Return each latent's R2, adjusted R2 and BIC."""
    n_terms = structure.paths.sum(axis=1) + 1
    residual = np.where(estimates.r2 < 1, 1 - estimates.r2, np.nan)
    return {
        "r2": estimates.r2,
        "r2_adjusted": 1 - divide((1 - estimates.r2) * (n - 1), n - n_terms),
        "bic": n * np.log(residual * (n - 1) / n) + n_terms * np.log(n),
    }


def global_fit(
    correlation: Floats, estimates: Estimates, structure: Structure, *, consistent: bool
) -> dict[str, dict[str, float]]:
    """Compare the items' correlations with what free, or path-implied, latents give."""
    loadings = estimates.loadings
    # A composite says nothing about the correlations inside its block, but a factor does.
    factor = consistent & ~np.isnan(estimates.factor_loadings)
    free = structure.same_block & ~factor[:, None]
    owners = np.ix_(structure.owner, structure.owner)
    models = {
        "saturated": estimates.latent_correlation,
        "estimated": _implied_by_paths(estimates, structure),
    }
    return {
        name: _distances(
            correlation, unit_diagonal(np.where(free, correlation, outer(loadings) * among[owners]))
        )
        for name, among in models.items()
    }


def _implied_by_paths(estimates: Estimates, structure: Structure) -> Floats:
    """Return the latent correlations with uncorrelated residuals."""
    exogenous = ~structure.endogenous
    inputs = np.where(np.outer(exogenous, exogenous), estimates.latent_correlation, 0.0)
    np.fill_diagonal(inputs, 1 - estimates.r2)
    reduced = np.eye(len(inputs)) + total_effects(estimates.path_coef)
    return unit_diagonal(reduced @ inputs @ reduced.T)


def _distances(observed: Floats, implied: Floats) -> dict[str, float]:
    """Return SRMR, d_ULS, d_G and NFI. The last two need positive definite matrices."""
    n_items = len(observed)
    d_uls = ((observed - implied) ** 2).sum() / 2
    d_g = nfi = np.nan
    spectrum = eigvalsh(observed)
    if min(spectrum[0], eigvalsh(implied)[0]) > ROUNDING:
        ratios = eigvalsh(observed, implied)
        d_g = (np.log10(ratios) ** 2).sum() / 2
        nfi = 1 - float(divide((ratios - np.log(ratios) - 1).sum(), -np.log(spectrum).sum()))
    srmr = np.sqrt(d_uls / (n_items * (n_items + 1) / 2))
    return {"srmr": float(srmr), "d_uls": float(d_uls), "d_g": float(d_g), "nfi": nfi}
