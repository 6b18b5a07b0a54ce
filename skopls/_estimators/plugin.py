"""The ``correlation`` parameter: our own transformers, or any covariance estimator."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from .._core.answers import Answers
from .._core.arrays import Floats, diagonal, divide, outer, unit_diagonal
from .._core.margins import Margins
from .._input.messages import listing
from .._input.survey import READING_DEFAULTS, Survey
from .._input.weights import are_frequencies
from .correlation import CorrelationTransformer, PearsonCorrelation, PolychoricCorrelation
from .diagnostics import usable_correlation

_BY_NAME = {"pearson": PearsonCorrelation, "polychoric": PolychoricCorrelation}


def make_estimator(correlation: Any, reading: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return a new estimator, and the reading options that it and the model state together."""
    if isinstance(correlation, str) and correlation in _BY_NAME:
        return _BY_NAME[correlation](**reading), reading
    if isinstance(correlation, type) or not hasattr(correlation, "fit"):
        raise ValueError(
            f"correlation must be one of {listing(_BY_NAME)}, or an estimator instance with fit "
            f"and covariance_; got {correlation!r}."
        )
    estimator = clone(correlation, safe=False)
    if not isinstance(estimator, CorrelationTransformer):
        return estimator, reading
    merged = dict(reading)
    for name, default in READING_DEFAULTS.items():
        stated = {repr(v): v for v in (reading[name], getattr(estimator, name))}
        stated.pop(repr(default), None)
        if len(stated) > 1:
            raise ValueError(f"The model and its correlation set {name} differently. Set it once.")
        merged[name] = next(iter(stated.values()), default)
    return estimator.set_params(**merged), merged


def underlying(estimator: Any) -> bool:
    """Tell whether the estimator reads ordinal answers as intervals of normal variables."""
    return isinstance(estimator, CorrelationTransformer) and estimator._underlying


def fit_estimator(
    estimator: Any, survey: Survey, margins: Margins, named: bool
) -> tuple[Floats, list[str]]:
    """Fit the estimator in place; return the matrix to use and its cautions."""
    names = list(survey.categories)
    if isinstance(estimator, CorrelationTransformer):
        cautions = estimator._fit_survey(survey, margins, names if named else None)
        return estimator.correlation_, cautions
    raw = _fit_foreign(estimator, survey.answers, margins[0], survey.weights)
    return usable_correlation(raw, names, survey.answers)


def raw_matrices(estimator: Any, answers: Answers, margins: Margins, weights: Floats) -> Floats:
    """Return the estimator's matrix for each row of ``weights``; NaN where it fails."""
    if isinstance(estimator, CorrelationTransformer):
        return estimator._matrices(answers, margins, weights)
    matrices = np.full((len(weights), len(answers.codes), len(answers.codes)), np.nan)
    for sample, own in enumerate(weights):
        rows = np.flatnonzero(own)
        try:
            fresh = clone(estimator, safe=False)
            matrices[sample] = _fit_foreign(fresh, answers.rows(rows), margins[sample], own[rows])
        except (ValueError, FloatingPointError):
            continue  # The caller counts and reports it.
    return matrices


def _fit_foreign(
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
