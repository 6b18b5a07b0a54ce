"""Higher-order latent variables, by the disjoint two-stage method on the matrix alone."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, diagonal, outer
from .measurement import Measurement
from .structure import Structure


@dataclass(frozen=True)
class Composites:
    """Every latent as a weighted sum of the p items."""

    weights: Floats  # (..., p, m) each sum has unit variance.
    correlation: Floats  # (..., m, m) of the sums.
    quality: Floats  # (..., m) the correlation of each sum with its latent.
    loadings: Floats  # (..., p) of each item on the latent that takes its paths.


def with_dimensions(first: Measurement, structure: Structure) -> Floats:
    """Return the matrix of all indicators, from the estimates of the first stage.

    A dimension enters as its latent, so under ``consistent`` it is corrected for attenuation.
    """
    cross = first.cross_loadings
    joint = np.block([[first.correlation, cross], [cross.mT, first.latent_correlation]])
    as_latent = cross.shape[-2] + np.cumsum(~structure.higher)[structure.stands_for] - 1
    place = np.where(structure.is_item, np.cumsum(structure.is_item) - 1, as_latent)
    return joint[..., place[:, None], place]


def dimension_loadings(estimates: Measurement) -> Floats:
    """Return each latent's loading (..., m) on the one that takes its paths; 1 on itself."""
    structure = estimates.structure
    loadings = np.ones(estimates.factors.quality.shape)
    is_dimension = ~structure.is_item
    loadings[..., structure.stands_for[is_dimension]] = estimates.loadings[..., is_dimension]
    return loadings


def item_signs(estimates: Measurement) -> Floats:
    """Return -1 for each item (p,) that goes against the latent that takes its paths, else 1."""
    structure = estimates.structure
    of_dimension = np.ones(len(structure.sizes))
    of_dimension[structure.stands_for[~structure.is_item]] = estimates.signs[~structure.is_item]
    return (estimates.signs * of_dimension[structure.owner])[structure.is_item]


def as_composites(estimates: Measurement) -> Composites:
    """Write each higher-order latent out in its dimensions' items, and standardize every sum."""
    structure = estimates.structure
    spread = structure.spread(estimates.weights)
    is_item = structure.is_item
    if not structure.higher.any() and estimates.error_covariance is None:
        return Composites(
            spread, estimates.composite_correlation, estimates.factors.quality, estimates.loadings
        )
    weights = spread[..., is_item, :]
    dimensions = structure.stands_for[~is_item]
    as_latents = weights[..., dimensions] / estimates.factors.quality[..., None, dimensions]
    weights = weights + as_latents @ spread[..., ~is_item, :]
    covariance = weights.mT @ estimates.item_correlation @ weights
    std = np.sqrt(diagonal(covariance))
    through = dimension_loadings(estimates)[..., structure.owner[is_item]]
    return Composites(
        weights / std[..., None, :],
        covariance / outer(std),
        estimates.factors.quality / std,
        estimates.loadings[..., is_item] * through,
    )


def normalized_composites(estimates: Measurement, composites: Composites) -> Floats:
    """Return weights (..., p, m) on the items in their own units. Their sizes sum to 1."""
    raw = composites.weights / estimates.units[..., estimates.structure.is_item, None]
    return raw / np.abs(raw).sum(axis=-2, keepdims=True)
