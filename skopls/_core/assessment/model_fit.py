"""How well the equations, and the model as a whole, fit."""

import numpy as np
from scipy.special import fdtrc

from ..arrays import Bools, Floats, Ints, diagonal, divide, outer, unit_diagonal
from ..correlation.repair import AT_FLOOR, ROUNDING
from ..pls.equations import SINGULAR, inverse
from ..pls.estimates import Estimates
from ..pls.higher_order import dimension_loadings, item_correlation
from ..pls.nominal import decorrelate_dummies, term_inflation
from ..pls.structure import Structure, total_effects


def path_statistics(
    by_dummy: Estimates, structure: Structure, n: float, term_df: Ints
) -> dict[str, Floats]:
    """Return each term's effect size, VIF and least squares p-value.

    ``term_df`` counts each term's coefficients: one, or one for each of its dummies.
    """
    inflation = term_inflation(by_dummy, structure)
    outcomes = structure.terms[:, 0]
    r2 = by_dummy.r2[[structure.parts[outcome][0] for outcome in outcomes]]
    f2 = divide(inflation.unique, 1 - r2)  # Cohen's; the F statistic is f2 times the ratio of dfs.
    df = n - np.bincount(outcomes, term_df)[outcomes] - 1
    df = np.where(df > 0, df, np.nan)
    return {
        "f2": f2,
        "vif": _root(inflation.vif, term_df),
        "ols_p_value": fdtrc(term_df, df, f2 * df / term_df),
    }


def _root(generalized_vif: Floats, df: Ints) -> Floats:
    """Put a generalized VIF on the scale of an ordinary one. An indefinite matrix gives one < 0."""
    return np.sign(generalized_vif) * np.abs(generalized_vif) ** (1 / df)


def equation_statistics(
    estimates: Estimates, structure: Structure, n: float, term_df: Ints
) -> dict[str, Floats]:
    """Return each equation's R2, adjusted R2 and BIC."""
    n_coefficients = np.bincount(structure.terms[:, 0], term_df, len(structure.sizes)) + 1
    residual = np.where(estimates.r2 < 1, 1 - estimates.r2, np.nan)
    return {
        "r2": estimates.r2,
        "r2_adjusted": 1 - divide((1 - estimates.r2) * (n - 1), n - n_coefficients),
        "bic": n * np.log(residual * (n - 1) / n) + n_coefficients * np.log(n),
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


def distances(observed: Floats, implied: Floats, structure: Structure) -> dict[str, Floats]:
    """Return SRMR, d_ULS, d_G, NFI and F_ML. The last three need matrices of full rank."""
    if structure.multilevel.any():
        contrasts = decorrelate_dummies(observed, structure)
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


def full_collinearity(by_dummy: Estimates, structure: Structure) -> Floats:
    """Return the VIF of each block that can take paths, regressed on all the others."""
    blocks = [structure.parts[latent] for latent in np.unique(structure.top)]
    every = np.concatenate(blocks)
    among = by_dummy.latent_correlation[np.ix_(every, every)]
    precision = inverse(among)
    if not (diagonal(precision) > 0).all():  # Indefinite, from an inadmissible solution.
        return np.full(len(blocks), np.nan)
    places = [np.ix_(*[np.searchsorted(every, own)] * 2) for own in blocks]
    vif = np.array([np.linalg.det(among[own] @ precision[own]) for own in places])
    return np.where(vif > SINGULAR, np.inf, _root(vif, np.array(list(map(len, blocks)))))
