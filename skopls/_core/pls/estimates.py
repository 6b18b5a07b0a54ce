"""The estimates of a path model: its measurement model and its structural equations."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Bools, Floats, select
from ..correlation.repair import ROUNDING
from .equations import SINGULAR
from .measurement import Measurement
from .structure import Structure, item_vif


@dataclass(frozen=True)
class Moderation:
    """The structural estimates of a model with interactions, for its T paths and interactions."""

    coef: Floats  # (..., T)
    vif: Floats  # (..., T)
    r2: Floats  # (..., m) the linear model's, plus what the interactions add.
    explained: Floats  # (..., m) b' C b, for the `covariance` C that the coefficients b go with.
    covariance: Floats  # (..., T, T) of the terms, within each equation that has interactions.
    thresholds: Floats  # (..., p, K + 1) the items' thresholds that go with these equations.
    stopped: Bools  # (..., m) the equations in which a bound limited the attenuation correction.

    def __getitem__(self, samples: Any) -> Self:
        return select(self, samples)


@dataclass(frozen=True)
class Estimates(Measurement):
    """The measurement model and the regressions that follow from it, for one sample or a batch."""

    structure: Structure
    moderation: Moderation | None = None

    def __post_init__(self) -> None:
        assert (self.moderation is None) == (len(self.structure.interactions) == 0)

    def __getitem__(self, samples: Any) -> Self:
        """Return the estimates of the selected samples of a batch."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        del values["structure"]
        selected = {name: value[samples] for name, value in values.items() if value is not None}
        return replace(self, **selected)

    @cached_property
    def linear_coef(self) -> Floats:
        """The paths (..., m, m) of the model without its interactions."""
        return self.structure.equations.solve(self.latent_correlation, self.latent_correlation)

    @cached_property
    def path_coef(self) -> Floats:
        """The paths (..., m, m), whose rows are outcomes."""
        if self.moderation is None:
            return self.linear_coef
        return self.structure.of_paths(self.moderation.coef)

    @cached_property
    def term_coef(self) -> Floats:
        """The coefficients (..., T) of the paths and the interactions."""
        if self.moderation is None:
            return self.linear_coef[..., self.structure.paths]
        return self.moderation.coef

    @cached_property
    def term_vif(self) -> Floats:
        """The variance inflation factor (..., T) of each term within its equation."""
        if self.moderation is None:
            return self.structure.equations.vif(self.latent_correlation)[..., self.structure.paths]
        return self.moderation.vif

    @cached_property
    def r2(self) -> Floats:
        """The share of variance (..., m) that each latent variable's equation explains."""
        return self.linear_r2 if self.moderation is None else self.moderation.r2

    @property
    def linear_r2(self) -> Floats:
        """The R2 (..., m) of the model without its interactions."""
        return np.vecdot(self.linear_coef, self.latent_correlation)

    @property
    def residual_variance(self) -> Floats:
        """The variance (..., m) of each equation's residual, which forecasts and draws need."""
        return 1 - (self.linear_r2 if self.moderation is None else self.moderation.explained)

    @cached_property
    def block_vif(self) -> Floats:
        """The largest variance inflation factor (..., m) in each Mode B block; else 1."""
        vif = item_vif(self.correlation, self.structure, self.structure.mode_b)
        return np.maximum.reduceat(vif, self.structure.starts, axis=-1)

    @property
    def unidentified(self) -> Bools:
        """A mask of the samples in which an equation or a Mode B block is exactly collinear."""
        vif = np.concatenate([np.abs(self.term_vif), self.block_vif], axis=-1)
        return vif.max(axis=-1) > SINGULAR


class Inadmissibility(NamedTuple):
    """Masks of the estimates that no population can have, by kind."""

    loading_above_one: Bools  # (..., q)
    reliability_above_one: Bools  # (..., m)
    reliability_not_positive: Bools  # (..., m)
    indefinite: Bools  # (..., 1) the covariances of the latent variables, or of the terms.
    r2_above_one: Bools  # (..., m)

    def causes(self) -> Bools:
        """Return a mask (..., 5) of the kinds of inadmissibility that occur in each sample."""
        return np.stack([cause.any(axis=-1) for cause in self], axis=-1)


def inadmissibility(estimates: Estimates, *, corrected: bool) -> Inadmissibility:
    """Return masks of the loadings, reliabilities, correlations and R2 that are impossible.

    Unless the estimates are ``corrected`` for attenuation, only R2 is checked, which interactions
    can push above 1.
    """
    r2_above_one = estimates.r2 > 1 + ROUNDING
    if not corrected:
        nowhere = np.zeros_like(r2_above_one[..., :1])
        return Inadmissibility(nowhere, nowhere, nowhere, nowhere, r2_above_one)

    latents = estimates.latent_correlation
    matrices = [latents[..., stage[:, None], stage] for stage in estimates.structure.stages]
    if estimates.moderation is not None:
        matrices.append(np.nan_to_num(estimates.moderation.covariance))
    smallest = np.min([np.linalg.eigvalsh(matrix)[..., :1] for matrix in matrices], axis=0)
    return Inadmissibility(
        loading_above_one=np.abs(estimates.loadings) > 1 + ROUNDING,
        reliability_above_one=estimates.factors.rho_a > 1 + ROUNDING,
        reliability_not_positive=estimates.factors.rho_a <= ROUNDING,
        indefinite=smallest < -ROUNDING,
        r2_above_one=r2_above_one,
    )
