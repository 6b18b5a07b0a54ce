"""Loadings and paths from the outer weights (section 6.2), with the consistent correction."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, divide, outer, unit_diagonal
from ..correlation.repair import ROUNDING
from .structure import SINGULAR, Structure, item_vif


@dataclass(frozen=True)
class Estimates:
    """Everything that follows from the weights, for p items and m latents."""

    weights: Floats  # (..., p)
    normalized_weights: Floats  # (..., p) the paper's W, in the items' own units.
    loadings: Floats  # (..., p)
    factor_loadings: Floats  # (..., p) the consistent loadings; NaN where there are none.
    with_composites: Floats  # (..., p, m) correlations of items with composites.
    rho_a: Floats  # (..., m)
    quality: Floats  # (..., m) correlation of each composite with its latent.
    composite_correlation: Floats  # (..., m, m)
    latent_correlation: Floats  # (..., m, m)
    path_coef: Floats  # (..., m, m)
    path_vif: Floats  # (..., m, m)
    r2: Floats  # (..., m)
    equation_vif: Floats  # (..., m) the largest among each latent's predictors.
    block_vif: Floats  # (..., m) the largest in each Mode B block.

    @property
    def unidentified(self) -> Bools:
        """Where some equation or Mode B block is exactly collinear."""
        return np.maximum(self.equation_vif, self.block_vif).max(axis=-1) > SINGULAR


@dataclass(frozen=True)
class Inadmissibility:
    """What makes a consistent solution impossible as a set of correlations."""

    loading_above_one: Bools  # (..., p)
    reliability_above_one: Bools  # (..., m)
    reliability_not_positive: Bools  # (..., m)
    indefinite: Bools  # (..., 1) the latent correlation matrix.

    def causes(self) -> Bools:
        """Return which of the four causes apply, as (..., 4)."""
        return np.stack([cause.any(axis=-1) for cause in vars(self).values()], axis=-1)


def estimate(
    correlation: Floats, units: Floats, weights: Floats, structure: Structure, *, consistent: bool
) -> Estimates:
    """Finish a fit. ``consistent`` corrects the reflective blocks for attenuation."""
    owner = structure.owner
    outer_weights = structure.spread(weights)
    with_composites = correlation @ outer_weights
    composites: Floats = outer_weights.mT @ with_composites
    composites = unit_diagonal((composites + composites.mT) / 2)
    loadings = np.vecdot(with_composites, structure.membership)

    # Dijkstra and Henseler (2015): a factor's loadings are c w, with c fitted off the diagonal.
    raw = weights / units
    length = structure.total(raw * raw)
    c2 = divide(1 - structure.total(weights * weights), length**2 - structure.total(raw**4), 0.0)
    rho_a = np.where(structure.reflective, length**2 * c2, 1.0)
    factor = structure.reflective & (rho_a > ROUNDING)
    factor_loadings = np.sqrt(np.where(factor, c2, np.nan))[..., owner] * raw / units
    corrected = factor & consistent
    quality = np.sqrt(np.where(corrected, rho_a, 1.0))
    latents = unit_diagonal(composites / outer(quality))

    path_coef, path_vif = structure.equations.solve(latents, latents)
    formative_vif = item_vif(correlation, structure, structure.mode_b)
    return Estimates(
        weights=weights,
        normalized_weights=raw / structure.total(np.abs(raw))[..., owner],
        loadings=np.where(corrected[..., owner], factor_loadings, loadings),
        factor_loadings=factor_loadings,
        with_composites=with_composites,
        rho_a=rho_a,
        quality=quality,
        composite_correlation=composites,
        latent_correlation=latents,
        path_coef=path_coef,
        path_vif=path_vif,
        r2=np.vecdot(path_coef, latents),
        equation_vif=np.abs(path_vif).max(axis=-1),
        block_vif=np.maximum.reduceat(formative_vif, structure.starts, axis=-1),
    )


def inadmissibility(estimates: Estimates) -> Inadmissibility:
    """Check a consistent solution."""
    return Inadmissibility(
        loading_above_one=np.abs(estimates.loadings) > 1 + ROUNDING,
        reliability_above_one=estimates.rho_a > 1 + ROUNDING,
        reliability_not_positive=estimates.rho_a <= ROUNDING,
        indefinite=np.linalg.eigvalsh(estimates.latent_correlation)[..., :1] < -ROUNDING,
    )
