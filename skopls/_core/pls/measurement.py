"""Loadings and latent correlations from the outer weights (section 6.2), at either order.

Higher-order latent variables follow the disjoint two-stage method, on the matrix alone.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Floats, diagonal, outer, unit_diagonal
from .factors import Factors
from .structure import Shape, Structure


class CompositeCorrelations(NamedTuple):
    """The correlations of the blocks' composites, with the indicators and each other."""

    with_indicators: Floats  # (..., q, m)
    among: Floats  # (..., m, m)


def correlate_composites(
    correlation: Floats, weights: Floats, structure: Shape
) -> CompositeCorrelations:
    """Return the correlations RW and W'RW of the composites (equations 32 and 26).

    ``correlation`` is R (..., q, q), and ``weights`` (..., q) holds the nonzero entries of W.
    """
    outer_weights = structure.spread(weights)
    with_indicators = correlation @ outer_weights
    among = outer_weights.mT @ with_indicators
    return CompositeCorrelations(with_indicators, unit_diagonal((among + among.mT) / 2))


@dataclass(frozen=True)
class Measurement:
    """The outer weights, loadings and latent correlations of one sample or of a batch."""

    structure: Shape
    correlation: Floats  # (..., q, q) of the indicators, less the covariances of correlated errors.
    units: Floats  # (..., q) the indicators' relative standard deviations; 1 if standardized.
    weights: Floats  # (..., q)
    factors: Factors
    loadings: Floats  # (..., q)
    with_composites: Floats  # (..., q, m) correlations of indicators with composites.
    composite_correlation: Floats  # (..., m, m)
    latent_correlation: Floats  # (..., m, m)
    # (..., k) the covariance of the errors of each of the structure's pairs; None without pairs.
    error_covariance: Floats | None = field(default=None, kw_only=True)

    @classmethod
    def of(
        cls,
        structure: Shape,
        correlation: Floats,
        units: Floats,
        weights: Floats,
        composites: CompositeCorrelations,
        factors: Factors,
        **fields: Any,
    ) -> Self:
        """Build the measurement model, corrected for attenuation where ``factors`` say so.

        ``fields`` are the further fields of a subclass.
        """
        owner = structure.owner
        loadings = np.vecdot(composites.with_indicators, structure.membership)
        loadings = np.where(factors.corrected[..., owner], factors.loadings, loadings)
        latents = unit_diagonal(composites.among / outer(factors.quality))
        if (is_dimension := ~structure.is_item).any():
            higher = owner[is_dimension]
            lower = structure.stands_for[is_dimension]
            latents[..., higher, lower] = latents[..., lower, higher] = loadings[..., is_dimension]
        return cls(
            structure,
            correlation,
            units,
            weights,
            factors,
            loadings,
            with_composites=composites.with_indicators,
            composite_correlation=composites.among,
            latent_correlation=latents,
            **fields,
        )

    @property
    def normalized_weights(self) -> Floats:
        """The paper's weights W (..., q): on the items' own units, with sizes that sum to 1."""
        raw_weights = self.weights / self.units
        return raw_weights / self.structure.total(np.abs(raw_weights))[..., self.structure.owner]

    @property
    def cross_loadings(self) -> Floats:
        """The correlations (..., q, m) of the indicators with the latent variables."""
        with_others = self.with_composites / self.factors.quality[..., None, :]
        return np.where(self.structure.membership > 0, self.loadings[..., None], with_others)

    @property
    def shared_errors(self) -> Floats:
        """The covariance matrix (..., p, p) of correlated errors, with 0 for all other pairs."""
        n_items = np.count_nonzero(self.structure.is_item)
        shared = np.zeros((*self.correlation.shape[:-2], n_items, n_items))
        if self.error_covariance is not None:
            first, second = self.structure.error_pairs.T
            shared[..., first, second] = shared[..., second, first] = self.error_covariance
        return shared

    @cached_property
    def observed(self) -> Floats:
        """The indicators' observed correlations (..., q, q), correlated errors included."""
        if self.error_covariance is None:
            return self.correlation
        items = np.flatnonzero(self.structure.is_item)
        observed = self.correlation.copy()
        observed[..., items[:, None], items] += self.shared_errors
        return observed

    @property
    def item_correlation(self) -> Floats:
        """The items' observed correlations (..., p, p), without the rows of dimensions."""
        if (is_item := self.structure.is_item).all():
            return self.observed
        return self.observed[..., is_item, :][..., is_item]

    @cached_property
    def signs(self) -> Floats:
        """The keying (..., q) of each indicator: -1 if it is reversed within its block, and else 1.

        The block's first principal component decides, since a loading also depends on other blocks.
        """
        structure = self.structure
        signs = np.where(self.loadings < 0, -1.0, 1.0)
        anchor_of = dict(zip(structure.anchors[:, 0], structure.anchor_indicators, strict=True))
        for latent in np.flatnonzero((structure.sizes > 1) & ~structure.nominal).tolist():
            block = structure.blocks[latent]
            within = self.correlation[..., block[:, None], block]
            block_signs = signs[..., block]
            # Where the loadings' signs make all correlations positive, the component has them too.
            in_doubt = (within * outer(block_signs) < 0).any(axis=(-2, -1))
            if in_doubt.any():
                component = np.linalg.eigh(within[in_doubt]).eigenvectors[..., -1]
                # It points the way of most loadings, and on a tie that of the larger ones.
                agreement = np.vecdot(np.sign(component), block_signs[in_doubt])
                agreement += np.tanh(np.vecdot(component, self.loadings[..., block][in_doubt]))
                keying = np.where(component * agreement[:, None] < 0, -1.0, 1.0)
                # Neither the anchor nor, without one, most of the block can be called reversed.
                support = keying.sum(axis=-1)
                if latent in anchor_of:
                    support = (keying * block_signs[in_doubt])[:, anchor_of[latent] - block[0]]
                # Formative items need not share a component, so they keep their loadings' signs.
                fallback = block_signs[in_doubt] if structure.mode_b[latent] else -keying
                block_signs[in_doubt] = np.where(support[:, None] < 0, fallback, keying)
                signs[..., block] = block_signs
        return signs


@dataclass(frozen=True)
class Composites:
    """Every latent variable, also one of higher order, as a weighted sum of the p items."""

    weights: Floats  # (..., p, m) each sum has unit variance.
    correlation: Floats  # (..., m, m) of the sums.
    quality: Floats  # (..., m) the correlation of each sum with its latent.
    loadings: Floats  # (..., p) of each item on the latent that takes its paths.


def with_dimensions(first: Measurement, structure: Structure) -> Floats:
    """Return the second stage's correlations (..., q, q), among the items and the dimensions.

    ``first`` holds the first stage's estimates. A dimension enters as a latent variable, so its
    correlations are corrected for attenuation if those estimates are.
    """
    cross = first.cross_loadings
    joint = np.block([[first.correlation, cross], [cross.mT, first.latent_correlation]])
    as_latent = cross.shape[-2] + np.cumsum(~structure.higher)[structure.stands_for] - 1
    place = np.where(structure.is_item, np.cumsum(structure.is_item) - 1, as_latent)
    return joint[..., place[:, None], place]


def dimension_loadings(estimates: Measurement) -> Floats:
    """Return each dimension's loading (..., m) on its higher-order latent; 1 for the others."""
    structure = estimates.structure
    loadings = np.ones(estimates.factors.quality.shape)
    is_dimension = ~structure.is_item
    loadings[..., structure.stands_for[is_dimension]] = estimates.loadings[..., is_dimension]
    return loadings


def dimension_signs(estimates: Measurement) -> Floats:
    """Return -1 (m,) for each dimension that opposes its higher-order latent, and else 1."""
    structure = estimates.structure
    signs = np.ones(len(structure.sizes))
    signs[structure.stands_for[~structure.is_item]] = estimates.signs[~structure.is_item]
    return signs


def item_signs(estimates: Measurement) -> Floats:
    """Return each item's keying (p,) on its top-level latent variable: -1 if reversed, else 1."""
    structure = estimates.structure
    return (estimates.signs * dimension_signs(estimates)[structure.owner])[structure.is_item]


def as_composites(estimates: Measurement) -> Composites:
    """Return every latent variable as a weighted sum of items, with unit variance."""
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
    of_dimensions = dimension_loadings(estimates)[..., structure.owner[is_item]]
    return Composites(
        weights / std[..., None, :],
        covariance / outer(std),
        estimates.factors.quality / std,
        estimates.loadings[..., is_item] * of_dimensions,
    )


def normalized_composites(estimates: Measurement, composites: Composites) -> Floats:
    """Return weights (..., p, m) on the items' own units, whose sizes sum to 1 in a column."""
    raw = composites.weights / estimates.units[..., estimates.structure.is_item, None]
    return raw / np.abs(raw).sum(axis=-2, keepdims=True)
