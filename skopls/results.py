"""The classes of what `skopls` returns, for type annotations and ``isinstance``."""

from ._analyses.bootstrap import BootstrapResult
from ._analyses.compare import Comparison
from ._summary.summary import Summary

__all__ = ["BootstrapResult", "Comparison", "Summary"]
