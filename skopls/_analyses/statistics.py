"""The quantities that a bootstrap follows, and their labels."""

from itertools import combinations, product

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.assessment.reliability import htmt, reliabilities
from .._core.pls.estimates import Estimates
from .._core.pls.structure import Structure, chained, total_effects
from .._fit.labelling import label_pairs, labels
from .._fit.value import Fit

_MEASURES = ("alpha", "rho_c", "rho_a", "omega", "ave")


def statistics(
    correlation: Floats, estimates: Estimates, structure: Structure
) -> dict[str, Floats]:
    """Return each table's quantities along the last axis, in the order of `statistic_labels`."""
    total = total_effects(estimates.path_coef)
    first, second = np.triu_indices(len(structure.sizes), k=1)
    reliability = reliabilities(correlation, estimates, structure)
    by_latent = np.stack([reliability[measure] for measure in _MEASURES], axis=-1)
    return {
        "paths": estimates.path_coef[..., structure.paths],
        "weights": estimates.weights,
        "loadings": estimates.loadings,
        "indirect_effects": (total - estimates.path_coef)[
            ..., chained(structure.paths, structure.reach)
        ],
        "total_effects": total[..., structure.reach],
        "r2": estimates.r2[..., structure.endogenous],
        "htmt": htmt(correlation, estimates, structure)[..., first, second],
        "reliability": by_latent.reshape(*by_latent.shape[:-2], -1),
    }


def statistic_labels(fit: Fit) -> dict[str, pd.Index]:
    """Return each table's index."""
    structure, latents = fit.structure, fit.latents
    return {
        "paths": fit.arrow_index(structure.paths),
        "weights": fit.item_index(),
        "loadings": fit.item_index(),
        "indirect_effects": fit.arrow_index(chained(structure.paths, structure.reach)),
        "total_effects": fit.arrow_index(structure.reach),
        "r2": labels(latents, "latent")[structure.endogenous],
        "htmt": label_pairs(combinations(latents, 2), "latent", "other"),
        "reliability": label_pairs(product(latents, _MEASURES), "latent", "measure"),
    }
