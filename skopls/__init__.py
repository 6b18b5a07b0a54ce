"""Ordinal and ordinary PLS path modelling for survey data, as scikit-learn estimators."""

from . import datasets, plot, results
from ._analyses.blindfolding.analysis import blindfold
from ._analyses.bootstrap.analysis import bootstrap
from ._analyses.comparison.analysis import compare
from ._analyses.fit_test.analysis import fit_test
from ._analyses.groups.analysis import multigroup
from ._analyses.importance import importance_performance
from ._analyses.necessity.analysis import necessity
from ._analyses.power.analysis import power_analysis
from ._analyses.redundancy.analysis import redundancy
from ._analyses.robustness.analysis import robustness
from ._analyses.screen.analysis import screen
from ._analyses.segments.analysis import segment
from ._analyses.tetrads.analysis import tetrad_test
from ._analyses.what_if import what_if
from ._estimators.correlation import (
    PearsonCorrelation,
    PolychoricCorrelation,
    RobustPolychoricCorrelation,
)
from ._estimators.factor_analysis import OrdinalFactorAnalysis
from ._estimators.model_docs import hide_annotations as _hide_annotations
from ._estimators.models import OrdinalPLSPathModel, PLSPathModel
from ._estimators.scorer import q2_scorer
from ._estimators.supervised import PathClassifier, PathRegressor
from ._study.files.reading import read_answers
from ._study.report.assembly import report
from ._version import VERSION

__version__ = VERSION
__all__ = [
    "OrdinalFactorAnalysis",
    "OrdinalPLSPathModel",
    "PLSPathModel",
    "PathClassifier",
    "PathRegressor",
    "PearsonCorrelation",
    "PolychoricCorrelation",
    "RobustPolychoricCorrelation",
    "blindfold",
    "bootstrap",
    "compare",
    "datasets",
    "fit_test",
    "importance_performance",
    "multigroup",
    "necessity",
    "plot",
    "power_analysis",
    "q2_scorer",
    "read_answers",
    "redundancy",
    "report",
    "results",
    "robustness",
    "screen",
    "segment",
    "tetrad_test",
    "what_if",
]

_hide_annotations(globals()[name] for name in __all__)
_hide_annotations(
    getattr(part, name) for part in (datasets, plot, results) for name in part.__all__
)
