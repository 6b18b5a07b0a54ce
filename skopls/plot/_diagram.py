"""The path diagram."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._analyses.bootstrap.result import BootstrapResult
from .._core.arrays import Floats
from .._estimators.access import fit_of
from .._estimators.path_model import PathModel
from .._fit.fit import Fit
from .._input.messages import listing, with_matches
from .._input.model.paths import locate_latents
from .._optional import require
from .._report.diagram.canvas import INK
from .._report.diagram.drawing import draw_diagram
from ._style import PLAIN, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def path_diagram(
    model: PathModel,
    *,
    indicators: bool = False,
    bootstrap: BootstrapResult | None = None,
    positions: Mapping[Any, tuple[float, float]] | None = None,
    labels: Mapping[Any, str] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the latent variables in layers, with path coefficients and R2.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        A fitted model.
    indicators : bool, default=False
        Whether to add the indicators with their loadings, or in Mode B their weights.
    bootstrap : BootstrapResult, optional
        The model's bootstrap. Significant paths get stars, and the others dashes.
    positions : dict, optional
        ``{latent: (x, y)}`` for every latent, in any units, with y upward. Each axis is stretched
        until nothing collides.
    labels : dict, optional
        The text to show for a latent or an indicator, in place of its name.
    ax : Axes, optional
        Where to draw; the text shrinks to fit it. By default, a figure of the diagram's own size.

    Returns
    -------
    Axes
        The diagram.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> ax = plot.path_diagram(model, indicators=True)
    """
    fit = fit_of(model)
    p_values = None if bootstrap is None else _p_values(bootstrap, fit)
    known = [*fit.latents, *fit.items]
    if unknown := [name for name in labels or () if name not in known]:
        names = with_matches(unknown, known)
        raise ValueError(f"labels names {names}, which is not in the model.")
    points = None if positions is None else _points(positions, fit)
    target = axes(ax, 6, 4)
    draw_diagram(
        partial(AxesCanvas, target, ax is None),
        fit,
        p_values,
        indicators=indicators,
        points=points,
        texts=labels,
    )
    return target


def _points(positions: Mapping[Any, Any], fit: Fit) -> Floats:
    locate_latents(list(positions), fit.latents, "positions")
    if absent := [name for name in fit.latents if name not in positions]:
        raise ValueError(f"positions lacks {listing(absent)}. Give each its (x, y).")
    try:
        points = np.array([positions[name] for name in fit.latents], dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if (
        points.shape != (len(fit.latents), 2)
        or not np.isfinite(points).all()
        or len(np.unique(points, axis=0)) < len(points)
    ):
        raise ValueError(
            "positions must give each latent variable its own pair of numbers, such as (0, 1)."
        )
    return points


def _p_values(bootstrap: Any, fit: Fit) -> pd.Series:
    """Return the paths' p-values, unless they belong to other estimates."""
    coef = fit.coefficients()
    if isinstance(bootstrap, BootstrapResult):
        paths = bootstrap.paths.reindex(coef.index)
        if np.allclose(paths["estimate"], coef, atol=1e-5):
            return paths["p_value"]
    raise ValueError(
        "bootstrap must be the result of bootstrap(model, X) for this model and its X."
    )


if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
            width = 0
            style["mutation_scale"] = 1.3 * head * self.scale
        self.ax.add_artist(arrow(arrowstyle="-|>" if head else "-", linewidth=width, **style))
