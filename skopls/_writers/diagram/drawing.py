"""Draw a fit as a path diagram."""

import textwrap
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..._core.arrays import Bools, Floats, Ints
from ..._core.pls.structure import StructureByColumn
from ..._fit.fit import Fit
from ..._messages.lists import join
from ..cells import printable
from ..verdicts import STAR_LEVELS, alpha_of, as_printed, is_at_floor, p_clause, tested_sign
from .canvas import THICK, THIN, WHITE, Canvas, figure_text, half_size
from .geometry import Layout, Links
from .layout import place, stretch
from .routing import place_labels, points_on, route, route_onto

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Font sizes, in points.
_NAME = 9.5
_DIMENSION = 8.5
_NUMBER = 8.5
_KEY = 8.0
_PAGE = 550  # On a journal's text of 470, the smallest text then still prints at over 6 points.
_CROWD = 40  # With more shapes or arrows than this, checking all pairs would take seconds.
_PATH_HEAD = 9
_EXOGENOUS = "#ececec"
_TINT = "#dcebf7"
_TINT_MARGIN = 6  # Around a higher-order latent variable and its dimensions, in points,
_TINT_BAND = 15  # and on each side of the lines between them.
_KEY_LINE = 80  # Characters.
_LONGEST_WORD = 30  # A longer one is a script without spaces, and may break anywhere.
_HIDDEN = -1  # In place of the shape's number, for a latent variable that is not shown.

MEASUREMENT_HEAD = 6
# Font sizes and lengths, in points.
_ITEM = 8.0
_LOADING = 7.5
_ROW = 14.0
_STEM = 10.0
_TOOTH = 37.0


class Tests(NamedTuple):
    """The bootstrap p-values of a model's terms, which decide the diagram's stars and dashes."""

    p_values: dict[tuple[Hashable, Hashable], float]  # NaN for a term that could not be tested.
    alpha: float
    p_floors: Collection[float] = ()  # The smallest p-values that the resamples allow.
    sign: str = ""  # The `tested_sign`, if the tests were one-sided.

    @classmethod
    def of(cls, paths: pd.DataFrame, level: float, p_floors: Collection[float] = ()) -> Self:
        """Build the tests from a bootstrap's table of paths, at the confidence ``level``."""
        p_values = as_printed(paths, level)["p_value"].to_dict()
        return cls(p_values, alpha_of(level), p_floors, tested_sign(paths))

    def key_lines(self) -> Iterator[str]:
        """Yield the legend for the stars and dashes, and say if the resamples limit the stars."""
        limited = [p for p in self.p_values.values() if is_at_floor(p, self.p_floors)]
        least = min(self.p_values.values(), key=lambda p: np.nan_to_num(p, nan=1)) if limited else 0
        next_levels = [*STAR_LEVELS[1:], 0]
        stars = [
            f"{'*' * count} p < {level}"
            for count, (level, below) in enumerate(zip(STAR_LEVELS, next_levels, strict=True), 1)
            if below < self.alpha and least < level
        ]
        at_level = "" if self.alpha == STAR_LEVELS[0] else f" at {100 * self.alpha:g}%"
        dashes = f"dashed paths are not significant{at_level}"
        yield f"{', '.join(stars)}; {dashes}" if stars else dashes.capitalize()
        if self.sign:
            yield f"Tests are one-sided: only a {self.sign} coefficient can be significant"
        if limited and min(limited) >= STAR_LEVELS[-1]:
            bound = p_clause(min(limited), self.p_floors)
            yield f"The stars are limited by the resamples, which can show at most {bound}"


@dataclass(frozen=True)
class _Arrow:
    curve: Floats
    label: str
    head: float = _PATH_HEAD
    dashed: bool = False
    backing: str = WHITE


def draw_diagram(
    ax: "Axes",
    fit: Fit,
    tests: Tests | None,
    *,
    indicators: bool,
    points: Floats | None = None,
    texts: Mapping[Any, Any] | None = None,
    hide: Collection[Hashable] = (),
    page: float = _PAGE,
    font: str | None = None,
    own_figure: bool = True,
) -> None:
    """Draw a fit's latent variables and paths, with their coefficients and R².

    Parameters
    ----------
    ax : Axes
        Where to draw.
    fit : Fit
        The fitted model.
    tests : Tests or None
        The paths' p-values, which decide their stars and dashes.
    indicators : bool
        Whether to draw each block's indicators too.
    points : ndarray of shape (n_shown, 2), optional
        The positions of the latent variables that are shown. By default they are laid out.
    texts : dict, optional
        The text to show for a latent variable or an indicator, in place of its name.
    hide : collection
        The predictors to leave out.
    page : float
        The width in points that the layout aims at.
    font : str, optional
        The font of all texts.
    own_figure : bool, default=True
        Whether to resize the figure to the diagram. Otherwise the diagram is scaled to the Axes.
    """
    structure = fit.structure
    texts = texts or {}
    is_shown = np.array([name not in hide for name in fit.latents])
    shown = np.flatnonzero(is_shown).tolist()
    shapes = np.where(is_shown, is_shown.cumsum() - 1, _HIDDEN)  # Each latent variable's shape.
    names = [_node_text(fit, k, texts.get(fit.latents[k], fit.latents[k])) for k in shown]
    items = [printable(texts.get(name, name)) for name in fit.indicators]
    nodes = _node_sizes(names, fit.is_observed[shown], structure.is_dimension[shown])
    stacks = stack_sizes(fit, items)[shown]
    links = _links(structure, shapes, page)
    if points is None:
        layout = place(links, nodes, stacks, indicators=indicators)
    else:
        layout = stretch(points, links, nodes, stacks * indicators)
    layout = replace(
        layout,
        rectangles=frozenset(np.flatnonzero(fit.is_observed[shown]).tolist()),
        is_crowded=max(len(names), len(structure.terms)) > _CROWD,
    )

    arrows = [*_structural_arrows(fit, layout, shapes, tests)]
    arrows += _dimension_arrows(fit, layout, shapes)
    curves = [arrow.curve for arrow in arrows]
    label_sizes = np.array([half_size(arrow.label, _NUMBER) + 1.5 for arrow in arrows])
    spots = place_labels(layout, curves, label_sizes)
    left_out = [texts.get(name, name) for name in hide]
    lines = _key_lines(structure, is_shown, left_out, tests)
    key = "\n".join([*lines, *_error_lines(fit, texts)])
    low, high = _extent(layout, curves, key)

    canvas = Canvas(ax, own_figure, low, high, font)
    _tint_higher_orders(canvas, structure, layout, shapes)
    for arrow in arrows:
        canvas.arrow(arrow.curve, arrow.head, dashed=arrow.dashed)
    for arrow, spot in zip(arrows, spots, strict=True):
        canvas.text(spot, arrow.label, _NUMBER, backing=arrow.backing)
    for node, latent in enumerate(shown):
        _draw_node(canvas, structure, latent, names[node], layout, node)
        if layout.stacks[node].any():
            draw_indicators(canvas, fit, latent, items, layout, node)
    if key:
        middle = [(low[0] + high[0]) / 2, low[1] + half_size(key, _KEY)[1] + 5]
        canvas.text(np.array(middle), key, _KEY)


def _node_text(fit: Fit, latent: int, name: Any) -> str:
    """Return a latent variable's name, wrapped into lines, with its R² if it is an outcome."""
    longest_word = max(map(len, str(name).split()), default=0)
    width = max(16, int((5 * len(str(name))) ** 0.5), min(longest_word, _LONGEST_WORD))
    lines = [
        line for part in str(name).split("\n") for line in textwrap.wrap(printable(part), width)
    ]
    if fit.structure.endogenous[latent]:
        lines.append(f"R\N{SUPERSCRIPT TWO} = {figure_text(fit.by_column.r2[latent])}")
    return "\n".join(lines)


def _node_sizes(names: list[str], is_observed: Bools, is_dimension: Bools) -> Floats:
    """Return half-sizes (m, 2). The shapes of one kind are all as large as its longest name."""
    nodes = np.empty((len(names), 2))
    # An ellipse through a box's corners is sqrt(2) times its size; text rarely fills the corners.
    for members, font, growth, smallest in (
        (~is_observed & ~is_dimension, _NAME, 1.25, (30, 18)),
        (~is_observed & is_dimension, _DIMENSION, 1.25, (22, 12)),
        (is_observed, _NAME, 1.0, (24, 12)),
    ):
        needed = [half_size(names[k], font) * growth + [5, 4] for k in np.flatnonzero(members)]
        nodes[members] = np.max([smallest, *needed], axis=0)
    return nodes


def _draw_node(
    canvas: Canvas, structure: StructureByColumn, latent: int, name: str, layout: Layout, node: int
) -> None:
    shape = canvas.rectangle if node in layout.rectangles else canvas.ellipse
    is_dimension = structure.is_dimension[latent]
    fill = WHITE if structure.endogenous[latent] or is_dimension else _EXOGENOUS
    shape(layout.centres[node], layout.nodes[node], fill, THIN if is_dimension else THICK)
    canvas.text(layout.centres[node], name, _DIMENSION if is_dimension else _NAME)


def _links(structure: StructureByColumn, shapes: Ints, page: float) -> Links:
    """Return the arrows that the layout must allow for, including those to dimensions.

    ``shapes`` gives each latent variable's index in the drawing, or `_HIDDEN`. A dimension lies on
    the side of its higher-order latent variable that has fewer paths.
    """
    paths = structure.paths.copy()
    for dimension in np.flatnonzero(structure.is_dimension):
        latent = structure.top[dimension]
        if structure.paths[latent].sum() > structure.paths[:, latent].sum():
            paths[dimension, latent] = True
        else:
            paths[latent, dimension] = True
    _, first, second = structure.interactions.T
    is_shown = shapes != _HIDDEN
    moderated = shapes[structure.interactions[first != second]]
    return Links(paths[np.ix_(is_shown, is_shown)], moderated, page)


def _structural_arrows(fit: Fit, layout: Layout, shapes: Ints, tests: Tests | None) -> list[_Arrow]:
    """Return the paths, and each moderator's arrow onto the path that it moderates."""
    coef = fit.coefficients().to_dict()

    def arrow(curve: Floats, term: tuple[Hashable, Hashable]) -> _Arrow:
        label = figure_text(coef[term])
        if tests is None:
            return _Arrow(curve, label)
        p_value = tests.p_values[term]
        if np.isnan(p_value):
            return _Arrow(curve, f"{label}\nuntested")
        if p_value >= tests.alpha:
            return _Arrow(curve, label, dashed=True)
        return _Arrow(curve, label + "*" * sum(p_value < level for level in STAR_LEVELS))

    paths = {
        (k, j): arrow(route(layout, shapes[j], shapes[k]), (fit.latents[j], fit.latents[k]))
        for k, j in np.argwhere(fit.structure.paths & (shapes != _HIDDEN)).tolist()
    }
    moderators = []
    turns = Counter[tuple[int, int]]()
    for term, (k, a, b) in zip(
        fit.interaction_names(), fit.structure.interactions.tolist(), strict=True
    ):
        path = paths[k, a]
        if a == b:
            square = arrow(path.curve, term)  # It has no arrow of its own that could be dashed.
            label = f"{path.label}\nsquared {square.label}{' n.s.' * square.dashed}"
            paths[k, a] = replace(path, label=label)
        else:
            curve = route_onto(layout, shapes[b], path.curve, turns[k, a])
            moderators.append(arrow(curve, term))
            turns[k, a] += 1
    return [*paths.values(), *moderators]


def _dimension_arrows(fit: Fit, layout: Layout, shapes: Ints) -> Iterator[_Arrow]:
    """Yield the arrow between each dimension and its higher-order latent variable."""
    structure = fit.structure
    for at in np.flatnonzero(~structure.is_item):
        latent = int(structure.owner[at])
        dimension = int(structure.stands_for[at])
        if (structure.mode_b | structure.composite)[latent]:
            curve = route(layout, shapes[dimension], shapes[latent])
            figure = fit.by_column.weights[at]
        else:
            curve = route(layout, shapes[latent], shapes[dimension])
            figure = fit.by_column.loadings[at]
        yield _Arrow(curve, figure_text(figure), MEASUREMENT_HEAD, backing=_TINT)


def _tint_higher_orders(
    canvas: Canvas, structure: StructureByColumn, layout: Layout, shapes: Ints
) -> None:
    """Shade the area around each higher-order latent variable and its dimensions."""
    angles = np.linspace(0, 2 * np.pi, 120)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    for node in shapes[structure.higher | structure.is_dimension]:
        rim = circle
        if node in layout.rectangles:
            rim = circle / np.abs(circle).max(axis=1, keepdims=True)
        canvas.area(layout.centres[node] + rim * (layout.nodes[node] + _TINT_MARGIN), _TINT)
    for dimension in np.flatnonzero(structure.is_dimension):
        start, end = layout.centres[shapes[[dimension, structure.top[dimension]]]]
        across = (end - start)[::-1] * [-1, 1] * _TINT_BAND / np.linalg.norm(end - start)
        canvas.area(np.array([start + across, end + across, end - across, start - across]), _TINT)


def _key_lines(
    structure: StructureByColumn, is_shown: Bools, left_out: list[Any], tests: Tests | None
) -> Iterator[str]:
    """Yield the lines of the legend below the diagram."""
    if tests:
        yield from tests.key_lines()
    if (structure.joint & is_shown[structure.terms[:, 1]]).any():
        tested = ", tested jointly" if tests else ""
        yield f"A path from three or more groups is the standard deviation of their effects{tested}"
    if structure.higher.any():
        yield "Tinted: a higher-order latent variable and the dimensions that measure it"
    if left_out:
        sentence = f"In the model, but not shown: {join(map(printable, left_out))}"
        yield from textwrap.wrap(sentence, _KEY_LINE)


def _error_lines(fit: Fit, texts: Mapping[Any, Any]) -> list[str]:
    """List the correlated errors, whose arrows would cross the whole diagram."""
    pairs = []
    for names, value in fit.error_correlations().items():
        first, second = (printable(texts.get(name, name)) for name in names)
        pairs.append(f"{first} \N{LEFT RIGHT ARROW} {second} ({figure_text(value)})")
    # A line breaks only between two pairs.
    unbroken = join(pair.replace(" ", "\N{NO-BREAK SPACE}") for pair in pairs)
    return textwrap.wrap(f"Correlated errors: {unbroken}", _KEY_LINE) if pairs else []


def _extent(layout: Layout, curves: list[Floats], key: str) -> tuple[Floats, Floats]:
    """Return the drawing's lower left and upper right corner, with room for the legend ``key``."""
    centres, sizes = layout.boxes()
    tracks = [points_on(curve, np.linspace(0, 1, 11)) for curve in curves]
    points = np.concatenate([centres - sizes, centres + sizes, *tracks])
    low = points.min(axis=0) - 10
    high = points.max(axis=0) + 10
    if not key:
        return low, high
    half_width, half_height = half_size(key, _KEY)
    extra = max(half_width + 8 - (high - low)[0] / 2, 0)
    return low - [extra, 2 * half_height + 8], high + np.array([extra, 0])


def stack_sizes(fit: Fit, items: list[str]) -> Floats:
    """Return the half width and half height (m, 2) of each latent variable's column of indicators.

    ``items`` are the indicators' texts. Both sizes are 0 where there are no indicators to draw.
    """
    sizes = np.zeros((len(fit.latents), 2))
    for latent in np.flatnonzero(~fit.structure.higher & ~fit.is_observed):
        block = fit.structure.blocks[latent]
        widest = max(half_size(items[item], _ITEM)[0] for item in block)
        sizes[latent] = widest + 3 + (_TOOTH + _STEM) / 2, (_STEM + _ROW * len(block)) / 2
    return sizes


def draw_indicators(
    canvas: Canvas, fit: Fit, latent: int, items: list[str], layout: Layout, shape: int
) -> None:
    """Draw a block's indicators in a column, with their loadings or a composite's weights."""
    block = fit.structure.blocks[latent]
    formative = (fit.structure.mode_b | fit.structure.composite)[latent]
    centre = layout.centres[shape]
    node = layout.nodes[shape]
    side = layout.sides[shape]
    x, y = layout.boxes()[0][len(layout.nodes) + shape]
    half_width = layout.stacks[shape, 0]
    toward = side[0] or 1  # The teeth point this way.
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
    canvas.arrow(np.linspace(joint, rim, 3), MEASUREMENT_HEAD if formative else 0)
    half = np.array([abs(far - near), _ROW - 3]) / 2
    for item, tooth in zip(block, teeth, strict=True):
        canvas.arrow(np.linspace([stem, tooth], [near, tooth], 3), 0 if formative else 5)
        figure = figure_text((fit.by_column.weights if formative else fit.by_column.loadings)[item])
        canvas.text(np.array([(stem + near) / 2 - toward, tooth + 5]), figure, _LOADING)
        middle = np.array([(near + far) / 2, tooth + 2])
        canvas.rectangle(middle, half, WHITE, THIN)
        canvas.text(middle, items[item], _ITEM)
