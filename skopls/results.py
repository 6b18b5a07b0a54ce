"""The classes of what `skopls` returns, for type annotations and ``isinstance``."""

from ._analyses.compare import Comparison
from ._analyses.fit_test import FitTestResult
from ._analyses.importance import ImportancePerformance
from ._analyses.intervals import BootstrapResult
from ._analyses.multigroup import MultigroupResult
from ._analyses.screen import Screening
from ._summary.summary import Summary

__all__ = [
    "BootstrapResult",
    "Comparison",
    "FitTestResult",
    "ImportancePerformance",
    "MultigroupResult",
    "Screening",
    "Summary",
]
