"""Draw a fit as a path diagram."""

import textwrap
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..._core.arrays import Floats
from ..._fit.fit import Fit
from ..cells import printable
from .canvas import Canvas, half_size
from .geometry import Layout, Links
from .layout import place, stretch
from .routing import place_labels, points_on, route, route_onto

_Canvas = TypeVar("_Canvas", bound=Canvas)

# Font sizes, in points.
_NAME = 9.5
_NUMBER = 8.5
_ITEM = 8.0
_LOADING = 7.5
# Indicators are stacked in rows, and each hangs by a tooth from a common stem.
_ROW = 14.0
_STEM = 10.0
_TOOTH = 37.0
_PATH_HEAD = 9
_LOADING_HEAD = 6
_LEVELS = (0.05, 0.01, 0.001)  # A star for each.
_KEY = "* p < 0.05, ** p < 0.01, *** p < 0.001; dashed paths are not significant"


@dataclass(frozen=True)
class _Arrow:
    curve: Floats
    label: str
    head: float
    dashed: bool = False


def draw_diagram(
    new_canvas: Callable[[Floats, Floats], _Canvas],
    fit: Fit,
    p_values: pd.Series | None,
    *,
    indicators: bool,
    points: Floats | None = None,
    texts: Mapping[Any, Any] | None = None,
) -> _Canvas:
    """Measure the texts, lay the shapes out or scale the ``points`` given, and draw."""
    structure = fit.structure
    texts = texts or {}
    names = [_node_text(fit, k, texts.get(name, name)) for k, name in enumerate(fit.latents)]
    items = [printable(texts.get(name, name)) for name in fit.indicators]
    # An ellipse through a box's corners is sqrt(2) times its size; text rarely fills the corners.
    nodes = np.array([half_size(name, _NAME) for name in names]) * 1.25 + [5, 4]
    nodes = np.tile(np.maximum(nodes.max(axis=0), [30, 18]), (len(names), 1))
    stacks = _stack_sizes(fit, items)
    links = _dimension_links(fit)
    drawn = structure.paths.copy()
    for source, target, _ in links:
        drawn[target, source] = True
    every = Links(
        drawn, structure.interactions[structure.interactions[:, 1] != structure.interactions[:, 2]]
    )
    if points is None:
        layout = place(every, nodes, stacks, indicators=indicators)
    else:
        layout = stretch(points, every, nodes, stacks * indicators)

    arrows = _arrows(fit, layout, p_values)
    arrows += [
        _Arrow(route(layout, source, target), _number(value), _LOADING_HEAD)
        for source, target, value in links
    ]
    curves = [one.curve for one in arrows]
    labels = [one.label for one in arrows]
    spots = place_labels(layout, curves, np.array([half_size(t, _NUMBER) + 1.5 for t in labels]))

    low, high = _extent(layout, curves, keyed=p_values is not None)
    canvas = new_canvas(low, high)
    for one in arrows:
        canvas.arrow(one.curve, one.head, dashed=one.dashed)
    for label, spot in zip(labels, spots, strict=True):
        canvas.text(spot, label, _NUMBER, backed=True)
    for latent, name in enumerate(names):
        fill = "#ffffff" if structure.endogenous[latent] else "#ececec"
        canvas.shape("Ellipse", layout.centres[latent], 2 * nodes[latent], fill)
        canvas.text(layout.centres[latent], name, _NAME)
        if layout.stacks[latent].any():
            _draw_indicators(canvas, fit, layout, latent, items)
    if p_values is not None:
        canvas.text(np.array([(low[0] + high[0]) / 2, low[1] + 10]), _KEY, _ITEM)
    return canvas


def _stack_sizes(fit: Fit, items: list[str]) -> Floats:
    """Return the half-sizes (m, 2) of the stacks of indicators; 0 where there is none to draw."""
    sizes = np.zeros((len(fit.latents), 2))
    for latent in np.flatnonzero(~fit.structure.higher & ~fit.is_observed & ~fit.structure.nominal):
        block = fit.structure.blocks[latent]
        widest = max(half_size(items[item], _ITEM)[0] for item in block)
        sizes[latent] = widest + 3 + (_TOOTH + _STEM) / 2, (_STEM + _ROW * len(block)) / 2
    return sizes


def _arrows(fit: Fit, layout: Layout, p_values: pd.Series | None) -> list[_Arrow]:
    """Return the paths, and each moderator's arrow onto the path that it moderates."""
    coefficients = fit.coefficients()

    def arrow(curve: Floats, term: tuple[Hashable, Hashable]) -> _Arrow:
        if p_values is None:
            return _Arrow(curve, _number(coef[term]), _PATH_HEAD)
        stars = "*" * sum(p[term] < level for level in _LEVELS)
        return _Arrow(curve, _number(coef[term]) + stars, _PATH_HEAD, dashed=not stars)

    coef = coefficients.to_dict()
    p = {} if p_values is None else p_values.to_dict()
    paths = {
        (k, j): arrow(route(layout, j, k), (fit.latents[j], fit.latents[k]))
        for k, j in np.argwhere(fit.structure.paths).tolist()
    }
    moderators = []
    turns = Counter[tuple[int, int]]()
    for term, (k, a, b) in zip(
        fit.interaction_names(), fit.structure.interactions.tolist(), strict=True
    ):
        path = paths[k, a]
        if a == b:
            label = f"{path.label}\nsquared {arrow(path.curve, term).label}"
            paths[k, a] = replace(path, label=label)
        else:
            moderators.append(arrow(route_onto(layout, b, path.curve, turns[k, a]), term))
            turns[k, a] += 1
    return [*paths.values(), *moderators]


def _dimension_links(fit: Fit) -> list[tuple[int, int, float]]:
    """Return the ends and the figure of each arrow between a dimension and its latent."""
    structure = fit.structure
    links = []
    for at in np.flatnonzero(~structure.is_item):
        latent = int(structure.owner[at])
        dimension = int(structure.stands_for[at])
        if structure.mode_b[latent]:
            links.append((dimension, latent, fit.estimates.weights[at]))
        else:
            links.append((latent, dimension, fit.estimates.loadings[at]))
    return links


def _number(value: float) -> str:
    return f"{value:z.3f}".replace("-", "\N{MINUS SIGN}")


def _node_text(fit: Fit, latent: int, name: Any) -> str:
    width = max(16, int((5 * len(str(name))) ** 0.5))
    lines = [
        line for part in str(name).split("\n") for line in textwrap.wrap(printable(part), width)
    ]
    if fit.structure.endogenous[latent]:
        lines.append(f"R\N{SUPERSCRIPT TWO} = {_number(fit.estimates.r2[latent])}")
    return "\n".join(lines)


def _extent(layout: Layout, curves: list[Floats], *, keyed: bool) -> tuple[Floats, Floats]:
    """Return the corners of the drawing, with room for the key below it."""
    centres, sizes = layout.boxes()
    tracks = [points_on(curve, np.linspace(0, 1, 11)) for curve in curves]
    points = np.concatenate([centres - sizes, centres + sizes, *tracks])
    low = points.min(axis=0) - 10
    high = points.max(axis=0) + 10
    if not keyed:
        return low, high
    extra = max(half_size(_KEY, _ITEM)[0] + 8 - (high - low)[0] / 2, 0)
    return low - [extra, 18], high + np.array([extra, 0])


def _draw_indicators(
    canvas: Canvas, fit: Fit, layout: Layout, latent: int, items: list[str]
) -> None:
    """Stack a latent's indicators on a stem: arrows to them with loadings, or from with weights."""
    block = fit.structure.blocks[latent]
    formative = fit.structure.mode_b[latent]
    centre = layout.centres[latent]
    node = layout.nodes[latent]
    side = layout.sides[latent]
    x, y = layout.boxes()[0][len(fit.latents) + latent]
    # The teeth point this way.
    half_width = layout.stacks[latent, 0]
    toward = side[0] or 1
    teeth = y - 3 + _ROW * ((len(block) - 1) / 2 - np.arange(len(block)))
    stem = x - toward * (half_width - _STEM)
    near = stem + toward * _TOOTH
    far = x + toward * half_width
    if side[0]:
        joint = np.array([stem, centre[1]])
        rim = centre + side * node
    else:  # Once past the loadings, the stem goes on to the rim, slanting if the names are wide.
        across = max((stem - centre[0]) / node[0], -0.8)
        joint = np.array([stem, teeth[-1] if side[1] > 0 else teeth[0] + 10])
        rim = centre + node * [across, side[1] * np.sqrt(1 - across**2)]
    ends = np.append(teeth, joint[1])
    canvas.arrow(np.linspace([stem, ends.min()], [stem, ends.max()], 3), 0)
    canvas.arrow(np.linspace(joint, rim, 3), _LOADING_HEAD if formative else 0)
    size = np.array([abs(far - near), _ROW - 3])
    for item, tooth in zip(block, teeth, strict=True):
        canvas.arrow(np.linspace([stem, tooth], [near, tooth], 3), 0 if formative else 5)
        figure = _number((fit.estimates.weights if formative else fit.estimates.loadings)[item])
        canvas.text(np.array([(stem + near) / 2 - toward, tooth + 5]), figure, _LOADING)
        middle = np.array([(near + far) / 2, tooth + 2])
        canvas.shape("Rectangle", middle - size / 2, size, "#ffffff")
        canvas.text(middle, items[item], _ITEM)
