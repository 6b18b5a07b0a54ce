"""The types of the public parameters."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Protocol, TypeAlias, TypedDict

import pandas as pd
from numpy.typing import ArrayLike

from .._core.method import Deletion
from .._core.pls.weights import Scheme
from .._core.prediction.categories import Rule
from .._fit.settings import Consistency
from .._input.model.specification import Mode

Data: TypeAlias = Any  # A frame of any supported library, or an array-like.
Modes: TypeAlias = Mode | Mapping[Any, str] | pd.Series
PathMatrix: TypeAlias = Mapping[Any, Any] | pd.DataFrame | ArrayLike | None
Blocks: TypeAlias = Mapping[Any, Any] | Iterable[Any] | None
Interactions: TypeAlias = Mapping[Any, Iterable[Any]] | None
CorrelatedErrors: TypeAlias = Iterable[Any] | None
Declared: TypeAlias = Literal["auto", "continuous"] | Iterable[Any]
MissingValues: TypeAlias = float | str | Iterable[Any] | None


class Fittable(Protocol):
    """An estimator instance."""

    def fit(self, X: Any, /) -> Any:
        """Learn from the columns."""


Correlation: TypeAlias = Literal["pearson", "polychoric", "robust"] | Fittable


class Options(TypedDict, total=False):
    """The keywords of the path models."""

    path_matrix: PathMatrix
    blocks: Blocks
    interactions: Interactions
    correlated_errors: CorrelatedErrors
    correlation: Correlation
    category_rule: Rule
    scale: bool
    modes: Modes
    scheme: Scheme
    consistent: Consistency
    categories: Declared
    missing_values: MissingValues
    deletion: Deletion
    tol: float
    max_iter: int
