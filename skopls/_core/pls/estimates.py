"""Loadings and paths from the outer weights (section 6.2)."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Bools, Floats, outer, unit_diagonal
from ..correlation.repair import ROUNDING
from .equations import SINGULAR
from .factors import Factors
from .structure import Structure, item_vif


@dataclass(frozen=True)
class Estimates:
    """Everything that follows from the weights, for one sample or for a batch."""

    correlation: Floats  # (..., q, q)
    units: Floats  # (..., q)
    weights: Floats  # (..., q)
    normalized_weights: Floats  # (..., q) the paper's W, in the items' own units.
    loadings: Floats  # (..., q)
    factor_loadings: Floats  # (..., q) the consistent loadings; NaN where there are none.
    with_composites: Floats  # (..., q, m) correlations of indicators with composites.
    rho_a: Floats  # (..., m)
    quality: Floats  # (..., m) correlation of each composite with its latent.
    composite_correlation: Floats  # (..., m, m)
    latent_correlation: Floats  # (..., m, m)
    path_coef: Floats  # (..., m, m)
    path_vif: Floats  # (..., m, m)
    r2: Floats  # (..., m)
    equation_vif: Floats  # (..., m) the largest among each latent's predictors.
    block_vif: Floats  # (..., m) the largest in each Mode B block.
    interaction_coef: Floats  # (..., t)
    interaction_vif: Floats  # (..., t)
    interaction_variance: Floats  # (..., t)
    # (..., p, K + 1) the items' thresholds as the interactions' likelihood fitted them; else empty.
    forecast_cuts: Floats
    # (..., T, T) the covariances of the terms within each equation that has interactions.
    term_covariance: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def cross_loadings(self, structure: Structure) -> Floats:
        """Return the correlations (..., q, m) of the indicators with the latent variables."""
        others = self.with_composites / self.quality[..., None, :]
        return np.where(structure.membership > 0, self.loadings[..., None], others)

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
    correlation: Floats, units: Floats, weights: Floats, structure: Structure, factors: Factors
) -> Estimates:
    """Finish a fit, with the correction for attenuation that the ``factors`` ask for."""
    owner = structure.owner
    outer_weights = structure.spread(weights)
    with_composites = correlation @ outer_weights
    composites: Floats = outer_weights.mT @ with_composites
    composites = unit_diagonal((composites + composites.mT) / 2)
    loadings = np.vecdot(with_composites, structure.membership)

    latents = unit_diagonal(composites / outer(factors.quality))
    loadings = np.where(factors.corrected[..., owner], factors.loadings, loadings)
    if (is_dimension := ~structure.is_item).any():
        higher = owner[is_dimension]
        lower = structure.stands_for[is_dimension]
        latents[..., higher, lower] = latents[..., lower, higher] = loadings[..., is_dimension]

    path_coef = structure.equations.solve(latents, latents)
    path_vif = structure.equations.vif(latents)
    formative_vif = item_vif(correlation, structure, structure.mode_b)
    raw_weights = weights / units
    no_interactions = np.zeros((*weights.shape[:-1], len(structure.interactions)))
    return Estimates(
        correlation=correlation,
        units=units,
        weights=weights,
        normalized_weights=raw_weights / structure.total(np.abs(raw_weights))[..., owner],
        loadings=loadings,
        factor_loadings=factors.loadings,
        with_composites=with_composites,
        rho_a=factors.rho_a,
        quality=factors.quality,
        composite_correlation=composites,
        latent_correlation=latents,
        path_coef=path_coef,
        path_vif=path_vif,
        r2=np.vecdot(path_coef, latents),
        equation_vif=np.abs(path_vif).max(axis=-1),
        block_vif=np.maximum.reduceat(formative_vif, structure.starts, axis=-1),
        interaction_coef=no_interactions,
        interaction_vif=no_interactions,
        interaction_variance=no_interactions,
        forecast_cuts=np.empty((*weights.shape[:-1], 0, 0)),
        term_covariance=np.empty((*weights.shape[:-1], 0, 0)),
    )


def inadmissibility(estimates: Estimates, structure: Structure) -> Inadmissibility:
    """Check a consistent solution."""
    latents = estimates.latent_correlation
    matrices = (latents[..., stage[:, None], stage] for stage in structure.stages)
    smallest = np.min([np.linalg.eigvalsh(matrix)[..., :1] for matrix in matrices], axis=0)
    return Inadmissibility(
        loading_above_one=np.abs(estimates.loadings) > 1 + ROUNDING,
        reliability_above_one=estimates.rho_a > 1 + ROUNDING,
        reliability_not_positive=estimates.rho_a <= ROUNDING,
        indefinite=smallest < -ROUNDING,
    )
