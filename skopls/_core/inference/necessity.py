"""Ceiling lines and effect sizes of necessary condition analysis (Dul 2016).

A necessary condition x leaves the upper left corner of the scatter plot of y against x empty.
"""

import numpy as np

from ..arrays import Floats, divide
from ..correlation.repair import ROUNDING


def _in_unit_range(values: Floats) -> Floats:
    """Rescale each row of values (..., n) to run from 0 to 1. A constant row gives NaN."""
    lowest = np.fmin.reduce(values, axis=-1, keepdims=True)
    return divide(values - lowest, np.fmax.reduce(values, axis=-1, keepdims=True) - lowest)


def in_unit_square(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return x and y (..., n) rescaled to run from 0 to 1, both NaN where either is missing."""
    lacking = np.isnan(x + y)
    x, y = np.where(lacking, np.nan, x), np.where(lacking, np.nan, y)
    return _in_unit_range(x), _in_unit_range(y)


def ce_fdh(x: Floats, y: Floats) -> Floats:
    """Return CE-FDH (...) of points (..., n): the share of the plot above the staircase ceiling.

    That ceiling is the running maximum of y over x. Points with a NaN are left out.
    """
    x, y = in_unit_square(x, y)
    order = np.argsort(x, axis=-1)  # NaN comes last.
    widths = np.diff(np.take_along_axis(x, order, axis=-1))
    ceiling = np.fmax.accumulate(np.take_along_axis(y, order, axis=-1), axis=-1)
    area = np.nansum(widths * (1 - ceiling[..., :-1]), axis=-1)
    return np.where(np.isnan(x + y).all(axis=-1), np.nan, area)


def corners(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the x and the y of the points where the running maximum of y over x rises.

    They are the corners of the staircase ceiling, from left to right. The input has no NaN.
    """
    order = np.lexsort((-y, x))
    x, y = x[order], y[order]
    rises = np.diff(np.maximum.accumulate(y), prepend=-np.inf) > 0
    return x[rises], y[rises]


def regression_line(x: Floats, y: Floats) -> tuple[float, float]:
    """Return the slope and intercept of the least squares line through the `corners`.

    With only one corner, the line is horizontal.
    """
    corner_x, corner_y = corners(x, y)
    if len(corner_x) == 1:
        return 0.0, float(corner_y[0])
    slope, intercept = np.polyfit(corner_x, corner_y, 1)
    return float(slope), float(intercept)


def cr_fdh(x: Floats, y: Floats) -> float:
    """Return CR-FDH: the area above the `regression_line` of points (n,) in the unit square."""
    slope, intercept = regression_line(x, y)
    if not slope:
        return 0.0
    enters, leaves = np.clip((np.array([0, 1]) - intercept) / slope, 0, 1)
    mean_height = intercept + slope * (enters + leaves) / 2
    return float(enters + (leaves - enters) * (1 - mean_height))


def least_needed(x: Floats, y: Floats, levels: Floats) -> Floats:
    """Return the bottlenecks: the lowest x (n,) among points whose y (n,) reaches each level."""
    corner_x, corner_y = corners(x, y)
    return corner_x[np.searchsorted(corner_y, levels - ROUNDING)]
