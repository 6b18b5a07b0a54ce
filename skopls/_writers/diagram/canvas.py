"""Draw the shapes of a path diagram on a matplotlib Axes, and measure its texts."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core.arrays import Floats
from ..._optional import require
from ..cells import text_width
from ..pictures import DEFAULT_FONT, font_families

INK = "#1a1a1a"
WHITE = "#ffffff"
THICK = 1.0  # The lines of the structural model, in points,
THIN = 0.6  # and those of measurement.
_USUAL_ADVANCE = 0.6  # In font sizes, for a character that the measuring font lacks.

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # Users' text stays text.
_LINE_SPACING = 1.2  # In font sizes.


def figure_text(value: float) -> str:
    """Format a coefficient to three decimals, with a typographic minus sign."""
    return f"{value:z.3f}".replace("-", "\N{MINUS SIGN}")


def half_size(text: str, size: float) -> Floats:
    """Return half the width and half the height of a text in points, without drawing it.

    The text is measured in the default font, which is as wide as any that is likely to be used.
    """
    require("matplotlib", "plot")
    lines = text.split("\n")
    return (
        np.array([max(sum(map(_advance, line)) for line in lines), _LINE_SPACING * len(lines)])
        * size
        / 2
    )


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    """Return a character's width, in font sizes."""
    if text_width(character) > 1:  # A Chinese character is a square, whichever font supplies it.
        return 1.0
    fonts = require("matplotlib.font_manager", "plot")
    font = fonts.FontProperties(family=DEFAULT_FONT, size=1, weight="normal", style="normal")
    if not fonts.get_font(fonts.findfont(font)).get_char_index(ord(character)):
        return _USUAL_ADVANCE * text_width(character)
    measure = require("matplotlib.textpath", "plot").text_to_path.get_text_width_height_descent
    return measure(f"|{character}|", font, False)[0] - measure("||", font, False)[0]


class Canvas:
    """A matplotlib Axes that is drawn on in points, with y upward.

    Parameters
    ----------
    ax : Axes
        Where to draw. The drawing is scaled down if the Axes is smaller.
    own_figure : bool
        Whether to resize the Axes' figure to the drawing.
    low, high : ndarray of shape (2,)
        The lower left and the upper right corner of the drawing.
    font : str or None
        The font of all texts, or None for that of matplotlib's current style.
    """

    def __init__(
        self, ax: "Axes", own_figure: bool, low: Floats, high: Floats, font: str | None
    ) -> None:
        self.ax = ax
        self.text_style: dict[str, Any] = PLAIN | (
            {"fontfamily": font_families(font)} if font else {}
        )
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
            **self.text_style,
            bbox=box if backing else None,
        )

    def ellipse(self, at: Floats, half: Floats, fill: str, outline: float) -> None:
        """Draw an ellipse with centre ``at``, half-axes ``half`` and this ``outline`` width."""
        self._fill(self.patches.Ellipse(at, *(2 * half)), fill, outline)

    def rectangle(self, at: Floats, half: Floats, fill: str, outline: float) -> None:
        """Draw a rectangle with the centre ``at``, half-sizes ``half`` and an ``outline`` width."""
        self._fill(self.patches.Rectangle(at - half, *(2 * half)), fill, outline)

    def area(self, corners: Floats, fill: str) -> None:
        """Draw a polygon in the colour ``fill``, without an outline."""
        self._fill(self.patches.Polygon(corners), fill, 0)

    def _fill(self, patch: Any, fill: str, outline: float) -> None:
        patch.set(facecolor=fill, edgecolor=INK, linewidth=outline * self.scale)
        self.ax.add_artist(patch).set_clip_on(False)

    def arrow(self, curve: Floats, head: float, *, dashed: bool = False) -> None:
        """Draw an arrow along the quadratic Bézier curve with the control points ``curve`` (3, 2).

        ``head`` is the arrowhead's size in points, and 0 gives a plain line.
        """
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
