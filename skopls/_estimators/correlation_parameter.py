"""The ``correlation`` parameter: a name, one of our transformers, or any covariance estimator."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from .._fit.fitting import Fitting
from .._fit.plugin import Plugin
from .._fit.settings import Method, method_name
from .._input.messages import listing
from .._input.survey import Reading
from .correlation import (
    CorrelationTransformer,
    PearsonCorrelation,
    PolychoricCorrelation,
    RobustPolychoricCorrelation,
)

_BY_NAME: dict[str, type[CorrelationTransformer]] = {
    "pearson": PearsonCorrelation,
    "polychoric": PolychoricCorrelation,
    "robust": RobustPolychoricCorrelation,
}


def read_correlation(correlation: Any, reading: Reading) -> tuple[Any, Method, Reading]:
    """Return a new estimator, its method, and the reading that it and the model state together."""
    if isinstance(correlation, str) and correlation in _BY_NAME:
        named = _BY_NAME[correlation](**vars(reading))
        return named, named._method(), reading
    if isinstance(correlation, type) or not hasattr(correlation, "fit"):
        raise ValueError(
            f"correlation must be one of {listing(_BY_NAME)}, or an estimator instance with fit "
            f"and covariance_; got {correlation!r}."
        )
    estimator = clone(correlation, safe=False)
    if not isinstance(estimator, CorrelationTransformer):
        if reading.deletion == "em":
            raise ValueError(
                f"deletion='em' cannot complete the rows for {method_name(estimator)}. Use "
                "correlation='pearson' or 'polychoric'."
            )
        fill = reading.deletion == "mean"
        method = Method(
            method_name(estimator), underlying=False, plugin=Plugin(estimator), fill=fill
        )
        return estimator, method, reading
    reading = _merge_readings(reading, estimator._options(Reading))
    method = estimator.set_params(**vars(reading))._method()
    has_own_fit = type(estimator).fit is not CorrelationTransformer.fit
    if has_own_fit:
        method = replace(method, plugin=Plugin(estimator, _matrix_of_subclass), robust=False)
    return estimator, method, reading


def _merge_readings(of_model: Reading, of_transformer: Reading) -> Reading:
    """Take each parameter from whichever of the two sets it."""
    merged = {}
    for name, default in vars(Reading()).items():
        values = (getattr(of_model, name), getattr(of_transformer, name))
        stated = {repr(value): value for value in values if repr(value) != repr(default)}
        if len(stated) > 1:
            raise ValueError(f"The model and its correlation set {name} differently. Set it once.")
        merged[name] = next(iter(stated.values()), default)
    return Reading(**merged)


def _matrix_of_subclass(estimator: CorrelationTransformer) -> Any:
    """Return ``correlation_``, unless the subclass changed only ``covariance_``."""
    correlation = getattr(estimator, "correlation_", None)
    if correlation is None or np.array_equal(correlation, getattr(estimator, "_matrix", np.nan)):
        return getattr(estimator, "covariance_", correlation)
    return correlation


def fitted_correlation(estimator: Any, fitting: Fitting, *, named: bool) -> Any:
    """Return the estimator as fitted on the model's indicators."""
    if fitting.method.plugin is not None:
        return fitting.method.plugin.estimator
    fit = fitting.fit
    book = fit.raw.codebook
    names = list(book.categories)
    # The estimator's columns are the items, so a nominal column has been split already.
    dummies = {item: own for item, own in book.dummies.items() if book.two_groups(item)}
    codebook = replace(book, positions=list(range(len(names))), dummies=dummies, nominal=[])
    observed = replace(fit.raw, codebook=codebook)
    estimator._remember(observed, fit.correlation, fit.n_samples, names if named else None)
    return estimator
