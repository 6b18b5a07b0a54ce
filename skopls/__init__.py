"""Ordinal and ordinary PLS path modelling for survey data, as scikit-learn estimators."""

from . import datasets
from ._estimators.correlation import PearsonCorrelation, PolychoricCorrelation
from ._estimators.models import OrdinalPLSPathModel, PLSPathModel

__version__ = "0.1.0"
