"""What a diagram is drawn on: the shapes that it needs, in SVG or on a matplotlib Axes."""

import io
from functools import lru_cache
from html import escape
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..._core.arrays import Floats
from ..._optional import require
from ..cells import text_width
from ..document import Plot

INK = "#1a1a1a"
WHITE = "#ffffff"
THICK = 1.0  # The lines of the structural model, in points,
THIN = 0.6  # and those of measurement.
_USUAL_ADVANCE = 0.6  # In font sizes, for a character that the measuring font lacks.

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # Users' text stays text.
_DPI = 400  # Journals ask for 300 or more.
_PLOT_WIDTH = 6.2  # In inches.
_TALLEST_PLOT = 8.0
_MOST_PIXELS = 4000  # Along a side, which is all that a page can show.


def figure_text(value: float) -> str:
    """Write a coefficient, with a true minus sign."""
    return f"{value:z.3f}".replace("-", "\N{MINUS SIGN}")


def half_size(text: str, size: float) -> Floats:
    """Measure a text without drawing it, in a font as wide as any that is likely to be used."""
    require("matplotlib", "plot")
    lines = text.split("\n")
    return np.array([max(sum(map(_advance, line)) for line in lines), 1.2 * len(lines)]) * size / 2


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    """Return a character's width, in font sizes."""
    if text_width(character) > 1:  # A Chinese character is a square, whichever font supplies it.
        return 1.0
    fonts = require("matplotlib.font_manager", "plot")
    font = fonts.FontProperties(family="DejaVu Sans", size=1, weight="normal", style="normal")
    if not fonts.get_font(fonts.findfont(font)).get_char_index(ord(character)):
        return _USUAL_ADVANCE * text_width(character)
    measure = require("matplotlib.textpath", "plot").text_to_path.get_text_width_height_descent
    return measure(f"|{character}|", font, False)[0] - measure("||", font, False)[0]


class Canvas(Protocol):
    """What the diagram is drawn on. Lengths are in points, and y runs upward."""

    def text(self, at: Floats, text: str, size: float, *, backing: str = "") -> None:
        """Write centred plain text, on a ``backing`` colour if it lies on a line."""

    def ellipse(self, at: Floats, half: Floats, fill: str, outline: float) -> None:
        """Draw an ellipse about ``at``, with an outline of this width."""

    def rectangle(self, at: Floats, half: Floats, fill: str, outline: float) -> None:
        """Draw a rectangle about ``at``, with an outline of this width."""

    def area(self, corners: Floats, fill: str) -> None:
        """Tint a polygon."""

    def arrow(self, curve: Floats, head: float, *, dashed: bool = False) -> None:
        """Draw a quadratic curve (3, 2) with a head of this size; with 0, a line."""


class SvgCanvas:
    """Collects one picture's elements. The browser sets the text, and no plot style reaches it."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.corner = np.array([low[0], high[1]])
        self.size = high - low
        self.elements: list[str] = []

    def svg(self, attributes: str = "") -> str:
        """Return the picture, with any further attributes of its root."""
        width, height = self.size
        root = (
            f'<svg{attributes} width="{width:.0f}pt" height="{height:.0f}pt" '
            f'viewBox="0 0 {width:.1f} {height:.1f}" text-anchor="middle" '
            f'font-family="DejaVu Sans, Verdana, sans-serif" fill="{INK}">'
        )
        return "\n".join([root, *self.elements, "</svg>"])

    def text(self, at: Floats, text: str, size: float, *, backing: str = "") -> None:
        """Write centred plain text, on a ``backing`` colour if it lies on a line."""
        if backing:
            self.rectangle(at, half_size(text, size) + np.array([0.4, 0.2]) * size, backing, 0)
        x, y = self._place(at)
        lines = text.split("\n")
        for number, line in enumerate(lines):
            baseline = y + size * (0.35 + 1.2 * (number - (len(lines) - 1) / 2))
            self._add("text", escape(line), x=x, y=baseline, font_size=size)

    def ellipse(self, at: Floats, half: Floats, fill: str, outline: float) -> None:
        """Draw an ellipse about ``at``, with an outline of this width."""
        x, y = self._place(at)
        style = {"fill": fill, "stroke": INK, "stroke_width": outline}
        self._add("ellipse", "", cx=x, cy=y, rx=half[0], ry=half[1], **style)

    def rectangle(self, at: Floats, half: Floats, fill: str, outline: float) -> None:
        """Draw a rectangle about ``at``, with an outline of this width."""
        x, y = self._place(at) - half
        style = {"fill": fill, "stroke": INK, "stroke_width": outline}
        self._add("rect", "", x=x, y=y, width=2 * half[0], height=2 * half[1], **style)

    def area(self, corners: Floats, fill: str) -> None:
        """Tint a polygon."""
        self._add("polygon", points=_points(*self._place(corners)), fill=fill)

    def arrow(self, curve: Floats, head: float, *, dashed: bool = False) -> None:
        """Draw a quadratic curve with a head of this size; with 0, a line."""
        start, control, tip = self._place(curve)
        back = 0.6 * head * (control - tip) / max(np.hypot(*(control - tip)), 1e-9)
        wing = 0.4 * back[::-1] * [-1, 1]
        self._add(
            "path",
            d=f"M{_points(start)} Q{_points(control, tip + back)}",
            fill="none",
            stroke=INK,
            stroke_width=THICK if head > 6 else THIN,
            stroke_dasharray="4 3" if dashed else "none",
        )
        if head:
            self._add("polygon", points=_points(tip, tip + back + wing, tip + back - wing))

    def _place(self, at: Floats) -> Floats:
        return (at - self.corner) * [1, -1]

    def _add(self, tag: str, content: str = "", **attributes: Any) -> None:
        texts = {k: v if isinstance(v, str) else f"{v:.1f}" for k, v in attributes.items()}
        shown = " ".join(f'{name}="{text}"' for name, text in texts.items()).replace("_", "-")
        self.elements.append(f"<{tag} {shown}>{content}</{tag}>")


def _points(*points: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


class AxesCanvas:
    """A matplotlib Axes to draw on in points, scaled down if it is smaller than the diagram."""

    def __init__(self, ax: "Axes", own_figure: bool, low: Floats, high: Floats) -> None:
        self.ax = ax
        self.patches = require("matplotlib.patches", "plot")
        figure: Any = ax.figure
        if own_figure:
            figure.set_layout_engine("none")
            figure.set_facecolor("white")
            figure.set_size_inches((high - low) / 72)
            ax.set_position((0, 0, 1, 1))
        room = ax.get_window_extent().size * 72 / figure.dpi
        self.scale = min(*(room / (high - low)), 1.0)
        x, y = ((low + high + np.outer([-1, 1], room / self.scale)) / 2).T
        ax.set(xlim=x, ylim=y, aspect="equal")
        ax.set_axis_off()

    def text(self, at: Floats, text: str, size: float, *, backing: str = "") -> None:
        """Write centred plain text, on a ``backing`` colour if it lies on a line."""
        # The margin keeps a dash of the line from reading as a minus sign.
        box = {"boxstyle": "round,pad=0.4", "facecolor": backing, "edgecolor": "none"}
        self.ax.text(
            at[0],
            at[1],
            text,
            fontsize=size * self.scale,
            color=INK,
            zorder=1,  # That of shapes, so that all is stacked in the order of drawing.
            ha="center",
            va="center",
            **PLAIN,
            bbox=box if backing else None,
        )

    def ellipse(self, at: Floats, half: Floats, fill: str, outline: float) -> None:
        """Draw an ellipse about ``at``, with an outline of this width."""
        self._fill(self.patches.Ellipse(at, *(2 * half)), fill, outline)

    def rectangle(self, at: Floats, half: Floats, fill: str, outline: float) -> None:
        """Draw a rectangle about ``at``, with an outline of this width."""
        self._fill(self.patches.Rectangle(at - half, *(2 * half)), fill, outline)

    def area(self, corners: Floats, fill: str) -> None:
        """Tint a polygon."""
        self._fill(self.patches.Polygon(corners), fill, 0)

    def _fill(self, patch: Any, fill: str, outline: float) -> None:
        patch.set(facecolor=fill, edgecolor=INK, linewidth=outline * self.scale)
        self.ax.add_artist(patch)

    def arrow(self, curve: Floats, head: float, *, dashed: bool = False) -> None:
        """Draw a curve with a head of this size; with 0, a line."""
        path = require("matplotlib.path", "plot").Path
        shaft = path(curve, [path.MOVETO, path.CURVE3, path.CURVE3])
        style = {"path": shaft, "color": INK, "mutation_scale": max(head, 1) * self.scale}
        width = (THICK if head > 6 else THIN) * self.scale
        arrow = self.patches.FancyArrowPatch
        if dashed:  # A dashed outline would fray the head, so it is drawn apart.
            self.ax.add_artist(
                arrow(arrowstyle="-", linewidth=width, linestyle=(0, (4, 3)), **style)
            )
            width = 0
            style["mutation_scale"] = 1.3 * head * self.scale
        self.ax.add_artist(arrow(arrowstyle="-|>" if head else "-", linewidth=width, **style))


class PngCanvas(AxesCanvas):
    """A figure of the diagram's own size, which needs no display."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.figure = require("matplotlib.figure", "report").Figure()
        super().__init__(self.figure.add_subplot(), True, low, high)

    def png(self) -> io.BytesIO:
        """Return the picture, which knows its size in inches."""
        return _as_png(self.figure)


def plot_as_png(plot: Plot) -> io.BytesIO:
    """Draw a plot that fits the width of a page, without a display."""
    size = _PLOT_WIDTH, min(plot.height, _TALLEST_PLOT)
    figure = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
    plot.draw(figure.add_subplot())
    return _as_png(figure)


def _as_png(figure: Any) -> io.BytesIO:
    picture = io.BytesIO()
    dpi = min(_DPI, int(_MOST_PIXELS / figure.get_size_inches().max()) + 1)
    figure.savefig(picture, format="png", dpi=dpi, facecolor="white")
    return picture
