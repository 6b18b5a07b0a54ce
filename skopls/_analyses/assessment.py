"""The tables of a summary, computed on the matrix that the fit used."""

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.model_fit import equation_statistics, global_fit, path_statistics
from .._core.reliability import green_yang, htmt, htmt2, reliabilities
from .._core.structure import SINGULAR, item_vif, total_effects
from .._estimators.fitted import Fitted
from .._estimators.labelling import labels


def assess(fitted: Fitted, n_samples: float) -> dict[str, pd.DataFrame]:
    """Return every table by name."""
    structure, estimates, correlation = fitted.structure, fitted.estimates, fitted.correlation
    latents = labels(fitted.latents, "latent")

    def square(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, latents, labels(fitted.latents))

    paths = path_statistics(estimates, structure, n_samples)
    equations = pd.DataFrame(equation_statistics(estimates, structure, n_samples), latents)
    reliability = pd.DataFrame(reliabilities(correlation, estimates, structure), latents)
    reliability.insert(4, "green_yang", _green_yang(fitted))
    root_ave = np.diag(np.sqrt(reliability["ave"].to_numpy()) - 1)
    fit = global_fit(correlation, estimates, structure, consistent=fitted.consistent)
    return {
        "paths": pd.DataFrame({name: fitted.by_arrow(values) for name, values in paths.items()}),
        "outer": _outer(fitted),
        "latents": equations[structure.endogenous],
        "reliability": reliability,
        "htmt": square(htmt(correlation, estimates, structure)),
        "htmt2": square(htmt2(correlation, estimates, structure)),
        "fornell_larcker": square(estimates.latent_correlation + root_ave),
        "cross_loadings": _cross_loadings(fitted),
        "effects": _effects(fitted),
        "fit": pd.DataFrame(fit),
    }


def _outer(fitted: Fitted) -> pd.DataFrame:
    every = np.ones(len(fitted.latents), dtype=bool)
    vif = item_vif(fitted.correlation, fitted.structure, every)
    columns = {
        "weight": fitted.weights,
        "loading": fitted.estimates.loadings,
        "vif": np.where(vif > SINGULAR, np.inf, vif),
    }
    return pd.DataFrame(columns, fitted.item_index())


def _green_yang(fitted: Fitted) -> Floats:
    """Return the reliability of ordinal sums, which needs polychorics and their thresholds."""
    if not fitted.underlying:
        return np.full(len(fitted.latents), np.nan)
    cuts, structure = fitted.raw_margins.cuts, fitted.structure
    continuous = structure.total(np.array([scale is None for scale in fitted.scales], dtype=float))
    values = green_yang(fitted.correlation, fitted.estimates, cuts, structure)
    return np.where(continuous > 0, np.nan, values)


def _cross_loadings(fitted: Fitted) -> pd.DataFrame:
    estimates = fitted.estimates
    values = np.where(
        fitted.structure.membership > 0,
        estimates.loadings[:, None],
        estimates.with_composites / estimates.quality,
    )
    return pd.DataFrame(values, labels(fitted.items, "indicator"), labels(fitted.latents))


def _effects(fitted: Fitted) -> pd.DataFrame:
    reach, path_coef = fitted.structure.reach, fitted.estimates.path_coef
    direct, total = path_coef[reach], total_effects(path_coef)[reach]
    columns = {"direct": direct, "indirect": total - direct, "total": total}
    return pd.DataFrame(columns, fitted.arrow_index(reach))
