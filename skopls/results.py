"""The classes of the results that `skopls` returns, for type annotations and ``isinstance``."""

from ._analyses.blindfolding.result import Blindfolding
from ._analyses.bootstrap.result import BootstrapResult
from ._analyses.comparison.result import Comparison
from ._analyses.fit_test.result import FitTestResult
from ._analyses.groups.result import MultigroupResult
from ._analyses.importance import ImportancePerformance
from ._analyses.necessity.result import Necessity
from ._analyses.power.result import PowerAnalysis
from ._analyses.redundancy.result import Redundancy
from ._analyses.robustness.result import Robustness
from ._analyses.screen.result import Screening
from ._analyses.segments.result import Segmentation
from ._analyses.tetrads.result import TetradTest
from ._analyses.what_if import WhatIf
from ._study.report.result import Report
from ._summary.factors import FactorSummary
from ._summary.summary import Summary

__all__ = [
    "Blindfolding",
    "BootstrapResult",
    "Comparison",
    "FactorSummary",
    "FitTestResult",
    "ImportancePerformance",
    "MultigroupResult",
    "Necessity",
    "PowerAnalysis",
    "Redundancy",
    "Report",
    "Robustness",
    "Screening",
    "Segmentation",
    "Summary",
    "TetradTest",
    "WhatIf",
]
