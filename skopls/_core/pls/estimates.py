"""Loadings and paths from the outer weights (section 6.2), with the consistent correction."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Bools, Floats, divide, outer, unit_diagonal
from ..correlation.repair import ROUNDING
from .equations import SINGULAR
from .structure import Structure, item_vif

_MAX_STEPS = 500
_TYPICAL_LOADING = 0.7  # Where the one-factor fit starts.
_SETTLED = 1e-22  # The squared step at which it stops.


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
    correlation: Floats, units: Floats, weights: Floats, structure: Structure, *, consistent: bool
) -> Estimates:
    """Finish a fit. ``consistent`` corrects the reflective blocks for attenuation."""
    owner = structure.owner
    outer_weights = structure.spread(weights)
    with_composites = correlation @ outer_weights
    composites: Floats = outer_weights.mT @ with_composites
    composites = unit_diagonal((composites + composites.mT) / 2)
    loadings = np.vecdot(with_composites, structure.membership)

    factor_loadings, rho_a, is_factor = _common_factors(correlation, units, weights, structure)
    corrected = is_factor & consistent
    quality = np.sqrt(np.where(corrected, rho_a, 1.0))
    latents = unit_diagonal(composites / outer(quality))
    loadings = np.where(corrected[..., owner], factor_loadings, loadings)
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
        interaction_coef=no_interactions,
        interaction_vif=no_interactions,
        interaction_variance=no_interactions,
        forecast_cuts=np.empty((*weights.shape[:-1], 0, 0)),
        term_covariance=np.empty((*weights.shape[:-1], 0, 0)),
    )


def _common_factors(
    correlation: Floats, units: Floats, weights: Floats, structure: Structure
) -> tuple[Floats, Floats, Bools]:
    """Return the consistent loadings, rho_A, and which blocks can be read as a factor.

    Dijkstra and Henseler (2015): a factor's loadings are c w, with c fitted off the diagonal.
    """
    owner = structure.owner
    raw = weights / units
    length = structure.total(raw * raw)
    c2 = divide(1 - structure.total(weights * weights), length**2 - structure.total(raw**4), 0.0)
    rho_a = np.where(structure.reflective, length**2 * c2, 1.0)
    is_factor = structure.reflective & (rho_a > ROUNDING)
    loadings = np.sqrt(np.where(is_factor, c2, np.nan))[..., owner] * raw / units
    if (fixed := is_factor & structure.equal).any():  # Equal weights say nothing of the loadings.
        fitted = _one_factor(correlation, np.sign(weights) * fixed[..., owner], structure)
        loadings = np.where(fixed[..., owner], fitted, loadings)
        rho_a = np.where(fixed, structure.total(weights * fitted) ** 2, rho_a)
    return loadings, rho_a, is_factor


def _one_factor(correlation: Floats, signs: Floats, structure: Structure) -> Floats:
    """Fit loadings to each block's own correlations by least squares; 0 where ``signs`` is."""
    between = (correlation - np.eye(signs.shape[-1])) * structure.same_block
    loadings = _TYPICAL_LOADING * signs
    for _ in range(_MAX_STEPS):
        others = structure.total(loadings**2)[..., structure.owner] - loadings**2
        best = divide(np.vecdot(between, loadings[..., None, :]), others, 0.0)
        step = (best - loadings) / 2  # All loadings move at once, so a full step would oscillate.
        moving = structure.total(step * step)[..., structure.owner] > _SETTLED
        if not moving.any():
            break
        loadings = loadings + step * moving
    return loadings


def inadmissibility(estimates: Estimates, structure: Structure) -> Inadmissibility:
    """Check a consistent solution."""
    # A higher-order latent and its dimensions belong to different stages.
    stages = {tuple(np.flatnonzero(~structure.higher)), tuple(np.unique(structure.top))}
    matrices = (estimates.latent_correlation[..., stage, :][..., stage] for stage in stages)
    smallest = np.min([np.linalg.eigvalsh(matrix)[..., :1] for matrix in matrices], axis=0)
    return Inadmissibility(
        loading_above_one=np.abs(estimates.loadings) > 1 + ROUNDING,
        reliability_above_one=estimates.rho_a > 1 + ROUNDING,
        reliability_not_positive=estimates.rho_a <= ROUNDING,
        indefinite=smallest < -ROUNDING,
    )
