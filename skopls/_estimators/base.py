"""What all estimators share: scikit-learn's protocol around the input layer."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._fit.plugin import IN_RESAMPLE
from .._input.codebook import Codebook, Reader
from .._input.frames.table import Table, as_table
from .._input.survey import Coding
from .._storage.stored import Stored
from .parameters import Data

_OWN_CODE = ("skopls.", "contextlib", "sklearn.utils._set_output")  # Which wraps our methods.


def warn(messages: Iterable[str], category: type[Warning] = UserWarning) -> None:
    """Raise warnings that point at the user's own call."""
    for message in () if IN_RESAMPLE.get() else messages:
        modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
        n_own = len(list(takewhile(lambda module: module.startswith(_OWN_CODE), modules)))
        warnings.warn(message, category, stacklevel=1 + n_own)


class TableEstimator(Stored, BaseEstimator):
    """An estimator of a table of answers, in which any answer may be missing."""

    _public_module = "skopls"
    n_features_in_: int
    feature_names_in_: np.ndarray

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _forget(self) -> None:
        """Drop an earlier fit, so that a failed one cannot leave a mixture."""
        for name in [name for name in vars(self) if name.endswith("_") or name == "_fit"]:
            delattr(self, name)

    def _remember_columns(self, header: list[Any] | None, width: int) -> None:
        self.n_features_in_ = width
        if header is not None and all(isinstance(name, str) for name in header):
            self.feature_names_in_ = np.array(header, dtype=object)

    def _codebook(self, table: Table) -> Codebook:
        """Return how this table of new rows is to be read."""
        raise NotImplementedError

    @contextmanager
    def _reading(self, X: Data) -> Iterator[Reader]:
        """Read new rows, and warn once at the end about numbers that were not known."""
        check_is_fitted(self)
        table = as_table(X)
        codebook = self._codebook(table)
        if codebook.positions is not None:
            # Older scikit-learn cannot find the names in a newer polars frame.
            foreign = table.header is not None and not isinstance(X, pd.DataFrame)
            columns = pd.DataFrame(columns=table.header) if foreign else table.data
            validate_data(self, columns, reset=False, skip_check_array=True)
        reader = Reader(table, codebook)
        yield reader
        warn(reader.warnings())


class SurveyEstimator(TransformerMixin, TableEstimator):
    """A transformer that learns categories in ``fit``, and reads later rows by them."""

    n_samples_: float

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "correlation_")

    def _coding(self) -> Coding:
        return Coding(self.categories, self.missing_values)
