"""The tables that judge models: their errors out of sample, CVPAT, and each equation's BIC."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax, stdtr

from ..._core.arrays import TINY, Floats, divide
from ..._core.assessment.model_fit import equation_statistics
from ..._core.method import POLYCHORIC_NAMES
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._fit.procedure import FitContext
from ..._input.frames.rows import are_frequencies
from ..._messages.lists import listing, quoted
from ..._messages.message import say
from .cross_validation import LINEAR, MEAN, Errors, weighted_mean

_CVPAT = ["loss", "loss_against", "difference", "t", "p_value"]
_ACCURACY = ["rmse", "mae", "q2"]
ROUNDING = 1e-9  # Equal forecasts differ by this share of their loss, which is no evidence.


def prediction_table(errors: dict[Hashable, Errors], weights: Floats) -> pd.DataFrame:
    """Return RMSE, MAE and Q2 for each model or benchmark, and each indicator that it forecasts."""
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
    """Return CVPAT for each pair of models, and for each model against the two benchmarks.

    CVPAT is a paired t-test of each respondent's mean squared error, over the indicators that both
    sides forecast (Liengaard et al. 2021).
    """
    rows = {}
    for name, other in [*combinations(names, 2), *product(names, (MEAN, LINEAR))]:
        both = errors[name].squared.align(errors[other].squared, join="inner", axis="columns")
        losses = np.array([side.mean(axis="columns") for side in both], dtype=float)
        if (tested := ~np.isnan(losses).any(axis=0) & (weights > 0)).any():
            rows[name, other] = _paired_test(losses[:, tested], weights[tested])
    return pd.DataFrame(list(rows.values()), label_pairs(rows, "model", "against"), _CVPAT)


def _paired_test(losses: Floats, weights: Floats) -> list[float]:
    """Return a paired t-test of ``losses`` (2, n_rows): both means, their difference, t and p."""
    counted = are_frequencies(weights)
    shares = weights / weights.sum()
    n = weights.sum() if counted else len(weights)
    means = losses @ shares
    difference = means[0] - means[1]
    squares = (losses[0] - losses[1] - difference) ** 2
    variance = divide((shares / n if counted else shares**2) @ squares * n, np.array(n - 1))
    t = difference / max(np.sqrt(variance), ROUNDING * means.mean(), TINY)
    return [*means, difference, t, 2 * stdtr(n - 1, -abs(t))]


def by_latent(
    errors: dict[Hashable, Errors], fits: Mapping[Hashable, Fit], weights: Floats
) -> dict[str, pd.DataFrame]:
    """Return the tables of errors and of CVPAT for each outcome, pooled over its indicators."""
    predictions: dict[tuple[Hashable, ...], Any] = {}
    tests: dict[tuple[Hashable, ...], Any] = {}
    for latent, items in target_items(fits).items():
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


def target_items(fits: Mapping[Hashable, Fit]) -> dict[Hashable, list[Hashable]]:
    """Return the items of each endogenous latent variable, in any of the models."""
    targets: dict[Hashable, list[Hashable]] = {}
    for fit in fits.values():
        for item in fit.endogenous_items:
            latent = fit.latents[fit.structure.item_top[item]]
            targets.setdefault(latent, []).append(fit.items[item])
    return targets


@dataclass(frozen=True)
class _Equation:
    """One model's equation for one outcome, with all that decides what its BIC means."""

    model: Hashable
    latent: Hashable
    bic: float
    outcome: frozenset[Hashable]  # The outcome's items.
    estimator: tuple[Any, ...]  # The correlation, whether rows were set aside, the correction.
    rows: bytes  # The positions of the rows that were fitted.
    readings: dict[Hashable, tuple[Any, ...]]  # By column: its kind and its missing values.

    def difference(self, other: Self) -> str | None:
        """Return the reason why two equations' BICs cannot be compared, or None if they can."""
        if self.outcome != other.outcome:
            return "measure it by different items"
        if self.estimator != other.estimator:
            return "use different estimators"
        if self.rows != other.rows:
            return "are fitted on different rows"
        shared = [name for name in self.readings if name in other.readings]
        if unlike := [name for name in shared if self.readings[name] != other.readings[name]]:
            return say("read {} differently", quoted(unlike, 3))
        return None


def bic_table(
    fit_contexts: Mapping[Hashable, FitContext], n_rows: int
) -> tuple[pd.DataFrame, list[str]]:
    """Return each equation's BIC and Akaike weight, and notes on those that have no weight.

    Weights are shared among equations whose BICs can be compared.
    """
    equations = [
        equation
        for name, fit_context in fit_contexts.items()
        for equation in _equations(name, fit_context, n_rows)
    ]
    rivals: list[list[int]] = []
    for place, equation in enumerate(equations):
        for places in rivals:
            if not any(equation.difference(equations[other]) for other in places):
                places.append(place)
                break
        else:
            rivals.append([place])

    bic = np.array([equation.bic for equation in equations])
    weights = np.full(len(bic), np.nan)
    unweighted: dict[str, dict[Hashable, None]] = {}
    for places in rivals:
        first = equations[places[0]]
        others = [
            other for other in equations if other.latent == first.latent and other is not first
        ]
        if len(places) > 1 or not others:
            weights[places] = softmax(-bic[places] / 2)
        else:
            unweighted.setdefault(first.difference(others[0]) or "", {})[first.model] = None
    notes = [
        say(
            "There is no Akaike weight for {} where the models of an outcome {}, since their BICs "
            "do not compare. Judge them by their predictions.",
            listing(models),
            reason,
        )
        for reason, models in unweighted.items()
    ]
    index = label_pairs(
        ((equation.model, equation.latent) for equation in equations), "model", "latent"
    )
    return pd.DataFrame({"bic": bic, "akaike_weight": weights}, index), notes


def _equations(name: Hashable, fit_context: FitContext, n_rows: int) -> Iterator[_Equation]:
    """Yield a model's equation for each of its outcomes."""
    fit = fit_context.fit
    book = fit.of_answers.codebook
    assert fit.of_answers.profile is not None
    readings = {}
    for item, size, n_missing in zip(
        fit.items, book.sizes, fit.of_answers.profile.n_missing, strict=True
    ):
        is_underlying = bool(size) and fit.method.underlying
        readings[book.column_of(item)] = (
            is_underlying,
            n_missing,
            fit.method.deletion if n_missing else None,
        )
    rows = np.arange(n_rows)[fit_context.survey.rows].tobytes()
    # A robust fit that sets no row aside is the plain polychoric one.
    is_polychoric = fit.method.name in POLYCHORIC_NAMES.values()
    estimator = (
        POLYCHORIC_NAMES["Polychoric"] if is_polychoric else fit.method.name,
        bool(fit.of_answers.attentive_share),
        fit.plan.correction,
    )
    bic = equation_statistics(fit.by_column, fit.n_samples, fit.term_df)["bic"]
    for latent in np.flatnonzero(fit.structure.endogenous).tolist():
        outcome = frozenset(fit.items[item] for item in fit.structure.item_blocks[latent])
        yield _Equation(name, fit.latents[latent], bic[latent], outcome, estimator, rows, readings)
