"""A canvas on matplotlib, for plots and for the picture in a Word file."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core.arrays import Floats
from ..._optional import require
from ..document import Plot
from .canvas import INK, THICK, THIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # Users' text stays text.
_DPI = 400  # Journals ask for 300 or more.
_PLOT_SIZE = (6.2, 3.5)  # In inches.
_MOST_PIXELS = 4000  # Along a side, which is all that a page can show.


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
    figure = require("matplotlib.figure", "plot").Figure(_PLOT_SIZE, layout="constrained")
    plot.draw(figure.add_subplot())
    return _as_png(figure)


def _as_png(figure: Any) -> io.BytesIO:
    picture = io.BytesIO()
    dpi = min(_DPI, int(_MOST_PIXELS / figure.get_size_inches().max()) + 1)
    figure.savefig(picture, format="png", dpi=dpi, facecolor="white")
    return picture
