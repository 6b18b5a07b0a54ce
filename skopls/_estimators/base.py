"""What all four estimators share: scikit-learn's protocol around the input layer."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.margins import Margins
from .._input.reader import Reader
from .._input.survey import Survey
from .._input.table import Table, is_frame

NEEDS_ANSWERS = (
    "This needs raw answers, but the model was fitted with fit_correlation. "
    "Fit it on the answers with fit(X)."
)


def as_table(X: Any) -> Table:
    """Wrap a frame as it is, so that its types survive, and check anything else."""
    if not is_frame(X):
        if np.ma.isMaskedArray(X):
            X = np.where(np.ma.getmaskarray(X), np.nan, X.astype(object))
        return Table(check_array(X, dtype=None, ensure_all_finite=False, input_name="X"))
    if 0 in X.shape:
        raise ValueError(f"X is empty, with shape {X.shape}. Pass at least one row of answers.")
    return Table(X)


def warn(cautions: Iterable[str], category: type[Warning] = UserWarning, depth: int = 0) -> None:
    """Raise cautions as warnings, pointing at the caller of the public function."""
    for caution in cautions:
        warnings.warn(caution, category, stacklevel=3 + depth)


class SurveyTransformer(TransformerMixin, BaseEstimator):
    """An estimator that learns categories in ``fit`` and reads later rows by them.

    Fitted state is arrays, frames and built-in containers, so that pickles outlive refactoring.
    """

    _margins: dict[str, Any] | None
    categories_: Any

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "correlation_")

    def _forget(self) -> None:
        """Drop an earlier fit, so that a failed one cannot leave a mixture."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)

    def _remember_columns(self, header: list[Any] | None, width: int) -> None:
        self.n_features_in_ = width
        if header is not None and all(isinstance(name, str) for name in header):
            self.feature_names_in_ = np.array(header, dtype=object)

    def _remember_survey(
        self, survey: Survey, margins: Margins, positions: list[int] | None
    ) -> None:
        self.categories_ = dict(survey.categories)
        self.n_samples_ = survey.n_samples
        self._margins = dict(vars(margins))
        self._missing = survey.missing
        self._positions = positions

    def _reader(self, table: Table) -> Reader:
        return Reader(table, self.categories_, self._missing, self._positions)

    @contextmanager
    def _reading(self, X: Any) -> Iterator[Reader]:
        """Read new rows, and warn once at the end about numbers that were not known."""
        check_is_fitted(self)
        if self._margins is None:
            raise ValueError(NEEDS_ANSWERS)
        table = as_table(X)
        if self._positions is not None:
            # Older scikit-learn cannot find the names in a newer polars frame.
            foreign = table.header is not None and not isinstance(X, pd.DataFrame)
            columns = pd.DataFrame(columns=table.header) if foreign else table.data
            validate_data(self, columns, reset=False, skip_check_array=True)
        reader = self._reader(table)
        yield reader
        warn(reader.cautions(), depth=2)
