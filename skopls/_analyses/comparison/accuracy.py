"""Tables of out-of-sample accuracy, from the errors of cross-validation."""

from collections.abc import Hashable, Mapping
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ..._core.arrays import TINY, Floats, divide
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._input.frames.rows import are_frequencies
from .cross_validation import LINEAR, MEAN, Errors, weighted_mean

_CVPAT = ["loss", "loss_against", "difference", "t", "p_value"]
_ACCURACY = ["rmse", "mae", "q2"]
_ROUNDING = 1e-9  # Equal forecasts differ by this share of their loss, which is no evidence.


def prediction_table(errors: dict[Hashable, Errors], weights: Floats) -> pd.DataFrame:
    """Return RMSE, MAE and Q2 by forecaster and indicator."""
    rows: dict[tuple[Hashable, Hashable], list[float]] = {}
    benchmark = weighted_mean(errors[MEAN].squared, weights)
    for name, error in errors.items():
        mse = weighted_mean(error.squared, weights)
        mae = weighted_mean(error.absolute, weights)
        q2 = 1 - mse / benchmark[mse.index]
        rows |= {(name, item): [np.sqrt(mse[item]), mae[item], q2[item]] for item in mse.index}
    index = label_pairs(rows, "model", "indicator")
    return pd.DataFrame(list(rows.values()), index, _ACCURACY)


def cvpat_table(
    errors: dict[Hashable, Errors], names: list[Hashable], weights: Floats
) -> pd.DataFrame:
    """Test each pair on the indicators that both forecast (Liengaard et al. 2021)."""
    rows = {}
    for name, other in [*combinations(names, 2), *product(names, (MEAN, LINEAR))]:
        both = errors[name].squared.align(errors[other].squared, join="inner", axis="columns")
        losses = np.array([side.mean(axis="columns") for side in both], dtype=float)
        if (tested := ~np.isnan(losses).any(axis=0) & (weights > 0)).any():
            rows[name, other] = _paired_test(losses[:, tested], weights[tested])
    return pd.DataFrame(list(rows.values()), label_pairs(rows, "model", "against"), _CVPAT)


def _paired_test(losses: Floats, weights: Floats) -> list[float]:
    """Return two mean losses, their difference, and its t-value and p-value."""
    counted = are_frequencies(weights)
    shares = weights / weights.sum()
    n = weights.sum() if counted else len(weights)
    means = losses @ shares
    difference = means[0] - means[1]
    squares = (losses[0] - losses[1] - difference) ** 2
    variance = divide((shares / n if counted else shares**2) @ squares * n, np.array(n - 1))
    t = difference / max(np.sqrt(variance), _ROUNDING * means.mean(), TINY)
    return [*means, difference, t, 2 * stdtr(n - 1, -abs(t))]


def by_latent(
    errors: dict[Hashable, Errors], fits: Mapping[Hashable, Fit], weights: Floats
) -> dict[str, pd.DataFrame]:
    """Return both tables for each target latent, over its indicators."""
    predictions: dict[tuple[Hashable, ...], Any] = {}
    tests: dict[tuple[Hashable, ...], Any] = {}
    for latent, items in _targets(fits).items():
        of_target = {}
        for name, error in errors.items():
            if (forecast := error.squared.columns.isin(items)).any():
                of_target[name] = Errors(
                    error.squared.loc[:, forecast], error.absolute.loc[:, forecast]
                )
        benchmark = weighted_mean(of_target[MEAN].squared, weights)
        for name, error in of_target.items():
            mse = weighted_mean(error.squared, weights)
            mae = weighted_mean(error.absolute, weights)
            q2 = 1 - mse.sum() / benchmark[mse.index].sum()
            predictions[name, latent] = [np.sqrt(mse.mean()), mae.mean(), q2]
        tested = cvpat_table(of_target, [name for name in fits if name in of_target], weights)
        for (name, other), row in zip(tested.index, tested.to_numpy(), strict=True):
            tests[name, other, latent] = row

    def by_model(rows: dict[Any, Any], levels: list[str], columns: list[str]) -> pd.DataFrame:
        order = list(errors)
        keys = sorted(rows, key=lambda key: [order.index(name) for name in key[:-1]])
        return pd.DataFrame([rows[key] for key in keys], label_pairs(keys, *levels), columns)

    return {
        "latent_prediction": by_model(predictions, ["model", "latent"], _ACCURACY),
        "latent_cvpat": by_model(tests, ["model", "against", "latent"], _CVPAT),
    }


def _targets(fits: Mapping[Hashable, Fit]) -> dict[Hashable, list[Hashable]]:
    """Return the items of each endogenous latent variable, in any of the models."""
    targets: dict[Hashable, list[Hashable]] = {}
    for fit in fits.values():
        for item in fit.endogenous_items:
            latent = fit.latents[fit.structure.item_top[item]]
            targets.setdefault(latent, []).append(fit.items[item])
    return targets
