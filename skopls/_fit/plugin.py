"""Correlation matrices from a user's estimator, which is passed as ``correlation``."""

import warnings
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

from .._core.arrays import Floats, Ints, diagonal, divide, outer
from .._core.correlation.matrices import RawCorrelations, finish_matrix, pearson_matrix
from .._core.data.answers import CodedAnswers
from .._core.data.margins import Margins
from .._core.estimation import Correlator
from .._core.method import CorrelationMethod
from .._input.codebook import Codebook
from .._input.frames.rows import are_frequencies
from .._messages.lists import quoted
from .._messages.message import say
from .indexes import labels

# Rows are repeated by their counts up to this many cells, or up to this many times the rows.
_MOST_CELLS = 2**25
_MOST_REPEATS = 10
_ROUNDING = 1e-6  # How far single precision can take a matrix from symmetry, or an entry beyond 1.
# True while a plug-in fits a resample, whose failures are counted and not warned of one by one.
# Unlike `warnings.catch_warnings`, a context variable is safe in threads.
IN_RESAMPLE = ContextVar("in_resample", default=False)


@dataclass(frozen=True)
class Plugin:
    """A user's estimator of correlations, of one of three kinds.

    - A subclass of a built-in transformer is fitted on the answers in their own labels.
    - Any other estimator with ``correlation_`` is fitted on the answers as ordered numbers.
    - A covariance estimator is fitted on z-scores.

    Only a first fit tells the last two apart, unless the estimator is one of scikit-learn's.
    """

    estimator: Any
    matrix_of: Callable[[Any], Floats] | None = None  # Reads a subclass's matrix; else None.
    needs_z_scores: bool = False  # Whether it is known to be a covariance estimator.
    codebook: Codebook | None = None  # Of the items that it is fitted on.

    def for_items(self, codebook: Codebook) -> Self:
        """Return a copy with an unfitted estimator, to be fitted on the items of ``codebook``."""
        copy = replace(self._unfitted(), codebook=codebook)
        if self.matrix_of:
            copy.estimator.categories = dict(codebook.categories)
            copy.estimator.missing_values = None
        return copy

    def _unfitted(self) -> Self:
        """Return a copy with an unfitted clone, noting whether that is a covariance estimator."""
        estimator = clone(self.estimator, safe=False)
        return replace(self, estimator=estimator, needs_z_scores=self.is_covariance_estimator)

    @property
    def is_covariance_estimator(self) -> bool:
        """Whether the estimator is known, or has turned out, to give only ``covariance_``."""
        estimator = self.estimator
        if self.matrix_of or getattr(estimator, "underlying", False):
            return False
        is_of_sklearn = hasattr(estimator, "mahalanobis")  # All of `sklearn.covariance` have it.
        has_only_covariance = hasattr(estimator, "covariance_") and not hasattr(
            estimator, "correlation_"
        )
        return self.needs_z_scores or is_of_sklearn or has_only_covariance

    @property
    def weighs(self) -> bool:
        """Whether the estimator's ``fit`` takes ``sample_weight``."""
        return bool(has_fit_parameter(self.estimator, "sample_weight"))

    def correlate(
        self,
        answers: CodedAnswers,
        margins: Margins,
        weights: Floats | None,
        *,
        method: CorrelationMethod,
    ) -> RawCorrelations:
        """Return a correlation matrix for each row of ``weights`` (batch, n), from a new clone.

        The clone is fitted on the rows with a weight other than 0. A fit that raises a ValueError
        or a FloatingPointError gives a matrix of NaN.
        """
        weights = np.ones((1, answers.n_rows)) if weights is None else weights
        matrices = np.full((len(weights), len(answers.codes), len(answers.codes)), np.nan)
        for sample, row_weights in enumerate(weights):
            rows = np.flatnonzero(row_weights)
            unfitted = self._unfitted()
            token = IN_RESAMPLE.set(True)
            try:
                with suppress(ValueError, FloatingPointError):  # The caller counts the NaN.
                    drawn = answers.rows(rows)
                    matrices[sample] = unfitted._sample_matrix(
                        drawn, margins[sample], row_weights[rows], method
                    )
            finally:
                IN_RESAMPLE.reset(token)
        return RawCorrelations(margins, matrices)

    def correlate_in_place(
        self,
        answers: CodedAnswers,
        margins: Margins,
        weights: Floats | None,
        *,
        method: CorrelationMethod,
    ) -> RawCorrelations:
        """Fit the estimator itself on one sample, and return its correlations as a batch of one.

        The estimator stays fitted, and its errors are not caught.
        """
        row_weights = None if weights is None else weights[0]
        matrix = self._sample_matrix(answers, margins[0], row_weights, method)
        return RawCorrelations(margins, matrix[None])

    def _sample_matrix(
        self,
        answers: CodedAnswers,
        margins: Margins,
        weights: Floats | None,
        method: CorrelationMethod,
    ) -> Floats:
        """Fit the estimator in place, and return one sample's correlation matrix (p, p).

        Dummies that the estimator does not receive get the built-in method's correlations.
        """
        assert self.codebook is not None
        names = list(self.codebook.categories)
        items = items_for_plugin(self.codebook, method)
        if len(items) == len(answers.codes):
            return self._fit_matrix(answers, margins, weights, method.fills, names)
        batch = None if weights is None else weights[None]
        (matrix,) = method.correlate(answers, margins[None], batch).matrix
        if len(items):
            matrix[np.ix_(items, items)] = self._fit_matrix(
                answers.items(items), margins[items], weights, False, [names[k] for k in items]
            )
        return matrix

    def _fit_matrix(
        self,
        answers: CodedAnswers,
        margins: Margins,
        weights: Floats | None,
        fill: bool,
        names: list[Hashable],
    ) -> Floats:
        """Fit the estimator in place, and return its matrix as checked correlations."""
        estimator = self.estimator
        if self.matrix_of:
            self._fit(partial(as_labels, categories=estimator.categories), answers, weights)
            return self._checked(self._scaled(self.matrix_of(estimator), margins, names), names)

        on_numbers, on_z_scores = (
            partial(self._fit, partial(columns, margins=margins, fill=fill), answers, weights)
            for columns in (as_numbers, self._z_scores)
        )
        if not self.is_covariance_estimator:
            if IN_RESAMPLE.get():  # The whole sample's fit has shown its kind.
                on_numbers()
            else:
                self._try_fit(on_numbers, on_z_scores)
        if self.is_covariance_estimator:  # The fit above may have revealed this.
            on_z_scores()
            return self._scaled(getattr(estimator, "covariance_", None), margins, names)

        given = self._as_square(getattr(estimator, "correlation_", None), names)
        matrix = finish_matrix(given, margins)
        varies = ~np.isnan(margins.std)
        is_off = np.diag(varies & ~(np.abs(diagonal(given) - 1) <= _ROUNDING))
        self._refuse(is_off, names, "has a diagonal other than 1")
        if np.isnan(matrix).any():
            # Where the answers themselves leave a correlation undefined, the fit says why.
            batch = None if weights is None else weights[None]
            (pearson,) = pearson_matrix(answers, margins[None], batch)
            self._refuse(np.isnan(matrix) & ~np.isnan(pearson), names, "has NaN")
        return self._checked(matrix, names)

    def _try_fit(self, on_numbers: Callable[[], None], on_z_scores: Callable[[], None]) -> None:
        """Fit an estimator of unknown kind on the answers as numbers, which reveals that kind.

        A covariance estimator expects z-scores, so its warnings and errors in this fit are dropped.
        """
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                on_numbers()
            except Exception:
                with suppress(Exception):
                    on_z_scores()
                if not self.is_covariance_estimator:
                    raise
        for warning in () if self.is_covariance_estimator else caught:
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )

    def _fit(
        self, columns: Callable[[CodedAnswers], Any], answers: CodedAnswers, weights: Floats | None
    ) -> None:
        """Fit the estimator in place on ``columns(answers)``, under the rows' weights.

        If it takes no ``sample_weight``, each row is repeated by its weight. That raises for
        fractional weights, or if it would make too many rows.
        """
        estimator = self.estimator
        name = type(estimator).__name__
        if weights is None:
            estimator.fit(columns(answers))
        elif self.weighs:
            estimator.fit(columns(answers), sample_weight=weights)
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
            estimator.fit(columns(answers.rows(rows)))

    def _z_scores(self, answers: CodedAnswers, margins: Margins, fill: bool) -> Floats:
        """Return the standardized answers (n, p) for a covariance estimator.

        With ``fill``, a missing answer becomes 0. Otherwise it stays NaN, which raises unless the
        estimator's tags allow NaN.
        """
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

    def _as_square(self, given: Any, names: list[Hashable]) -> Floats:
        """Return ``given`` as a float matrix; raise unless it is p by p for the p ``names``."""
        try:
            matrix = np.array(np.nan if given is None else given, dtype=float)
        except (TypeError, ValueError):
            matrix = np.array(np.nan)
        if matrix.shape != (len(names),) * 2:
            raise ValueError(
                f"correlation={type(self.estimator).__name__} gave no correlation_ or covariance_ "
                f"matrix of the {len(names)} indicators. Its fit must set one of the two, with a "
                "row and a column for each column that it receives."
            )
        return matrix

    def _scaled(self, given: Any, margins: Margins, names: list[Hashable]) -> Floats:
        """Return covariances as correlations; raise for a wrong shape or a negative variance."""
        covariance = self._as_square(given, names)
        self._refuse(np.diag(diagonal(covariance) < 0), names, "has a negative variance")
        return finish_matrix(divide(covariance, outer(np.sqrt(diagonal(covariance)))), margins)

    def _checked(self, matrix: Floats, names: list[Hashable]) -> Floats:
        """Return the matrix made exactly symmetric. It may still be indefinite.

        Raises if it is asymmetric, or has an entry beyond 1 or -1, by more than rounding error.
        """
        self._refuse(np.abs(matrix) > 1 + _ROUNDING, names, "is beyond 1 or -1")
        self._refuse(np.abs(matrix - matrix.T) > _ROUNDING, names, "is not symmetric")
        return (matrix + matrix.T) / 2

    def _refuse(self, is_wrong: np.ndarray, names: list[Hashable], problem: str) -> None:
        """Raise a ValueError if the mask ``is_wrong`` (p, p) marks any entry of the matrix.

        The message states the ``problem``, and names the items of the first marked entry.
        """
        if is_wrong.any():
            pair = dict.fromkeys(names[item] for item in np.argwhere(is_wrong)[0])
            raise ValueError(
                say(
                    "The matrix of correlation={} is not a correlation matrix: it {} for {}. "
                    "Correct the estimator's fit, which must also handle NaN for a missing answer.",
                    type(self.estimator).__name__,
                    problem,
                    quoted(pair),
                )
            )


def correlator(
    method: CorrelationMethod, plugin: Plugin | None, *, in_place: bool = False
) -> Correlator:
    """Return the function that estimates correlation matrices: the method's, or the plug-in's."""
    if plugin is None:
        return method.correlate
    return partial(plugin.correlate_in_place if in_place else plugin.correlate, method=method)


def items_for_plugin(codebook: Codebook, method: CorrelationMethod) -> Ints:
    """Return the indexes of the items that a user's correlation estimator receives.

    That is all items, unless it estimates the correlations of underlying variables. It would then
    take a 0/1 dummy for a cut normal variable, while the model needs it as a number. So it does not
    get the dummies.
    """
    withheld = codebook.dummies if method.withholds_dummies else ()
    return np.flatnonzero([name not in withheld for name in codebook.categories])


def as_numbers(answers: CodedAnswers, margins: Margins, fill: bool) -> Floats:
    """Return the answers (n, p) as numbers; a missing one is NaN, or with ``fill`` the mean."""
    values = answers.values().T
    return np.where(np.isnan(values), margins.mean, values) if fill else values


def as_labels(answers: CodedAnswers, categories: dict[Hashable, Any]) -> pd.DataFrame:
    """Return the answers (n, p) in the user's own labels and numbers."""
    columns = list(answers.values())
    for item, scale in enumerate(categories.values()):
        if isinstance(scale, list) and answers.sizes[item]:
            columns[item] = pd.Series(scale).reindex(answers.codes[item]).to_numpy()
    return pd.DataFrame(dict(enumerate(columns))).set_axis(labels(categories), axis="columns")
