"""Each equation's BIC, and its Akaike weight among the models that it can be held against."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..._core.assessment.model_fit import equation_statistics
from ..._fit.fitting import Fitting
from ..._fit.indexes import label_pairs
from ..._messages.lists import listing, quoted
from ..._messages.message import say


@dataclass(frozen=True)
class _Equation:
    """One model's equation for one outcome, with all that decides what its BIC means."""

    model: Hashable
    latent: Hashable
    bic: float
    outcome: frozenset[Hashable]  # Its items.
    estimator: tuple[Any, ...]
    rows: bytes
    readings: dict[Hashable, tuple[Any, ...]]  # By column.

    def difference(self, other: Self) -> str | None:
        """Say why two BICs cannot be compared, or return None if they can."""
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


def bic_table(fittings: Mapping[Hashable, Fitting], n_rows: int) -> tuple[pd.DataFrame, list[str]]:
    """Return the table by model and outcome, and notes on the models that have no weight."""
    equations = [one for name in fittings for one in _equations(name, fittings[name], n_rows)]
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
        others = [one for one in equations if one.latent == first.latent and one is not first]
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
    index = label_pairs(((one.model, one.latent) for one in equations), "model", "latent")
    return pd.DataFrame({"bic": bic, "akaike_weight": weights}, index), notes


def _equations(name: Hashable, fitting: Fitting, n_rows: int) -> Iterator[_Equation]:
    fit = fitting.fit
    book = fit.raw.codebook
    assert fit.raw.profile is not None
    readings = {}
    for item, size, n_missing in zip(fit.items, book.sizes, fit.raw.profile.n_missing, strict=True):
        is_underlying = bool(size) and fit.method.underlying
        readings[book.column_of(item)] = (
            is_underlying,
            n_missing,
            fit.method.deletion if n_missing else None,
        )
    rows = np.arange(n_rows)[fitting.survey.rows].tobytes()
    estimator = (
        fit.method.name.removeprefix("robust "),
        bool(fit.raw.attentive_share),
        fit.plan.correction,
    )
    bic = equation_statistics(fit.by_column, fit.n_samples, fit.term_df)["bic"]
    for latent in np.flatnonzero(fit.structure.endogenous).tolist():
        outcome = frozenset(fit.items[item] for item in fit.structure.item_blocks[latent])
        yield _Equation(name, fit.latents[latent], bic[latent], outcome, estimator, rows, readings)
