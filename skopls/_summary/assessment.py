"""The tables of a summary, computed on the matrix that the fit used."""

from itertools import compress

import numpy as np
import pandas as pd

from .._core.arrays import Bools, Floats, outer
from .._core.assessment.model_fit import (
    distances,
    equation_statistics,
    full_collinearity,
    implied_matrices,
    path_statistics,
    residual_matrix,
)
from .._core.assessment.reliability import (
    MEASURES,
    cronbach_alpha,
    green_yang,
    htmt,
    htmt2,
    htmt_plus,
    reliabilities,
    without_each,
)
from .._core.data.margins import describe_values
from .._core.pls.equations import SINGULAR
from .._core.pls.structure import item_vif
from .._fit.fit import Fit
from .._fit.indexes import labels
from .._fit.levels import Levels
from .._input.coding.categories import CONTINUOUS, Scale
from .._input.coding.columns import NOMINAL

_LONGEST_BLOCK = 60  # In a longer block no one item matters, and the refits take seconds.
_ITEM_COLUMNS = [
    "read_as",
    "n",
    "n_missing",
    "lowest",
    "highest",
    "mean",
    "std",
    "skew",
    "floor",
    "ceiling",
]


def assess(fit: Fit) -> dict[str, pd.DataFrame]:
    """Compute every table of a summary, and return them by their attribute names."""
    structure = fit.structure
    estimates = fit.by_column
    latents = labels(fit.latents, "latent")

    def square(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, latents, labels(fit.latents))

    paths = fit.coefficients().to_frame("estimate")
    paths = paths.assign(**path_statistics(estimates, fit.n_samples, fit.term_df))
    equations = pd.DataFrame(equation_statistics(estimates, fit.n_samples, fit.term_df), latents)
    levels = Levels(fit)
    reliability = pd.DataFrame(reliabilities(estimates), latents)
    reliability.insert(4, "green_yang", _green_yang(fit))
    reliability["cronbach_alpha"] = _cronbach_alpha(fit)
    root_ave = np.diag(np.sqrt(reliability["ave"].to_numpy()) - 1)
    return {
        "paths": paths,
        "items": _items(fit),
        "outer": _outer(fit),
        "latents": equations[structure.endogenous],
        "reliability": reliability,
        "htmt": square(htmt(estimates)),
        "htmt_plus": square(htmt_plus(estimates)),
        "htmt2": square(htmt2(estimates)),
        "fornell_larcker": square(estimates.latent_correlation + root_ave),
        "cross_loadings": _cross_loadings(fit),
        "effects": _effects(fit),
        "fit": _global_fit(fit, fit.estimated.factors.corrected).drop("chi2"),
        "fit_as_factors": _global_fit(fit, fit.estimated.structure.reflective),
        "collinearity": pd.DataFrame(
            {"vif": full_collinearity(fit.estimated)}, latents[np.unique(structure.top)]
        ),
        "level_effects": pd.DataFrame(
            {"estimate": levels.differences(levels.values)}, levels.index()
        ),
        "error_correlations": fit.error_correlations().to_frame("estimate"),
        "residuals": pd.DataFrame(
            residual_matrix(fit.estimated), labels(fit.items, "indicator"), labels(fit.items)
        ),
        "if_deleted": _if_deleted(fit),
    }


def _if_deleted(fit: Fit) -> pd.DataFrame:
    """Return alpha, rho_c and AVE of each reflective block without each of its indicators.

    The rows are by latent variable and indicator. They are NaN for a block of under three
    indicators, or of over `_LONGEST_BLOCK`.
    """
    structure = fit.estimated.structure
    measures = np.full((len(structure.owner), len(MEASURES)), np.nan)
    in_range = (structure.sizes > 2) & (structure.sizes <= _LONGEST_BLOCK)
    for latent in np.flatnonzero(structure.reflective & in_range).tolist():
        block = structure.blocks[latent]
        measures[block] = without_each(fit.estimated, fit.plan, fit.n_samples, latent)
    table = pd.DataFrame(measures, fit.indicator_index(), list(MEASURES))
    return table[structure.reflective[structure.owner]]


def _global_fit(fit: Fit, factors: Bools) -> pd.DataFrame:
    """Return SRMR, d_ULS, d_G, NFI and chi-square of the saturated and the estimated model.

    ``factors`` marks the blocks that are read as common factors, and not as composites.
    """
    columns = {}
    for name, implied in implied_matrices(fit.estimated, factors).items():
        columns[name] = measures = distances(fit.correlation, implied, fit.estimated.structure)
        measures["chi2"] = (fit.n_samples - 1) * measures.pop("f_ml")
    return pd.DataFrame(columns, dtype=float)


def indicator_vif(fit: Fit) -> Floats:
    """Return each indicator's variance inflation factor (VIF) within its block.

    It is NaN for the dummies of a column with over two levels, and infinite in a singular block.
    """
    every = np.ones(len(fit.latents), dtype=bool)
    vif = item_vif(fit.by_column.observed, fit.structure, every)
    vif[fit.structure.multilevel[fit.structure.owner]] = np.nan  # Dummies always overlap.
    return np.where(vif > SINGULAR, np.inf, vif)


def _outer(fit: Fit) -> pd.DataFrame:
    columns = {
        "weight": fit.by_column.weights,
        "loading": fit.by_column.loadings,
        "vif": indicator_vif(fit),
    }
    return pd.DataFrame(columns, fit.indicator_index())


def _cronbach_alpha(fit: Fit) -> Floats:
    """Return each block's Cronbach's alpha, from the covariances of the answers as numbers.

    All are NaN if the fit lacks those covariances, as one on a correlation matrix does.
    """
    observed = fit.observed
    if observed is None or (fit.method.underlying and observed.pearson is None):
        return np.full(len(fit.latents), np.nan)
    correlation = fit.correlation if observed.pearson is None else observed.pearson
    return cronbach_alpha(fit.by_column, correlation * outer(observed.margins.std))


def _green_yang(fit: Fit) -> Floats:
    """Return Green and Yang's reliability of each block's sum of ordinal answers.

    It is NaN for a block with a continuous item, and for all unless the fit used polychorics.
    """
    if not fit.method.underlying:
        return np.full(len(fit.latents), np.nan)
    ordinal = fit.of_answers.codebook.sizes > 0
    values = green_yang(fit.by_column, fit.of_answers.margins)
    return np.where([ordinal[items].all() for items in fit.structure.item_blocks], values, np.nan)


def _cross_loadings(fit: Fit) -> pd.DataFrame:
    structure = fit.structure
    values = fit.by_column.cross_loadings
    # A corrected item reaches its higher-order latent through its dimension alone.
    if fit.plan.correction != "none":
        values[structure.is_item, structure.item_top] = fit.composites.loadings
    return pd.DataFrame(values, labels(fit.indicators, "indicator"), labels(fit.latents))


def _effects(fit: Fit) -> pd.DataFrame:
    reach = fit.structure.reach
    effects = {kind: fit.by_column.effects(kind)[reach] for kind in fit.by_column.dummy_effects}
    return pd.DataFrame(effects, fit.path_index(reach))


def _items(fit: Fit) -> pd.DataFrame:
    """Return each item's type and descriptive statistics.

    The table has no rows if the fit recorded no answers, as one on a correlation matrix does.
    """
    if fit.observed is None or (profile := fit.observed.profile) is None:
        return pd.DataFrame(index=labels([], "indicator"), columns=_ITEM_COLUMNS)
    book = fit.of_answers.codebook
    margins = fit.of_answers.margins
    continuous = iter(profile.numbers)
    rows = []
    for item, (name, scale) in enumerate(zip(fit.items, fit.of_answers.scales, strict=True)):
        n = int(profile.n_answers[item])
        mean = margins.mean[item]
        shares = margins.shares[item]
        kind = "ordinal"
        if groups := book.two_groups(name):
            next(continuous)
            kind = "groups"
            scale = Scale(groups)
            shares = np.array([1 - mean, mean])
            mean = shares @ scale.points
        if scale is None:
            kind = NOMINAL if book.column_of(name) in book.nominal else CONTINUOUS
            lowest, highest, std, skew = next(continuous)
            floor = ceiling = np.nan
        else:
            shares = shares[: len(scale.categories)]
            used = list(compress(scale.categories, shares))
            lowest, highest = used[0], used[-1]
            floor, ceiling = shares[[0, -1]]
            _, _, std, skew = describe_values(np.array(scale.points, dtype=float), shares, n)
        n_missing = int(profile.n_missing[item])
        rows.append([kind, n, n_missing, lowest, highest, mean, std, skew, floor, ceiling])
    return pd.DataFrame(rows, labels(fit.items, "indicator"), _ITEM_COLUMNS)
