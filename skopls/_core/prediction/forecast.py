"""Forecasts of one block's answers from the blocks that predict it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtr

from ..arrays import Bools, Floats
from ..data.answers import Answers
from ..data.margins import Margins
from ..normal import mass
from ..pls.estimates import Estimates
from ..pls.structure import Equations, Structure, total_effects
from .posterior import pooled
from .scores import Block, composite_moments, per_pattern

Source: TypeAlias = Literal["direct", "exogenous"]
_MIN_RESIDUAL = 1e-4  # An inadmissible solution can explain more than all of the variance.


@dataclass(frozen=True)
class Forecast:
    """The normal forecast of one item's standardized or underlying value, for n rows."""

    item: int
    mean: Floats  # (n,)
    std: Floats  # (n,)

    def probabilities(self, margins: Margins, size: int) -> Floats:
        """Return the probability (n, size) of each category."""
        edges = self._edges(margins, size)
        return mass(edges[:-1], edges[1:]).T

    def expected(self, margins: Margins, points: Floats | None) -> Floats:
        """Return the expected answer: over the categories at ``points``, or else linear."""
        if points is None:
            return margins.mean[self.item] + margins.std[self.item] * self.mean
        return points[-1] - np.diff(points) @ ndtr(self._edges(margins, len(points))[1:-1])

    def _edges(self, margins: Margins, size: int) -> Floats:
        return (margins.cuts[self.item, : size + 1, None] - self.mean) / self.std


def sources(structure: Structure, source: str) -> Bools:
    """Return the latents (m, m) from which each row's latent is forecast."""
    if source == "direct":
        return structure.paths
    exogenous = structure.paths.any(axis=0) & ~structure.endogenous
    return structure.endogenous[:, None] & exogenous


def forecast_items(
    answers: dict[int, Answers],
    blocks: list[Block],
    structure: Structure,
    estimates: Estimates,
    source: str,
) -> Iterator[Forecast]:
    """Forecast each endogenous item from the ``answers`` of its latent's sources."""
    predictors = sources(structure, source)
    effects = estimates.path_coef
    if source == "exogenous":
        effects = total_effects(effects) * predictors
    # Corrected paths hold between latents, so regress each latent on the composites we can see.
    with_composites = effects @ estimates.latent_correlation * estimates.quality
    coef, _ = Equations(predictors).solve(estimates.composite_correlation, with_composites)
    evidence = {k: per_pattern(composite_moments, given, blocks[k]) for k, given in answers.items()}
    for latent in np.flatnonzero(structure.endogenous):
        given = np.flatnonzero(predictors[latent])
        prior, slopes = estimates.composite_correlation[np.ix_(given, given)], coef[latent, given]
        means, variances = np.stack([evidence[k].T for k in given.tolist()], axis=1)
        mean, variance = pooled(prior, means, variances, slopes)
        explained = slopes @ prior @ slopes - variance
        for item in structure.blocks[latent].tolist():
            loading = estimates.loadings[item]
            residual = np.maximum(1 - loading * loading * explained, _MIN_RESIDUAL)
            yield Forecast(item, loading * mean, np.sqrt(residual))
