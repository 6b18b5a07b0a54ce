"""Route the arrows of a path diagram as quadratic curves, and place their labels."""

import numpy as np

from ..._core.arrays import Floats
from .geometry import Layout, overlap

_ALONG = np.linspace(0, 1, 240)
_BENDS = [0.0, *(sign * bend for bend in np.arange(0.1, 1.3, 0.1) for sign in (1, -1))]
_FEW_BENDS = 5  # A crowded layout tries only this many, to save time.
_NEIGHBOURS = 60  # In a crowded layout, a label avoids only this many of the nearest labels.
_SHORTEST = 40  # The length in points of the shortest arrow that holds a label.
_LABEL_SPOTS = np.linspace(0.1, 0.86, 39)
_NEAR_ANOTHER_ARROW = ((0.0, 10), (7.0, 1), (14.0, 0.2))  # A distance in points, and its cost.
# What a label's place costs for each thing that it covers.
_ON_LABEL = 1000
_ON_SHAPE = 300
_ON_HEAD = 30
_CLOSE = 3  # For each shape or label that is nearer than `_ELBOW_ROOM`.
_ELBOW_ROOM = 7.0
_BEST_SPOT = 0.48  # Just before the middle of its arrow, clear of the head.


def points_on(curve: Floats, at: Floats) -> Floats:
    """Return the points (n, 2) of a quadratic Bézier curve at the parameters ``at`` (n,).

    ``curve`` (3, 2) holds the control points, and the parameter runs from 0 to 1.
    """
    return np.column_stack([(1 - at) ** 2, 2 * at * (1 - at), at**2]) @ curve


def _box_around(tracks: Floats, margin: float) -> tuple[Floats, Floats]:
    """Return the centres and half-sizes of the boxes that hold each track (track, point, 2)."""
    low = tracks.min(axis=1)
    high = tracks.max(axis=1)
    return (low + high) / 2, (high - low) / 2 + margin


def route(layout: Layout, source: int, target: int | Floats) -> Floats:
    """Return the control points (3, 2) of the straightest arrow that avoids the other shapes.

    The arrow runs from the rim of the shape ``source`` to the rim of the shape ``target``, or to
    ``target`` itself if that is a point. If no curve is clear, the least obstructed is taken.
    """
    ends = [source] if isinstance(target, np.ndarray) else [source, target]
    start = layout.centres[source]
    end = target if isinstance(target, np.ndarray) else layout.centres[target]
    centres, sizes = (np.delete(part, ends, axis=0) for part in layout.boxes())
    normal = (end - start)[::-1] * [-1, 1]

    curves = np.array([[start, (start + end) / 2 + bend * normal, end] for bend in _BENDS])
    hits: list[int] = []
    for curve in curves[: _FEW_BENDS if layout.is_crowded else None]:
        track = points_on(curve, _ALONG)
        near = overlap(*_box_around(track[None], 4.0), centres, sizes)[0]
        hits.append(overlap(track, np.full((1, 2), 4.0), centres[near], sizes[near]).sum())
        if not hits[-1]:
            break
    curve = curves[np.argmin(hits)]
    # Cut the curve back to the rims, by de Casteljau's subdivision.
    track = points_on(curve, _ALONG)
    outside = np.all([layout.is_outside(node, track, margin=1.5) for node in ends], axis=0)
    a, b = _ALONG[outside][[0, -1]] if outside.any() else (0.0, 1.0)
    control = np.array([(1 - a) * (1 - b), a + b - 2 * a * b, a * b]) @ curve
    first, last = points_on(curve, np.array([a, b]))
    return np.array([first, control, last])


def route_onto(layout: Layout, source: int, path: Floats, turn: int) -> Floats:
    """Return the control points (3, 2) of an arrow from the moderator ``source`` onto ``path``.

    The arrow ends near the middle of the path, as steeply as it can. ``turn`` counts the earlier
    moderators of that path, so that each ends at another point.
    """
    along = np.array([0.5, 0.4, 0.6, 0.3, 0.7]) + 0.06 * turn
    curves = [route(layout, source, point) for point in points_on(path, along)]

    def cost(curve: Floats) -> float:
        last = curve[2] - curve[1]
        run = path[2] - path[0]
        slant = abs(last @ run) / max(np.hypot(*last) * np.hypot(*run), 1e-9)
        return slant + (np.hypot(*(curve[2] - curve[0])) < _SHORTEST)

    return min(curves, key=cost)


def place_labels(layout: Layout, curves: list[Floats], sizes: Floats) -> Floats:
    """Return the point on each arrow where its label overlaps shapes and other arrows least."""
    if not curves:
        return np.empty((0, 2))
    spots = np.array([points_on(curve, _LABEL_SPOTS) for curve in curves])
    tracks = np.array([points_on(curve, _ALONG) for curve in curves])
    chosen = spots[:, len(_LABEL_SPOTS) // 2].copy()
    centres, reach = _box_around(tracks, _NEAR_ANOTHER_ARROW[-1][0] + sizes.max())
    n_rounds = 1 if layout.is_crowded else 3
    for arrow in list(range(len(curves))) * n_rounds:
        others = overlap(centres[arrow, None], reach[arrow, None], centres, reach)[0]
        others[arrow] = False
        if layout.is_crowded:
            distances = np.hypot(*(chosen - chosen[arrow]).T)
            others[np.argsort(distances)[_NEIGHBOURS:]] = False
        box = (spots[arrow], sizes[arrow, None] + 1.5)
        cost = np.abs(_LABEL_SPOTS - _BEST_SPOT)
        cost += _ON_LABEL * overlap(*box, chosen[others], sizes[others]).sum(axis=1)
        cost += _ON_SHAPE * overlap(*box, *layout.boxes()).sum(axis=1)
        roomy = (spots[arrow], sizes[arrow, None] + _ELBOW_ROOM)
        cost += _CLOSE * overlap(*roomy, chosen[others], sizes[others]).sum(axis=1)
        cost += _CLOSE * overlap(*roomy, *layout.boxes()).sum(axis=1)
        heads = tracks[others | (np.arange(len(curves)) == arrow), -1]
        cost += _ON_HEAD * overlap(*box, heads, np.full(2, 7.0)).sum(axis=1)
        if not layout.is_crowded:
            for distance, penalty in _NEAR_ANOTHER_ARROW:
                is_near = overlap(*box, tracks[others], np.full(2, distance)).any(axis=-1)
                cost += penalty * is_near.sum(axis=0)
        chosen[arrow] = spots[arrow, cost.argmin()]
    return chosen
