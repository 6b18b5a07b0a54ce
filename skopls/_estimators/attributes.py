"""A fit as the public attributes of a path model."""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.pls.stages import normalized_composites
from .._fit.labelling import labels
from .._fit.value import Fit


def fitted_attributes(fit: Fit) -> dict[str, Any]:
    """Return copies, so that what a user does to them cannot reach the fit."""
    structure, estimates = fit.structure, fit.estimates
    items, latents = labels(fit.items), labels(fit.latents)

    def frame(values: Floats, rows: pd.Index, columns: pd.Index = latents) -> pd.DataFrame:
        # Each frame gets its own view of the labels, so that naming an axis affects no other.
        return pd.DataFrame(values.copy(), rows.view(), columns.view(), copy=False)

    composites, is_item = fit.composites, structure.is_item
    loadings = structure.spread(estimates.loadings)[is_item]
    loadings[np.arange(len(items)), structure.item_top] = composites.loadings
    endogenous, raw = structure.endogenous, fit.observed
    outcomes = labels(compress(fit.latents, endogenous)) if endogenous.any() else latents[:0]
    return {
        "latent_names_": list(fit.latents),
        "n_samples_": fit.n_samples,
        "n_iter_": fit.n_iter,
        "converged_": fit.converged,
        "admissible_": fit.admissible,
        "categories_": raw and dict(raw.codebook.categories),
        "latent_thresholds_": raw and fit.latent_thresholds(),
        "weights_": frame(composites.weights, items),
        "normalized_weights_": frame(
            normalized_composites(estimates, composites, structure), items
        ),
        "loadings_": frame(loadings, items),
        "path_coef_": frame(estimates.path_coef, latents),
        "latent_correlation_": frame(estimates.latent_correlation, latents),
        "r2_": pd.Series(estimates.r2[endogenous], outcomes, name="r2"),
        "correlation_": frame(fit.correlation, items, items),
    }
