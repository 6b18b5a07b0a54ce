"""The base classes of all estimators, and the types of their parameters."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._core.method import Deletion
from .._core.pls.weights import Scheme
from .._core.prediction.categories import Rule
from .._fit.plugin import IN_RESAMPLE
from .._fit.settings import Consistency
from .._input.codebook import Codebook, Reader
from .._input.frames.table import Table, as_table
from .._input.model.specification import Mode
from .._input.survey import Coding
from .._predictions.empty_blocks import EmptyBlocks
from .._storage.stored import Stored

Data: TypeAlias = Any  # A frame of any supported library, or an array-like.
Modes: TypeAlias = Mode | Mapping[Any, str] | pd.Series
PathMatrix: TypeAlias = Mapping[Any, Any] | pd.DataFrame | ArrayLike | None
Anchors: TypeAlias = Mapping[Any, Any] | pd.Series | None
Interactions: TypeAlias = Mapping[Any, Iterable[Any]] | None
CorrelatedErrors: TypeAlias = Iterable[Any] | None
Declared: TypeAlias = Literal["auto", "continuous"] | Iterable[Any]
MissingValues: TypeAlias = float | str | Iterable[Any] | None

# The modules whose stack frames a warning skips. scikit-learn's wraps `transform`.
_OWN_CODE = ("skopls.", "contextlib", "sklearn.utils._set_output")


class Fittable(Protocol):
    """Any estimator instance: an object with a ``fit`` method."""

    def fit(self, X: Any, /) -> Any:
        """Fit the estimator on a table of answers."""


Correlation: TypeAlias = Literal["pearson", "polychoric", "robust"] | Fittable
Blocks: TypeAlias = Mapping[Any, Any] | Iterable[Any] | Fittable | None


class Options(TypedDict, total=False):
    """The keyword arguments of the path models, for type checkers."""

    path_matrix: PathMatrix
    blocks: Blocks
    interactions: Interactions
    correlated_errors: CorrelatedErrors
    anchors: Anchors
    correlation: Correlation
    category_rule: Rule
    scale: bool
    modes: Modes
    scheme: Scheme
    consistent: Consistency
    categories: Declared
    missing_values: MissingValues
    deletion: Deletion
    empty_blocks: EmptyBlocks
    tol: float
    max_iter: int


def warn(messages: Iterable[str], category: type[Warning] = UserWarning) -> None:
    """Issue each message as a warning that is attributed to the user's calling line.

    Nothing is issued while a user's correlation estimator is fitted on a resample.
    """
    for message in () if IN_RESAMPLE.get() else messages:
        modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
        n_internal = len(list(takewhile(lambda module: module.startswith(_OWN_CODE), modules)))
        warnings.warn(message, category, stacklevel=1 + n_internal)


class TableEstimator(Stored, BaseEstimator):
    """The base class of estimators whose input is a table of answers with missing values."""

    _public_module = "skopls"
    n_features_in_: int
    feature_names_in_: np.ndarray

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _forget(self) -> None:
        """Delete the attributes of an earlier fit, so that a failed fit leaves none behind."""
        for name in [name for name in vars(self) if name.endswith("_") or name == "_fit"]:
            delattr(self, name)

    def _remember_columns(self, header: list[Any] | None, width: int) -> None:
        """Set ``n_features_in_``, and ``feature_names_in_`` if all names are strings."""
        self.n_features_in_ = width
        if header is not None and all(isinstance(name, str) for name in header):
            self.feature_names_in_ = np.array(header, dtype=object)

    def _codebook(self, table: Table) -> Codebook:
        """Return the categories and missing-value codes by which a table of new rows is read."""
        raise NotImplementedError

    @contextmanager
    def _reading(self, X: Data) -> Iterator[Reader]:
        """Yield a `Reader` that codes the new rows ``X`` as the training rows were coded.

        Raises if the estimator is not fitted, or if columns that are read by position differ from
        those of the fit. On leaving the context, it warns once of values not seen in the fit.
        """
        check_is_fitted(self)
        table = as_table(X)
        codebook = self._codebook(table)
        is_array_for_frame = table.header is None and hasattr(self, "feature_names_in_")
        if codebook.positions is None and is_array_for_frame:
            # Its columns must stand where they stood in the fit. scikit-learn warns of that below.
            place = {name: position for position, name in enumerate(self.feature_names_in_)}
            positions = [place[codebook.column_of(item)] for item in codebook.categories]
            codebook = replace(codebook, positions=positions)
        if codebook.positions is not None:
            # Older scikit-learn cannot find the names in a newer polars frame.
            foreign = table.header is not None and not isinstance(X, pd.DataFrame)
            columns = pd.DataFrame(columns=table.header) if foreign else table.data
            validate_data(self, columns, reset=False, skip_check_array=True)
        reader = Reader(table, codebook)
        yield reader
        warn(reader.warnings())


class SurveyEstimator(TransformerMixin, TableEstimator):
    """The base class of transformers that learn each item's categories in ``fit``."""

    n_samples_: float

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "correlation_")

    def _coding(self) -> Coding:
        """Return the parameters ``categories`` and ``missing_values`` as one value."""
        return Coding(self.categories, self.missing_values)
