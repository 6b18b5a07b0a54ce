"""The importance-performance map: what drives a target, and how well each driver is rated."""

from .analysis import importance_performance
from .result import ImportancePerformance

__all__ = ["ImportancePerformance", "importance_performance"]
