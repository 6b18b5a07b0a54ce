"""The ``correlation`` parameter: a name, one of our transformers, or any covariance estimator."""

from dataclasses import replace
from typing import Any

from sklearn.base import clone

from .._fit.making import Fitting
from .._fit.settings import Method, method_name
from .._input.messages import listing
from .._input.survey import Reading
from .correlation import CorrelationTransformer, PearsonCorrelation, PolychoricCorrelation

_BY_NAME = {"pearson": PearsonCorrelation, "polychoric": PolychoricCorrelation}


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
        return estimator, Method(method_name(estimator), False, plugin=estimator), reading
    merged = {}
    for name, default in vars(Reading()).items():
        stated = {repr(v): v for v in (getattr(reading, name), getattr(estimator, name))}
        stated.pop(repr(default), None)
        if len(stated) > 1:
            raise ValueError(f"The model and its correlation set {name} differently. Set it once.")
        merged[name] = next(iter(stated.values()), default)
    return estimator.set_params(**merged), estimator._method(), Reading(**merged)


def fitted_correlation(estimator: Any, fitting: Fitting, *, named: bool) -> Any:
    """Return the estimator as fitted on the model's indicators."""
    if fitting.method.plugin is not None:
        return fitting.method.plugin
    fit = fitting.fit
    names = list(fit.raw.codebook.categories)
    codebook = replace(fit.raw.codebook, positions=list(range(len(names))))
    observed = replace(fit.raw, codebook=codebook)
    estimator._remember(observed, fit.correlation, fit.n_samples, names if named else None)
    return estimator
