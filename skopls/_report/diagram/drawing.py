"""Draw a fit as a path diagram."""

import textwrap
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..._core.arrays import Floats
from ..._fit.value import Fit
from ..cells import printable
from .geometry import Layout, Links
from .layout import place, stretch
from .pen import Pen, half_size
from .routing import place_labels, points_on, route, route_onto

_Pen = TypeVar("_Pen", bound=Pen)

# Lengths are in points.
_NAME, _NUMBER, _ITEM, _LOADING = 9.5, 8.5, 8.0, 7.5
_ROW, _STEM, _TOOTH = 14.0, 10.0, 37.0  # A stack of indicators is a comb.
_LEVELS = (0.05, 0.01, 0.001)
_KEY = "* p < 0.05, ** p < 0.01, *** p < 0.001; dashed paths are not significant"


@dataclass(frozen=True)
class _Arrow:
    curve: Floats
    label: str
    head: float
    dashed: bool = False


def draw_diagram(
    new_pen: Callable[[Floats, Floats], _Pen],
    fit: Fit,
    p_values: pd.Series | None,
    *,
    indicators: bool,
    points: Floats | None = None,
    texts: Mapping[Any, Any] | None = None,
) -> _Pen:
    """Measure the texts, lay the shapes out or scale the ``points`` given, and draw."""
    structure, texts = fit.structure, texts or {}
    names = [_node_text(fit, k, texts.get(name, name)) for k, name in enumerate(fit.latents)]
    items = [printable(texts.get(name, name)) for name in fit.indicators]
    # An ellipse through a box's corners is sqrt(2) times its size; text rarely fills the corners.
    nodes = np.array([half_size(name, _NAME) for name in names]) * 1.25 + [5, 4]
    nodes = np.tile(np.maximum(nodes.max(axis=0), [30, 18]), (len(names), 1))
    combs = np.zeros(nodes.shape)
    for latent, block in enumerate(structure.blocks):
        # An observed variable is its own indicator.
        if not structure.higher[latent] and [fit.indicators[k] for k in block] != [
            fit.latents[latent]
        ]:
            widest = max(half_size(items[item], _ITEM)[0] for item in block)
            combs[latent] = widest + 3 + (_TOOTH + _STEM) / 2, (_STEM + _ROW * len(block)) / 2
    links, drawn = _dimension_links(fit), structure.paths.copy()
    for source, target, _ in links:
        drawn[target, source] = True
    every = Links(drawn, structure.products[structure.products[:, 1] != structure.products[:, 2]])
    if points is None:
        layout = place(every, nodes, combs, indicators=indicators)
    else:
        layout = stretch(points, every, nodes, combs * indicators)

    shafts = _arrows(fit, layout, p_values)
    shafts += [
        _Arrow(route(layout, source, target), _number(value), 6) for source, target, value in links
    ]
    curves, labels = [shaft.curve for shaft in shafts], [shaft.label for shaft in shafts]
    spots = place_labels(layout, curves, np.array([half_size(t, _NUMBER) + 1.5 for t in labels]))

    low, high = _extent(layout, curves, keyed=p_values is not None)
    pen = new_pen(low, high)
    for shaft in shafts:
        pen.arrow(shaft.curve, shaft.head, dashed=shaft.dashed)
    for label, spot in zip(labels, spots, strict=True):
        pen.text(spot, label, _NUMBER, backed=True)
    for latent, name in enumerate(names):
        fill = "#ffffff" if structure.endogenous[latent] else "#ececec"
        pen.shape("Ellipse", layout.centres[latent], 2 * nodes[latent], fill)
        pen.text(layout.centres[latent], name, _NAME)
        if layout.combs[latent].any():
            _draw_comb(pen, fit, layout, latent, items)
    if p_values is not None:
        pen.text(np.array([(low[0] + high[0]) / 2, low[1] + 10]), _KEY, _ITEM)
    return pen


def _arrows(fit: Fit, layout: Layout, p_values: pd.Series | None) -> list[_Arrow]:
    """Return the paths, and each moderator's arrow onto the path that it moderates."""
    coefficients = fit.coefficients()

    def arrow(curve: Floats, term: tuple[Hashable, Hashable]) -> _Arrow:
        stars = 0 if p_values is None else sum(p[term] < level for level in _LEVELS)
        return _Arrow(
            curve, _number(coef[term]) + "*" * stars, 9, p_values is not None and not stars
        )

    coef, p = coefficients.to_dict(), {} if p_values is None else p_values.to_dict()
    paths = {
        (k, j): arrow(route(layout, j, k), (fit.latents[j], fit.latents[k]))
        for k, j in np.argwhere(fit.structure.paths).tolist()
    }
    moderators, turns = [], Counter[tuple[int, int]]()
    for term, (k, a, b) in zip(fit.product_names(), fit.structure.products.tolist(), strict=True):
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
    structure, links = fit.structure, []
    for at in np.flatnonzero(~structure.is_item):
        latent, dimension = int(structure.owner[at]), int(structure.stands_for[at])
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
    low, high = points.min(axis=0) - 10, points.max(axis=0) + 10
    if not keyed:
        return low, high
    extra = max(half_size(_KEY, _ITEM)[0] + 8 - (high - low)[0] / 2, 0)
    return low - [extra, 18], high + np.array([extra, 0])


def _draw_comb(pen: Pen, fit: Fit, layout: Layout, latent: int, items: list[str]) -> None:
    """Stack a latent's indicators on a stem: arrows to them with loadings, or from with weights."""
    block, formative = fit.structure.blocks[latent], fit.structure.mode_b[latent]
    centre, node, side = layout.centres[latent], layout.nodes[latent], layout.sides[latent]
    x, y = layout.boxes()[0][len(fit.latents) + latent]
    half_width, toward = layout.combs[latent, 0], side[0] or 1  # The teeth point this way.
    teeth = y - 3 + _ROW * ((len(block) - 1) / 2 - np.arange(len(block)))
    stem = x - toward * (half_width - _STEM)
    near, far = stem + toward * _TOOTH, x + toward * half_width
    if side[0]:
        joint, rim = np.array([stem, centre[1]]), centre + side * node
    else:  # Once past the loadings, the stem goes on to the rim, slanting if the names are wide.
        across = max((stem - centre[0]) / node[0], -0.8)
        joint = np.array([stem, teeth[-1] if side[1] > 0 else teeth[0] + 10])
        rim = centre + node * [across, side[1] * np.sqrt(1 - across**2)]
    ends = np.append(teeth, joint[1])
    pen.arrow(np.linspace([stem, ends.min()], [stem, ends.max()], 3), 0)
    pen.arrow(np.linspace(joint, rim, 3), 6 if formative else 0)
    size = np.array([abs(far - near), _ROW - 3])
    for item, tooth in zip(block, teeth, strict=True):
        pen.arrow(np.linspace([stem, tooth], [near, tooth], 3), 0 if formative else 5)
        figure = _number((fit.estimates.weights if formative else fit.estimates.loadings)[item])
        pen.text(np.array([(stem + near) / 2 - toward, tooth + 5]), figure, _LOADING)
        middle = np.array([(near + far) / 2, tooth + 2])
        pen.shape("Rectangle", middle - size / 2, size, "#ffffff")
        pen.text(middle, items[item], _ITEM)
