"""Ordinal and ordinary PLS path modelling for survey data, as scikit-learn estimators."""

from . import datasets, plot
from ._analyses.bootstrap import bootstrap
from ._analyses.compare import compare
from ._estimators.correlation import PearsonCorrelation, PolychoricCorrelation
from ._estimators.models import OrdinalPLSPathModel, PLSPathModel

__version__ = "0.1.0"
__all__ = [
    "OrdinalPLSPathModel",
    "PLSPathModel",
    "PearsonCorrelation",
    "PolychoricCorrelation",
    "bootstrap",
    "compare",
    "datasets",
    "plot",
]

# Pickles then name the public path, and private modules stay free to move.
for _estimator in (OrdinalPLSPathModel, PLSPathModel, PearsonCorrelation, PolychoricCorrelation):
    _estimator.__module__ = __name__
