"""Correlations from any covariance estimator that a user plugs in."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from .._core.arrays import Floats, diagonal, divide, outer, unit_diagonal
from .._core.data.answers import Answers
from .._core.data.margins import Margins
from .._input.weights import are_frequencies


def plugin_matrices(estimator: Any, answers: Answers, margins: Margins, weights: Floats) -> Floats:
    """Fit a clone for each row of ``weights``, and return their matrices; NaN where one fails."""
    matrices = np.full((len(weights), len(answers.codes), len(answers.codes)), np.nan)
    for sample, own in enumerate(weights):
        rows = np.flatnonzero(own)
        try:
            fresh = clone(estimator, safe=False)
            matrices[sample] = fit_plugin(fresh, answers.rows(rows), margins[sample], own[rows])
        except (ValueError, FloatingPointError):
            continue  # The caller counts and reports it.
    return matrices


def fit_plugin(
    estimator: Any, answers: Answers, margins: Margins, weights: Floats | None
) -> Floats:
    """Give a covariance estimator standardized columns, and return its correlations."""
    name, z = type(estimator).__name__, answers.standardized(margins.mean, margins.std).T
    takes_gaps = hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).input_tags.allow_nan
    if np.isnan(z).any() and not takes_gaps:
        raise ValueError(
            f"{name} cannot take gaps. Use deletion='listwise', or correlation='pearson'."
        )
    if weights is None:
        estimator.fit(z)
    elif has_fit_parameter(estimator, "sample_weight"):
        estimator.fit(z, sample_weight=weights)
    elif are_frequencies(weights):
        estimator.fit(np.repeat(z, weights.astype(np.intp), axis=0))
    else:
        raise ValueError(
            f"{name} cannot take a fractional sample_weight. Use whole numbers, or "
            "correlation='pearson'."
        )
    covariance = np.asarray(getattr(estimator, "covariance_", np.nan), dtype=float)
    if covariance.shape != (z.shape[1],) * 2:
        raise ValueError(
            f"correlation={name} gave no covariance_ matrix of the indicators. Use a covariance "
            "estimator, such as LedoitWolf."
        )
    return unit_diagonal(divide(covariance, outer(np.sqrt(diagonal(covariance)))))
