"""Ordinal and ordinary PLS path modelling for survey data, as scikit-learn estimators."""

from . import _storage, datasets, plot, results
from ._analyses.bootstrap import bootstrap
from ._analyses.compare import compare
from ._analyses.fit_test import fit_test
from ._analyses.multigroup import multigroup
from ._analyses.screen import screen
from ._estimators.correlation import (
    PearsonCorrelation,
    PolychoricCorrelation,
    RobustPolychoricCorrelation,
)
from ._estimators.models import OrdinalPLSPathModel, PLSPathModel

__version__ = "0.1.0"
__all__ = [
    "OrdinalPLSPathModel",
    "PLSPathModel",
    "PearsonCorrelation",
    "PolychoricCorrelation",
    "RobustPolychoricCorrelation",
    "bootstrap",
    "compare",
    "datasets",
    "fit_test",
    "multigroup",
    "plot",
    "results",
    "screen",
]

_storage.keep_old_names(results)
