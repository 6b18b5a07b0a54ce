"""Plots of path models. Each takes and returns a matplotlib Axes (extra ``plot``)."""

from ._analyses import answer_shares, ceiling_line, importance_performance, power_curves
from ._diagram import path_diagram
from ._estimates import correlation_heatmap, path_intervals, simple_slopes, weight_comparison
from ._factors import factor_loadings, scree
from ._scales import category_distribution, score_comparison, thresholds

__all__ = [
    "answer_shares",
    "category_distribution",
    "ceiling_line",
    "correlation_heatmap",
    "factor_loadings",
    "importance_performance",
    "path_diagram",
    "path_intervals",
    "power_curves",
    "score_comparison",
    "scree",
    "simple_slopes",
    "thresholds",
    "weight_comparison",
]
