"""Tables of out-of-sample accuracy, from the errors of cross-validation."""

from collections.abc import Hashable, Mapping
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .._core.arrays import Floats, divide
from .._fit.labelling import label_pairs
from .._fit.value import Fit
from .._input.weights import are_frequencies
from .validation import LINEAR, MEAN, Errors, weighted_mean

_CVPAT = ["loss", "loss_against", "difference", "t", "p_value"]


def prediction_table(errors: dict[Hashable, Errors], weights: Floats) -> pd.DataFrame:
    """Return RMSE, MAE and Q2 by forecaster and indicator."""
    rows: dict[tuple[Hashable, Hashable], list[float]] = {}
    benchmark = weighted_mean(errors[MEAN].squared, weights)
    for name, error in errors.items():
        mse, mae = weighted_mean(error.squared, weights), weighted_mean(error.absolute, weights)
        q2 = 1 - mse / benchmark[mse.index]
        rows |= {(name, item): [np.sqrt(mse[item]), mae[item], q2[item]] for item in mse.index}
    index = label_pairs(rows, "model", "indicator")
    return pd.DataFrame(list(rows.values()), index, ["rmse", "mae", "q2"])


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
    shares, n = weights / weights.sum(), weights.sum() if counted else len(weights)
    means = losses @ shares
    difference = means[0] - means[1]
    squares = (losses[0] - losses[1] - difference) ** 2
    variance = divide((shares / n if counted else shares**2) @ squares * n, np.array(n - 1))
    # Equal forecasts differ only by rounding, which must not pass for evidence.
    t = difference / max(np.sqrt(variance), 1e-9 * means.mean(), 1e-300)
    return [*means, difference, t, 2 * stdtr(n - 1, -abs(t))]


def by_latent(
    errors: dict[Hashable, Errors], fits: Mapping[Hashable, Fit], weights: Floats
) -> dict[str, pd.DataFrame]:
    """Return both tables for each target latent, over its indicators."""
    targets: dict[Hashable, dict[Hashable, None]] = {}
    for fit in fits.values():
        for item in fit.endogenous_items:
            targets.setdefault(fit.latents[fit.structure.item_top[item]], {})[fit.items[item]] = (
                None
            )
    predictions: dict[tuple[Hashable, ...], Any] = {}
    tests: dict[tuple[Hashable, ...], Any] = {}
    for latent, items in targets.items():
        own = {
            name: Errors(*(side.loc[:, shared] for side in (error.squared, error.absolute)))
            for name, error in errors.items()
            if (shared := error.squared.columns.isin(list(items))).any()
        }
        benchmark = weighted_mean(own[MEAN].squared, weights)
        for name, error in own.items():
            mse, mae = weighted_mean(error.squared, weights), weighted_mean(error.absolute, weights)
            predictions[name, latent] = [
                mse.mean() ** 0.5,
                mae.mean(),
                1 - mse.sum() / benchmark[mse.index].sum(),
            ]
        tested = cvpat_table(own, [name for name in fits if name in own], weights)
        tests |= {
            (*pair, latent): row for pair, row in zip(tested.index, tested.to_numpy(), strict=True)
        }
    order = {name: place for place, name in enumerate(errors)}
    rows, pairs = (
        sorted(table, key=lambda key: [order[k] for k in key[:-1]])
        for table in (predictions, tests)
    )
    return {
        "latent_prediction": pd.DataFrame(
            [predictions[row] for row in rows],
            label_pairs(rows, "model", "latent"),
            ["rmse", "mae", "q2"],
        ),
        "latent_cvpat": pd.DataFrame(
            [tests[pair] for pair in pairs],
            label_pairs(pairs, "model", "against", "latent"),
            _CVPAT,
        ),
    }
