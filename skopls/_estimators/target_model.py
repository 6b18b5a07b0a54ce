"""The base of `PathClassifier` and `PathRegressor`: a path model with ``y`` in a block's place."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import pandas as pd
from sklearn.base import MetaEstimatorMixin, clone, is_classifier
from sklearn.exceptions import ConvergenceWarning

from .._core.arrays import Floats
from .._core.prediction.forecast import Source
from .._fit.indexes import labels
from .._fit.procedure import FitContext
from .._input.codebook import Codebook, Reader
from .._input.coding.inference import stated_by_column
from .._input.frames.matrix import refuse_matrix_as_answers
from .._input.frames.rows import RowArguments
from .._input.frames.table import Table, as_table
from .._input.missing.declared import as_codes
from .._input.model.specification import name_model
from .._input.model.target import name_outside_target, reduce_to_target
from .._input.outcome import require_y
from .._input.parameters import check_option
from .._messages.message import say
from .._predictions.flexible import FlexibleForecast, fit_flexible
from .._predictions.target import TargetForecast, find_leaks
from .access import settings_of
from .base import Data, TableEstimator, warn
from .correlation import SHARED_DEFAULTS, CorrelationTransformer
from .models import OrdinalPLSPathModel
from .path_model import PathModel, warn_of

ForecastKind: TypeAlias = Literal["paths", "flexible"]
_ROUNDS_OF_FORMAT_5 = 12  # A flexible forecast that is stored in that format took exactly so many.


class TargetEstimator(MetaEstimatorMixin, TableEstimator):
    """Base class of the estimators that forecast ``y`` through a path model."""

    estimator_: PathModel
    target_: Hashable
    n_iter_: int

    # Defaults for a pickle from a release without the flexible forecast.
    forecast: ForecastKind = "paths"
    _flexible: FlexibleForecast | None = None

    def __init__(
        self,
        estimator: PathModel | None = None,
        *,
        target: Hashable | None = None,
        source: Source = "direct",
        forecast: ForecastKind = "paths",
    ) -> None:
        self.estimator = estimator
        self.target = target
        self.source = source
        self.forecast = forecast

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def _complete(self, version: int) -> None:
        """Give a fitted estimator of an older stored format its ``n_iter_``."""
        if self.__sklearn_is_fitted__() and not hasattr(self, "n_iter_"):
            self.n_iter_ = _ROUNDS_OF_FORMAT_5 if self._flexible else self.estimator_.n_iter_

    def _begin(self, X: Data, y: Any, sample_weight: Any) -> "Training":
        """Discard any earlier fit, and return the validated arguments of ``fit`` as `Training`.

        The result holds the path model reduced to the part that forecasts the target.
        """
        self._forget()
        check_option("source", self.source, Source)
        check_option("forecast", self.forecast, ForecastKind)
        table = as_table(X)
        refuse_matrix_as_answers(table)
        require_y(y, table.n_rows, type(self).__name__)
        model = OrdinalPLSPathModel() if self.estimator is None else self.estimator
        return Training(model, table, y, sample_weight, self.target, self.source)

    def _keep(self, training: "Training", model: PathModel, fit_context: FitContext) -> None:
        """Set the fitted attributes, first fitting the regression if ``forecast="flexible"``.

        A ConvergenceWarning is given if that regression does not converge.
        """
        self._flexible, self.n_iter_ = None, model.n_iter_
        if self.forecast == "flexible":
            self._flexible, self.n_iter_, convergence_warnings = fit_flexible(
                fit_context, training.reduced.target, self.source, has_classes=is_classifier(self)
            )
            warn(convergence_warnings, ConvergenceWarning)
        table = training.table
        self._remember_columns(table.header, len(table.names))
        self._positions = training.reduced.positions
        self._by_name = training.reduced.by_name
        self._source = self.source
        self.target_ = training.reduced.target
        self.estimator_ = model

    def _codebook(self, table: Table) -> Codebook:
        """Return the fitted path model's codebook, set to locate its items in ``table``."""
        book = self.estimator_._codebook(table)
        if self._by_name and table.header is not None:
            return replace(book, positions=None)
        # The target's items have no column, and are never read.
        positions = [self._positions.get(book.column_of(item), -1) for item in book.categories]
        return replace(book, positions=positions)

    def _score_weights(self, X: Data, sample_weight: Any) -> Floats | None:
        """Return the rows' weights for ``score``, which may be given as a column's name."""
        if sample_weight is None:
            return None
        arguments = RowArguments(as_table(X))
        weights = arguments.weights(sample_weight)
        warn(arguments.warnings)
        return weights

    def _forecast(self, reader: Reader) -> TargetForecast:
        """Return the forecast of the target along the model's paths, for the rows of ``reader``."""
        return TargetForecast.of(self.estimator_._fit, self.target_, reader, self._source)

    def _flexible_for(self, reader: Reader) -> FlexibleForecast | None:
        """Return the fitted regression of ``forecast="flexible"``, or None under ``"paths"``.

        With a regression, ``reader`` is also allowed to lack the columns of blocks that the
        forecast can do without, and a warning names any such blocks that are absent.
        """
        if self._flexible is not None:
            fit = self.estimator_._fit
            warn(self._flexible.allow_absent(fit, reader, self.target_, self._source))
        return self._flexible


class Training:
    """The inputs of one call of ``fit``: the reduced model, its columns, and the rows' weights."""

    def __init__(
        self,
        model: PathModel,
        table: Table,
        y: Any,
        sample_weight: Any,
        target: Hashable | None,
        source: str,
    ) -> None:
        settings = settings_of(model, "estimator").with_found_blocks(
            table, sample_weight, spared=[target], allow_unmeasured=True
        )
        path_matrix, blocks, target = name_outside_target(
            settings.path_matrix, settings.blocks, target, table
        )
        named = name_model(
            path_matrix, blocks, settings.modes, settings.interactions, table, allow_unmeasured=True
        )
        self.model = model
        self.table = table
        self.y = y
        self.settings = settings
        self.reduced = reduced = reduce_to_target(named, table, target, source)
        self.correlated_errors = reduced.pairs_left(settings.correlated_errors, table)
        self.anchors = reduced.anchors_left(settings.anchors, table)
        self.categories, self.target_scale = reduced.split(settings.coding.categories, table)
        self.missing_values, self.target_codes = reduced.split(
            settings.coding.missing_values, table
        )

        if isinstance(sample_weight, str) and sample_weight in reduced.positions:
            raise ValueError(
                f"sample_weight names the column {sample_weight!r}, which is also an indicator. "
                "Leave it out of the blocks, or drop it from X and pass its values."
            )
        arguments = RowArguments(table)
        self.weights = arguments.weights(sample_weight)
        arguments.check_order(y, "y")
        self.warnings = named.warnings + arguments.warnings

    def fit(self, columns: dict[Hashable, Any], scale: Any) -> tuple[PathModel, FitContext]:
        """Fit a clone of the reduced path model, and return it with its `FitContext`.

        ``columns`` holds the values of ``y`` by name, which become the target's block. ``scale`` is
        their entry in ``categories``.
        """
        reduced = self.reduced
        values = {name: self.table.as_column(at) for name, at in reduced.positions.items()}
        values |= columns
        # Numbered columns keep pandas from reading a tuple as several levels.
        frame = pd.DataFrame(dict(enumerate(values.values())), index=self.table.index, copy=False)
        frame = frame.set_axis(labels(values), axis="columns")
        table = Table(frame, value_labels=self.table.value_labels)

        model = clone(self.model).set_params(
            path_matrix=reduced.path_matrix,
            blocks=reduced.blocks | {reduced.target: list(columns)},
            modes=reduced.modes,
            interactions=reduced.interactions or None,
            anchors=self.anchors or None,
            categories="auto",
            missing_values=None,
            deletion=self.settings.method.deletion,
        )
        if model.correlated_errors is not None:
            model.set_params(correlated_errors=self.correlated_errors)
        if isinstance(model.correlation, CorrelationTransformer):
            model.correlation.set_params(**SHARED_DEFAULTS)

        # A setting for all columns must not apply to y, so write it out for each other column.
        missing_values = self.missing_values
        if not isinstance(missing_values, Mapping | None):
            missing_values = dict.fromkeys(reduced.positions, as_codes(missing_values))
        categories = self.categories
        if isinstance(categories, str):
            categories = (
                {} if categories == "auto" else dict.fromkeys(reduced.positions, categories)
            )
        elif not isinstance(categories, Mapping):
            located = settings_of(model).locate(table)
            categories = stated_by_column(categories, missing_values, table, located)
        model.set_params(
            categories=categories | dict.fromkeys(columns, scale), missing_values=missing_values
        )
        return model, model._fit_table(table, self.weights)

    def raise_warnings(self, fit_context: FitContext, on_y: list[str]) -> None:
        """Warn about the arguments, ``y``, any search for blocks, and the path model's fit."""
        fit = fit_context.fit
        warn(self.warnings + on_y + self._check_leaks(fit_context))
        warn(self.settings.search_warnings(besides=self.warnings + fit.warnings))
        warn(
            self.settings.search_convergence_warnings(fit.convergence_warnings), ConvergenceWarning
        )
        warn_of(fit)

    def _check_leaks(self, fit_context: FitContext) -> list[str]:
        """Return one warning if an indicator or a block's sum determines ``y``, or else []."""
        leak = find_leaks(fit_context, self.y, self.table.n_rows, self.reduced.target)
        if not leak:
            return []
        return [
            say(
                "y follows from {}, so the forecasts will seem far better than they are. Make its "
                "latent variable the target, or take it out of the blocks.",
                leak,
            )
        ]
