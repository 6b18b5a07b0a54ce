"""The tables of a summary, computed on the matrix that the fit used."""

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.assessment.model_fit import equation_statistics, global_fit, path_statistics
from .._core.assessment.reliability import green_yang, htmt, htmt2, reliabilities
from .._core.pls.structure import SINGULAR, item_vif, total_effects
from .._fit.labelling import labels
from .._fit.value import Fit
from .items import describe_items


def assess(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return every table by name."""
    structure, estimates, correlation = fit.structure, fit.estimates, fit.correlation
    latents = labels(fit.latents, "latent")

    def square(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, latents, labels(fit.latents))

    paths = path_statistics(estimates, structure, fit.n_samples)
    equations = pd.DataFrame(equation_statistics(estimates, structure, fit.n_samples), latents)
    reliability = pd.DataFrame(reliabilities(correlation, estimates, structure), latents)
    reliability.insert(4, "green_yang", _green_yang(fit))
    root_ave = np.diag(np.sqrt(reliability["ave"].to_numpy()) - 1)
    distances = global_fit(correlation, estimates, structure, consistent=fit.plan.consistent)
    return {
        "paths": pd.DataFrame({name: fit.by_arrow(values) for name, values in paths.items()}),
        "items": describe_items(fit),
        "outer": _outer(fit),
        "latents": equations[structure.endogenous],
        "reliability": reliability,
        "htmt": square(htmt(correlation, estimates, structure)),
        "htmt2": square(htmt2(correlation, estimates, structure)),
        "fornell_larcker": square(estimates.latent_correlation + root_ave),
        "cross_loadings": _cross_loadings(fit),
        "effects": _effects(fit),
        "fit": pd.DataFrame(distances),
    }


def _outer(fit: Fit) -> pd.DataFrame:
    every = np.ones(len(fit.latents), dtype=bool)
    vif = item_vif(fit.correlation, fit.structure, every)
    columns = {
        "weight": fit.estimates.weights,
        "loading": fit.estimates.loadings,
        "vif": np.where(vif > SINGULAR, np.inf, vif),
    }
    return pd.DataFrame(columns, fit.item_index())


def _green_yang(fit: Fit) -> Floats:
    """Return the reliability of ordinal sums, which needs polychorics and their thresholds."""
    if not fit.plan.underlying:
        return np.full(len(fit.latents), np.nan)
    structure = fit.structure
    continuous = structure.total(np.array([scale is None for scale in fit.raw.scales], dtype=float))
    values = green_yang(fit.correlation, fit.estimates, fit.raw.margins, structure)
    return np.where(continuous > 0, np.nan, values)


def _cross_loadings(fit: Fit) -> pd.DataFrame:
    estimates = fit.estimates
    values = np.where(
        fit.structure.membership > 0,
        estimates.loadings[:, None],
        estimates.with_composites / estimates.quality,
    )
    return pd.DataFrame(values, labels(fit.items, "indicator"), labels(fit.latents))


def _effects(fit: Fit) -> pd.DataFrame:
    reach, path_coef = fit.structure.reach, fit.estimates.path_coef
    direct, total = path_coef[reach], total_effects(path_coef)[reach]
    columns = {"direct": direct, "indirect": total - direct, "total": total}
    return pd.DataFrame(columns, fit.arrow_index(reach))
