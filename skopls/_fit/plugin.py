"""Correlations from an estimator whose own ``fit`` does the work."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from .._core.arrays import Floats, diagonal, divide, outer, unit_diagonal
from .._core.data.answers import Answers
from .._core.data.margins import Margins
from .._input.reader import Codebook
from .._input.weights import are_frequencies
from .labelling import labels

_MOST_CELLS = 2**25  # In a table whose rows are repeated by their counts.


@dataclass(frozen=True)
class Plugin:
    """A covariance estimator, or a subclass of a correlation transformer."""

    estimator: Any
    # A subclass is given the answers, and this finds its matrix. Others are given z-scores.
    matrix_of: Callable[[Any], Floats] | None = None
    fill: bool = False

    def for_items(self, codebook: Codebook, *, fill: bool) -> Self:
        """Return a clone that is ready for a model's items."""
        estimator = clone(self.estimator, safe=False)
        if self.matrix_of:
            estimator.categories, estimator.missing_values = dict(codebook.categories), None
        return replace(self, estimator=estimator, fill=fill)

    @property
    def weighs(self) -> bool:
        """Whether the estimator takes a weight for each row."""
        return bool(has_fit_parameter(self.estimator, "sample_weight"))

    def matrices(self, answers: Answers, margins: Margins, weights: Floats) -> Floats:
        """Fit a copy for each row of ``weights``, and return the matrices; NaN where one fails."""
        matrices = np.full((len(weights), len(answers.codes), len(answers.codes)), np.nan)
        for sample, own in enumerate(weights):
            rows = np.flatnonzero(own)
            fresh = replace(self, estimator=clone(self.estimator, safe=False))
            # The caller counts and reports failures and repairs.
            with warnings.catch_warnings(), suppress(ValueError, FloatingPointError):
                if self.matrix_of:
                    warnings.simplefilter("ignore", UserWarning)
                matrices[sample] = fresh.fit(answers.rows(rows), margins[sample], own[rows])
        return matrices

    def fit(self, answers: Answers, margins: Margins, weights: Floats | None) -> Floats:
        """Fit the estimator in place, and return its correlations."""
        estimator, name = self.estimator, type(self.estimator).__name__
        if weights is None:
            estimator.fit(self._columns(answers, margins))
        elif self.weighs:
            estimator.fit(self._columns(answers, margins), sample_weight=weights)
        elif not are_frequencies(weights):
            raise ValueError(
                f"{name} cannot take a fractional sample_weight. Use whole numbers, or "
                "correlation='pearson'."
            )
        elif weights.sum() > max(_MOST_CELLS / len(answers.codes), 10 * len(weights)):
            raise ValueError(
                f"{name} takes no sample_weight, and repeating each row by its count would make "
                f"{weights.sum():,.0f} rows. Use correlation='pearson', which takes weights."
            )
        else:
            rows = np.repeat(np.arange(len(weights)), weights.astype(np.intp))
            estimator.fit(self._columns(answers.rows(rows), margins))
        found = (
            self.matrix_of(estimator)
            if self.matrix_of
            else getattr(estimator, "covariance_", np.nan)
        )
        covariance = np.asarray(found, dtype=float)
        if covariance.shape != (len(answers.codes),) * 2:
            raise ValueError(
                f"correlation={name} gave no covariance_ matrix of the indicators. Use a "
                "covariance estimator, such as LedoitWolf."
            )
        matrix = unit_diagonal(divide(covariance, outer(np.sqrt(diagonal(covariance)))))
        return np.where(np.isnan(outer(margins.std)), np.nan, matrix)

    def _columns(self, answers: Answers, margins: Margins) -> Any:
        estimator = self.estimator
        if self.matrix_of:
            columns = zip(
                estimator.categories.values(), answers.codes, answers.values(), strict=True
            )
            decoded = [
                pd.Series(scale).reindex(codes).to_numpy() if isinstance(scale, list) else numbers
                for scale, codes, numbers in columns
            ]
            return pd.DataFrame(dict(enumerate(decoded))).set_axis(
                labels(estimator.categories), axis=1
            )
        z = answers.standardized(margins.mean, np.nan_to_num(margins.std, nan=1.0)).T
        takes_gaps = (
            hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).input_tags.allow_nan
        )
        if np.isnan(z).any() and not (takes_gaps or self.fill):
            raise ValueError(
                f"{type(estimator).__name__} cannot take gaps. Use deletion='listwise', or "
                "correlation='pearson'."
            )
        return np.nan_to_num(z) if self.fill else z
