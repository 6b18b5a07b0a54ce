"""Functions by which analyses and plots read the settings and the fit of a user's estimator."""

from collections.abc import Iterable
from typing import Any

from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._fit.factors import FactorFit
from .._fit.fit import Fit
from .._fit.procedure import FitContext, fit_answers
from .._fit.settings import Settings
from .._input.frames.table import Table
from .._messages.message import to_act_on, within
from .._summary.factors import FactorSummary
from .base import TableEstimator, warn
from .factor_analysis import OrdinalFactorAnalysis
from .path_model import PathModel


def check_path_model(model: Any, argument: str) -> None:
    """Raise a TypeError unless ``model`` is a PLSPathModel or an OrdinalPLSPathModel.

    ``argument`` is the name by which the message calls the model.
    """
    if isinstance(model, PathModel):
        return
    advice = "From a Pipeline, pass that step; from a search, its best_estimator_."
    if isinstance(model, TableEstimator) and hasattr(model, "target"):  # It predicts y.
        advice = (
            "Fit it, and pass its estimator_, with y as the target's column: "
            "X.assign(**{fitted.target_: y})."
        )
    raise TypeError(
        f"{argument} must be a PLSPathModel or an OrdinalPLSPathModel; got "
        f"{type(model).__name__}. {advice}"
    )


def fit_of(model: PathModel, argument: str = "model") -> Fit:
    """Return the `Fit` that a fitted path model holds.

    Raises NotFittedError for an unfitted model, and for any other object a TypeError that calls it
    ``argument``.
    """
    check_path_model(model, argument)
    return model._fitted()


def factor_fit_of(result: OrdinalFactorAnalysis | FactorSummary) -> FactorFit:
    """Return the `FactorFit` of a fitted factor analysis, or of its summary."""
    if not isinstance(result, OrdinalFactorAnalysis | FactorSummary):
        raise TypeError("result must be a fitted OrdinalFactorAnalysis, or its summary().")
    if isinstance(result, OrdinalFactorAnalysis):
        check_is_fitted(result)
    return result._fit


def settings_of(model: PathModel, argument: str = "model") -> Settings:
    """Return a path model's parameters as `Settings`, whether it is fitted or not.

    Raises for an invalid parameter, and a TypeError for an object that is no path model.
    """
    check_path_model(model, argument)
    return model._settings()[0]


def refit(
    model: PathModel,
    table: Table,
    sample_weight: Any,
    prefix: str = "",
    *,
    spared: Iterable[Any] = (),
) -> FitContext:
    """Fit a path model's settings on a table, and return the new fit with its data.

    The model itself is not changed. The new fit's warnings are issued, each beginning with
    ``prefix``, except those that the model's earlier fit gave. If ``blocks`` is a factor analysis,
    a fitted model keeps the blocks that it found. For an unfitted model they are found now, without
    the columns that ``spared`` names.
    """
    settings = settings_of(model)
    earlier = model._fit if model.__sklearn_is_fitted__() else None
    settings = settings.with_found_blocks(
        table, sample_weight, spared=spared, earlier=earlier.block_search if earlier else None
    )
    fit_context = fit_answers(settings, table, sample_weight)
    fit = fit_context.fit
    warnings = to_act_on(fit.warnings) + fit.late_warnings
    if earlier and earlier.weighted and sample_weight is None:
        warnings.append(
            "The model was fitted with weights, but it is refitted here without them, so these "
            "results are unweighted. Pass the same weights as sample_weight=, or an unfitted "
            "clone(model) if that is meant."
        )
    known = earlier.all_warnings if earlier else []
    for texts, category in (warnings, UserWarning), (fit.convergence_warnings, ConvergenceWarning):
        warn((within(prefix, text) for text in texts if text not in known), category)
    return fit_context
