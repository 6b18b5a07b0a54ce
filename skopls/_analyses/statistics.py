"""The quantities that a bootstrap follows, and their labels."""

from itertools import product

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.assessment.reliability import htmt, htmt_plus, reliabilities
from .._core.pls.estimates import Estimates
from .._core.pls.structure import Structure, chained, total_effects
from .._fit.labelling import label_pairs, labels
from .._fit.value import Fit
from .._input.paths import arrows

_MEASURES = ("alpha", "rho_c", "rho_a", "omega", "ave")


def path_coefficients(estimates: Estimates, structure: Structure) -> dict[str, Floats]:
    """Return the coefficient of every arrow and product."""
    return {"paths": structure.by_term(estimates.path_coef, estimates.product_coef)}


def statistics(estimates: Estimates, structure: Structure) -> dict[str, Floats]:
    """Return each table's quantities along the last axis, in the order of `statistic_labels`."""
    total = total_effects(estimates.path_coef)
    first, second = np.nonzero(np.triu(~structure.nested, 1))
    reliability = reliabilities(estimates, structure)
    by_latent = np.stack([reliability[measure] for measure in _MEASURES], axis=-1)
    return path_coefficients(estimates, structure) | {
        "weights": estimates.weights,
        "loadings": estimates.loadings,
        "indirect_effects": (total - estimates.path_coef)[
            ..., chained(structure.paths, structure.reach)
        ],
        "total_effects": total[..., structure.reach],
        "r2": estimates.r2[..., structure.endogenous],
        "htmt": htmt(estimates, structure)[..., first, second],
        "htmt_plus": htmt_plus(estimates, structure)[..., first, second],
        "reliability": by_latent.reshape(*by_latent.shape[:-2], -1),
    }


def statistic_labels(fit: Fit) -> dict[str, pd.Index]:
    """Return each table's index."""
    structure, latents = fit.structure, fit.latents
    upper = arrows(np.triu(~structure.nested, 1), latents)
    pairs = label_pairs((pair[::-1] for pair in upper), "latent", "other")
    return {
        "paths": fit.coefficients().index,
        "weights": fit.indicator_index(),
        "loadings": fit.indicator_index(),
        "indirect_effects": fit.arrow_index(chained(structure.paths, structure.reach)),
        "total_effects": fit.arrow_index(structure.reach),
        "r2": labels(latents, "latent")[structure.endogenous],
        "htmt": pairs,
        "htmt_plus": pairs.view(),
        "reliability": label_pairs(product(latents, _MEASURES), "latent", "measure"),
    }
