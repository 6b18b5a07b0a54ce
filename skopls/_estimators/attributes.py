"""A fit as the public attributes of a path model."""

from typing import Any

import pandas as pd

from .._core.arrays import Floats
from .._fit.labelling import labels
from .._fit.value import Fit


def fitted_attributes(fit: Fit) -> dict[str, Any]:
    """Return copies, so that what a user does to them cannot reach the fit."""
    structure, estimates = fit.structure, fit.estimates
    items, latents = labels(fit.items), labels(fit.latents)

    def frame(values: Floats, rows: pd.Index, columns: pd.Index = latents) -> pd.DataFrame:
        # Each frame gets its own view of the labels, so that naming an axis affects no other.
        return pd.DataFrame(values, rows.view(), columns.view(), copy=True)

    endogenous, raw = structure.endogenous, fit.observed
    return {
        "latent_names_": list(fit.latents),
        "n_samples_": fit.n_samples,
        "n_iter_": fit.n_iter,
        "converged_": fit.converged,
        "admissible_": fit.admissible,
        "categories_": raw and dict(raw.codebook.categories),
        "latent_thresholds_": raw and fit.latent_thresholds(),
        "weights_": frame(structure.spread(estimates.weights), items),
        "normalized_weights_": frame(structure.spread(estimates.normalized_weights), items),
        "loadings_": frame(structure.spread(estimates.loadings), items),
        "path_coef_": frame(estimates.path_coef, latents),
        "latent_correlation_": frame(estimates.latent_correlation, latents),
        "r2_": pd.Series(estimates.r2[endogenous], latents[endogenous], name="r2"),
        "correlation_": frame(fit.correlation, items, items),
    }
