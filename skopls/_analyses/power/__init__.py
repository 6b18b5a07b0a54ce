"""Power analysis by simulation."""

from .analysis import power_analysis
from .result import PowerAnalysis

__all__ = ["PowerAnalysis", "power_analysis"]
