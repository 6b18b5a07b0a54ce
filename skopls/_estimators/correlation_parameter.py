"""The ``correlation`` parameter: a name, one of our transformers, or any covariance estimator."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from .._core.method import CorrelationMethod
from .._fit.fitting import Fitting
from .._fit.plugin import Plugin
from .._fit.settings import checked, method_name
from .._input.survey import Coding
from .._messages.lists import listing
from .correlation import (
    CorrelationTransformer,
    PearsonCorrelation,
    PolychoricCorrelation,
    RobustPolychoricCorrelation,
)

# The parameters that a model and a transformer both have.
SHARED_DEFAULTS = {"categories": "auto", "missing_values": None, "deletion": "pairwise"}
_BY_NAME: dict[str, type[CorrelationTransformer]] = {
    "pearson": PearsonCorrelation,
    "polychoric": PolychoricCorrelation,
    "robust": RobustPolychoricCorrelation,
}


def read_correlation(
    correlation: Any, shared: dict[str, Any]
) -> tuple[Any, Coding, CorrelationMethod, Plugin | None]:
    """Return a new estimator, and what it and the model's ``shared`` parameters state together."""
    if isinstance(correlation, str) and correlation in _BY_NAME:
        named = _BY_NAME[correlation](**shared)
        return named, named._coding(), named._method(), None
    if isinstance(correlation, type) or not hasattr(correlation, "fit"):
        raise ValueError(
            f"correlation must be one of {listing(_BY_NAME)}, or an estimator instance with fit "
            f"and covariance_; got {correlation!r}."
        )

    estimator = clone(correlation, safe=False)
    if not isinstance(estimator, CorrelationTransformer):
        name = method_name(estimator)
        if shared["deletion"] == "em":
            raise ValueError(
                f"deletion='em' cannot complete the rows for {name}. Use correlation='polychoric', "
                "or 'pearson' if there are no interactions."
            )
        coding = Coding(shared["categories"], shared["missing_values"])
        method = CorrelationMethod(
            name, underlying=False, deletion=shared["deletion"], plugged_in=True
        )
        return estimator, coding, checked(method), Plugin(estimator)

    estimator.set_params(**_merged(shared, estimator))
    method = estimator._method()
    if type(estimator).fit is CorrelationTransformer.fit:
        return estimator, estimator._coding(), method, None
    method = replace(method, plugged_in=True, robust=False)
    return estimator, estimator._coding(), method, Plugin(estimator, _matrix_of_subclass)


def _merged(of_model: dict[str, Any], transformer: CorrelationTransformer) -> dict[str, Any]:
    """Take each parameter from whichever of the two sets it."""
    merged = {}
    for name, default in SHARED_DEFAULTS.items():
        values = (of_model[name], getattr(transformer, name))
        stated = {repr(value): value for value in values if repr(value) != repr(default)}
        if len(stated) > 1:
            raise ValueError(f"The model and its correlation set {name} differently. Set it once.")
        merged[name] = next(iter(stated.values()), default)
    return merged


def _matrix_of_subclass(estimator: CorrelationTransformer) -> Any:
    """Return ``correlation_``, unless the subclass changed only ``covariance_``."""
    correlation = getattr(estimator, "correlation_", None)
    if correlation is None or np.array_equal(correlation, getattr(estimator, "_matrix", np.nan)):
        return getattr(estimator, "covariance_", correlation)
    return correlation


def fitted_correlation(estimator: Any, fitting: Fitting, *, named: bool) -> Any:
    """Return the estimator as fitted on the model's indicators."""
    if fitting.plugin is not None:
        return fitting.plugin.estimator
    fit = fitting.fit
    book = fit.raw.codebook
    names = list(book.categories)
    # The estimator's columns are the items, so a nominal column has been split already.
    dummies = {item: dummy for item, dummy in book.dummies.items() if book.two_groups(item)}
    codebook = replace(book, positions=list(range(len(names))), dummies=dummies, nominal=[])
    observed = replace(fit.raw, codebook=codebook)
    estimator._remember(observed, fit.correlation, fit.n_samples, names if named else None)
    return estimator
