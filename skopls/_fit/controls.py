"""The predictors that a model can do without."""

from collections.abc import Collection, Hashable
from itertools import compress
from typing import Any

import numpy as np

from .._core.arrays import Bools
from .._core.pls.structure import StructureByColumn
from .fit import Fit


def only_predicts(structure: StructureByColumn) -> Bools:
    """Mark the latent variables that only predict, and are in no interaction or hierarchy."""
    interacts = np.isin(np.arange(len(structure.paths)), structure.interactions)
    is_nested = structure.higher | structure.is_dimension
    return structure.paths.any(axis=0) & ~structure.endogenous & ~interacts & ~is_nested


def controls_of(fit: Fit, spared: Collection[int] = ()) -> list[Hashable]:
    """Return the observed predictors that are not ``spared``, unless an outcome has no other."""
    paths = fit.structure.paths
    is_spared = np.isin(np.arange(len(paths)), list(spared))
    is_control = fit.is_observed & only_predicts(fit.structure) & ~is_spared
    has_no_other = ~(paths & ~is_control).any(axis=1)
    return list(compress(fit.latents, is_control & ~paths[has_no_other].any(axis=0)))


def ordered_controls(fit: Fit) -> dict[Hashable, list[Any] | None]:
    """Return the observed predictors that are no groups, with their categories if they have any."""
    is_control = fit.is_observed & ~fit.structure.endogenous & ~fit.structure.nominal
    categories = {
        name: fit.raw.codebook.categories[name] for name in compress(fit.latents, is_control)
    }
    return {name: own if isinstance(own, list) else None for name, own in categories.items()}
