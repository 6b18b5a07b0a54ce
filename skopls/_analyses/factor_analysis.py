"""The factor analysis of a path model's items, which a study file can ask for."""

from itertools import compress
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._estimators.correlation import SHARED_DEFAULTS, CorrelationTransformer
from .._estimators.factor_analysis import OrdinalFactorAnalysis
from .._estimators.path_model import PathModel
from .._input.frames.rows import RowArguments
from .._messages.message import either, say
from .._summary.factors import FactorSummary
from .run import Run, analysis


@analysis(rehearsal={})
def factor_analysis(
    model: PathModel,
    X: pd.DataFrame,
    *,
    n_factors: int | Literal["auto"] = "auto",
    rotation: Literal["oblimin", "varimax", "none"] = "oblimin",
    min_loading: float = 0.4,
    sample_weight: ArrayLike | None = None,
) -> FactorSummary:
    """Return the summary of an exploratory factor analysis of a path model's items.

    The items are coded and correlated as in the model. Observed variables, such as controls, are
    left out, and fewer than two remaining items raise a ValueError. The rotation may be ``"none"``,
    since a study file cannot write None.
    """
    run = Run.start(model, X, sample_weight)
    fit = run.fit
    codebook = fit.of_answers.codebook
    items = list(compress(fit.items, ~fit.is_observed[fit.structure.item_top]))
    if len(items) < 2:
        remedy = either("Give it blocks", "Add a line with =~ to syntax")
        raise ValueError(
            say(
                "The model has no items to analyse. {}, or leave the factor analysis out.",
                remedy,
            )
        )
    correlation: Any = model.correlation
    if isinstance(correlation, CorrelationTransformer):
        correlation = clone(correlation).set_params(**SHARED_DEFAULTS)
    estimator = OrdinalFactorAnalysis(
        n_factors,
        correlation=correlation,
        rotation=None if rotation == "none" else rotation,
        min_loading=min_loading,
        categories={item: codebook.categories[item] for item in items},
        missing_values={item: codebook.missing[item] for item in items if item in codebook.missing},
        deletion=fit.method.deletion,
    )
    weights = RowArguments(run.table).weights(sample_weight)
    return estimator.fit(X[items], sample_weight=weights).summary()
