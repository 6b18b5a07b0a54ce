"""Place the labels of a scatter plot, clear of each other, of the points and of interval bars."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.arrays import Floats
from .._writers.diagram.canvas import PLAIN, half_size
from .._writers.diagram.geometry import overlap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths in points.
_FONT_SIZE = 8.0
_MARKER_RADIUS = 4.0
_DISTANCES = (5, 16, 28, 42, 60, 80, 105)  # Those from a point at which its label is tried.
_DIRECTIONS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [1, -1], [-1, 1], [-1, -1]])
_N_ROUNDS = 5  # Each label moves this often, given the others. A later round rarely moves any.
_LEADER = {"arrowstyle": "-", "linewidth": 0.4, "color": "0.4", "shrinkA": 0, "shrinkB": 3}


def label_points(ax: "Axes", values: Floats, labels: list[str], segments: Floats) -> None:
    """Write each label at the position near its point where it overlaps least.

    Parameters
    ----------
    ax : Axes
        The plot, with its final limits.
    values : ndarray of shape (n_points, 2)
        The points, in data coordinates.
    labels : list of str
        The label of each point.
    segments : ndarray of shape (n_segments, 2, 2)
        The two ends of each horizontal or vertical line that the labels must avoid.
    """
    figure: Any = ax.figure
    figure.draw_without_rendering()  # The layout decides where the data lie on the page.
    points = ax.transData.transform(values) * 72 / figure.dpi
    ends = ax.transData.transform(segments.reshape(-1, 2)).reshape(-1, 2, 2) * 72 / figure.dpi
    bars = ends.mean(axis=1), np.ptp(ends, axis=1) / 2 + 1
    low, high = ax.bbox.get_points() * 72 / figure.dpi
    sizes = np.array([half_size(label, _FONT_SIZE) for label in labels])

    # The candidates are ordered from near to far, so that a tie goes to the nearest.
    distances = np.repeat(_DISTANCES, len(_DIRECTIONS))[:, None]
    directions = np.tile(_DIRECTIONS, (len(_DISTANCES), 1))
    clearance = distances / np.linalg.norm(directions, axis=1, keepdims=True)
    offsets = directions * (sizes[:, None] + clearance)
    choice = np.zeros(len(labels), dtype=int)
    for k in list(range(len(labels))) * _N_ROUNDS:
        candidates = points[k] + offsets[k]
        size = sizes[k, None]
        others = np.arange(len(labels)) != k
        placed = points + offsets[np.arange(len(labels)), choice]
        hits = overlap(candidates, size + 1, placed[others], sizes[others]).sum(axis=1)
        hits += overlap(candidates, size, points[others], np.full(2, _MARKER_RADIUS)).sum(axis=1)
        hits += overlap(candidates, size, *bars).sum(axis=1)
        hits += ((candidates - size < low) | (candidates + size > high)).sum(axis=1)
        choice[k] = hits.argmin()

    style = {"ha": "center", "va": "center", "fontsize": _FONT_SIZE, **PLAIN}
    # Where a label cannot avoid a line, its white ground covers the line.
    style["bbox"] = {"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none"}
    for label, value, offset, chosen in zip(labels, values, offsets, choice, strict=True):
        leader = _LEADER if chosen >= len(_DIRECTIONS) else None  # A distant label needs one.
        ax.annotate(
            label, value, offset[chosen], textcoords="offset points", arrowprops=leader, **style
        )
