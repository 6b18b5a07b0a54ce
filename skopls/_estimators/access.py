"""How analyses and plots get at the settings and the fit of a user's estimator."""

from typing import Any

from sklearn.utils.validation import check_is_fitted

from .._fit.factors import FactorFit
from .._fit.fit import Fit
from .._fit.procedure import FitContext, fit_answers
from .._fit.settings import Settings
from .._input.frames.table import Table
from .._messages.message import within
from .._summary.factors import FactorSummary
from .base import TableEstimator, warn
from .factor_analysis import OrdinalFactorAnalysis
from .path_model import PathModel


def check_path_model(model: Any, argument: str) -> None:
    """Refuse anything but one of the two path models."""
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
    """Return the value of a fitted model."""
    check_path_model(model, argument)
    return model._fitted()


def factor_fit_of(result: OrdinalFactorAnalysis | FactorSummary) -> FactorFit:
    """Return the value of a fitted factor analysis, or of its summary."""
    if not isinstance(result, OrdinalFactorAnalysis | FactorSummary):
        raise TypeError("result must be a fitted OrdinalFactorAnalysis, or its summary().")
    if isinstance(result, OrdinalFactorAnalysis):
        check_is_fitted(result)
    return result._fit


def settings_of(model: PathModel, argument: str = "model") -> Settings:
    """Return the parameters of a model, fitted or not."""
    check_path_model(model, argument)
    return model._settings()[0]


def refit(model: PathModel, table: Table, sample_weight: Any, prefix: str = "") -> FitContext:
    """Fit the model's settings on a table, and warn of what its own fit has not said already."""
    fit_context = fit_answers(settings_of(model), table, sample_weight)
    warnings = fit_context.fit.all_warnings + fit_context.fit.late_warnings
    if model.__sklearn_is_fitted__():
        warnings = [warning for warning in warnings if warning not in model._fit.all_warnings]
        if model._fit.weighted and sample_weight is None:
            warnings.append(
                "The model was fitted with weights, but it is refitted here without them, so these "
                "results are unweighted. Pass the same weights as sample_weight=, or an unfitted "
                "clone(model) if that is meant."
            )
    warn(within(prefix, warning) for warning in warnings)
    return fit_context
