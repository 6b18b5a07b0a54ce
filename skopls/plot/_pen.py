"""Draw the path diagram on a matplotlib Axes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.arrays import Floats
from .._optional import require
from .._report.diagram.pen import INK
from ._style import PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AxesPen:
    """Draws in points, scaled down if the Axes is smaller than the diagram."""

    def __init__(self, ax: "Axes", own_figure: bool, low: Floats, high: Floats) -> None:
        self.ax, self.patches = ax, require("matplotlib.patches", "plot")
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

    def text(self, at: Floats, text: str, size: float, *, backed: bool = False) -> None:
        """Write centred plain text, on white if it lies on a line."""
        # The margin keeps a dash of the line from reading as a minus sign.
        backing = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": "none"}
        self.ax.text(
            at[0],
            at[1],
            text,
            fontsize=size * self.scale,
            color=INK,
            ha="center",
            va="center",
            **PLAIN,
            bbox=backing if backed else None,
        )

    def shape(self, kind: str, at: Floats, size: Floats, fill: str) -> None:
        """Draw an Ellipse about ``at``, or a Rectangle from it."""
        width = (1.0 if kind == "Ellipse" else 0.6) * self.scale
        patch = getattr(self.patches, kind)(
            at, *size, facecolor=fill, edgecolor=INK, linewidth=width
        )
        self.ax.add_artist(patch)

    def arrow(self, curve: Floats, head: float, *, dashed: bool = False) -> None:
        """Draw a curve with a head of this size; with 0, a line."""
        path = require("matplotlib.path", "plot").Path
        shaft = path(curve, [path.MOVETO, path.CURVE3, path.CURVE3])
        style = {"path": shaft, "color": INK, "mutation_scale": max(head, 1) * self.scale}
        width = (1.0 if head > 6 else 0.6) * self.scale
        arrow = self.patches.FancyArrowPatch
        if dashed:  # A dashed outline would fray the head, so it is drawn apart.
            self.ax.add_artist(
                arrow(arrowstyle="-", linewidth=width, linestyle=(0, (4, 3)), **style)
            )
            width, style["mutation_scale"] = 0, 1.3 * head * self.scale
        self.ax.add_artist(arrow(arrowstyle="-|>" if head else "-", linewidth=width, **style))
