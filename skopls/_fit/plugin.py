"""Correlations from an estimator whose own ``fit`` does the work."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from .._core.arrays import Floats, diagonal, divide, outer
from .._core.correlation.matrices import RawCorrelations, finish_matrix
from .._core.data.answers import CodedAnswers
from .._core.data.margins import Margins
from .._core.estimation import Correlator
from .._core.method import CorrelationMethod
from .._input.codebook import Codebook
from .._input.frames.rows import are_frequencies
from .indexes import labels

# Rows are repeated by their counts up to this many cells, or up to this many times the rows.
_MOST_CELLS = 2**25
_MOST_REPEATS = 10
# Set while a plug-in fits a resample, whose troubles are counted and not warned of one by one.
# Unlike `warnings.catch_warnings`, it is safe in threads.
IN_RESAMPLE = ContextVar("in_resample", default=False)


@dataclass(frozen=True)
class Plugin:
    """A covariance estimator, or a subclass of a correlation transformer."""

    estimator: Any
    # A subclass is given the answers, and this finds its matrix. Others are given z-scores.
    matrix_of: Callable[[Any], Floats] | None = None

    def for_items(self, codebook: Codebook) -> Self:
        """Return a clone that is ready for a model's items."""
        estimator = clone(self.estimator, safe=False)
        if self.matrix_of:
            estimator.categories = dict(codebook.categories)
            estimator.missing_values = None
        return replace(self, estimator=estimator)

    @property
    def weighs(self) -> bool:
        """Whether the estimator takes a weight for each row."""
        return bool(has_fit_parameter(self.estimator, "sample_weight"))

    def correlate(
        self, answers: CodedAnswers, margins: Margins, weights: Floats | None, *, fill: bool
    ) -> RawCorrelations:
        """Fit a copy for each row of ``weights``, and return the matrices; NaN where one fails."""
        weights = np.ones((1, answers.n_rows)) if weights is None else weights
        matrices = np.full((len(weights), len(answers.codes), len(answers.codes)), np.nan)
        for sample, row_weights in enumerate(weights):
            rows = np.flatnonzero(row_weights)
            copy = replace(self, estimator=clone(self.estimator, safe=False))
            token = IN_RESAMPLE.set(True)
            try:
                with suppress(ValueError, FloatingPointError):  # The caller counts the NaN.
                    drawn = answers.rows(rows)
                    matrices[sample] = copy._fit_matrix(
                        drawn, margins[sample], row_weights[rows], fill
                    )
            finally:
                IN_RESAMPLE.reset(token)
        return RawCorrelations(margins, matrices)

    def correlate_in_place(
        self, answers: CodedAnswers, margins: Margins, weights: Floats | None, *, fill: bool
    ) -> RawCorrelations:
        """Return the matrix of the user's own sample. The estimator stays fitted, and may raise."""
        row_weights = None if weights is None else weights[0]
        return RawCorrelations(
            margins, self._fit_matrix(answers, margins[0], row_weights, fill)[None]
        )

    def _fit_matrix(
        self, answers: CodedAnswers, margins: Margins, weights: Floats | None, fill: bool
    ) -> Floats:
        """Fit the estimator in place, and return its correlations."""
        estimator = self.estimator
        name = type(self.estimator).__name__
        if weights is None:
            estimator.fit(self._columns(answers, margins, fill))
        elif self.weighs:
            estimator.fit(self._columns(answers, margins, fill), sample_weight=weights)
        elif not are_frequencies(weights):
            raise ValueError(
                f"{name} cannot take a fractional sample_weight. Use whole numbers, or "
                "correlation='pearson'."
            )
        elif weights.sum() > max(_MOST_CELLS / len(answers.codes), _MOST_REPEATS * len(weights)):
            raise ValueError(
                f"{name} takes no sample_weight, and repeating each row by its count would make "
                f"{weights.sum():,.0f} rows. Use correlation='pearson', which takes weights."
            )
        else:
            rows = np.repeat(np.arange(len(weights)), weights.astype(np.intp))
            estimator.fit(self._columns(answers.rows(rows), margins, fill))
        given = getattr(estimator, "covariance_", np.nan)
        if self.matrix_of:
            given = self.matrix_of(estimator)
        covariance = np.asarray(given, dtype=float)
        if covariance.shape != (len(answers.codes),) * 2:
            raise ValueError(
                f"correlation={name} gave no covariance_ matrix of the indicators. Use a "
                "covariance estimator, such as LedoitWolf."
            )
        return finish_matrix(divide(covariance, outer(np.sqrt(diagonal(covariance)))), margins)

    def _columns(self, answers: CodedAnswers, margins: Margins, fill: bool) -> Any:
        """Return what the estimator is fitted on."""
        if self.matrix_of:
            return _decoded(answers, self.estimator.categories)
        z = answers.standardized(margins.mean, np.nan_to_num(margins.std, nan=1.0)).T
        if fill:
            return np.nan_to_num(z)
        has_tags = hasattr(self.estimator, "__sklearn_tags__")
        if answers.has_missing and not (has_tags and get_tags(self.estimator).input_tags.allow_nan):
            raise ValueError(
                f"{type(self.estimator).__name__} cannot take missing values. Use "
                "deletion='listwise', or correlation='pearson'."
            )
        return z


def correlator(
    method: CorrelationMethod, plugin: Plugin | None, *, in_place: bool = False
) -> Correlator:
    """Return what gives the raw matrices: the method itself, or the estimator plugged into it."""
    if plugin is None:
        return method.correlate
    return partial(plugin.correlate_in_place if in_place else plugin.correlate, fill=method.fills)


def _decoded(answers: CodedAnswers, categories: dict[Hashable, Any]) -> pd.DataFrame:
    """Return the answers in the user's own labels and numbers."""
    columns = list(answers.values())
    for item, scale in enumerate(categories.values()):
        if isinstance(scale, list):
            columns[item] = pd.Series(scale).reindex(answers.codes[item]).to_numpy()
    return pd.DataFrame(dict(enumerate(columns))).set_axis(labels(categories), axis="columns")
