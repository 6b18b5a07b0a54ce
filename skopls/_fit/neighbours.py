"""Latent variables whose weights have little to go on."""

from collections.abc import Collection

import numpy as np

from .._core.pls.stable import fitted_alone
from .._messages.message import passing
from .fit import Fit

WEAK = 0.3  # Under this correlation with every neighbour, weights are several times as noisy.


def strongest_neighbours(fit: Fit) -> dict[int, float]:
    """Return the strongest correlation of each latent variable whose weights follow those."""
    structure = fit.structure
    linked = (structure.paths | structure.paths.T)[structure.top]
    strongest = np.abs(fit.by_column.composite_correlation * linked).max(axis=1)
    fixed = structure.equal | (fitted_alone(structure) & (fit.plan.correction == "stable"))
    fitted = (structure.sizes > 1) & ~fixed & ~structure.nominal & linked.any(axis=1)
    return {latent: strongest[latent] for latent in np.flatnonzero(fitted).tolist()}


def equal_modes(fit: Fit, latents: Collection[int]) -> str:
    """Write the model's ``modes`` argument, with equal weights for these latent variables."""
    structure = fit.structure
    equal = structure.equal | np.isin(np.arange(len(fit.latents)), list(latents))
    stated = equal | (structure.mode_b & ~structure.nominal)
    modes = {fit.latents[k]: "equal" if equal[k] else "B" for k in np.flatnonzero(stated)}
    return passing(modes=modes)
