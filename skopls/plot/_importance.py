"""The importance-performance map."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._analyses.importance import ImportancePerformance
from .._core.arrays import Floats
from .._report.cells import printable
from .._report.diagram.geometry import overlap
from .._report.diagram.pen import half_size
from ._style import PLAIN, axes, legend, name_axes, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE = 8.5
_AROUND = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [1, -1], [-1, 1], [-1, -1]])


def importance_performance(
    result: ImportancePerformance, *, indicators: bool = False, ax: "Axes | None" = None
) -> "Axes":
    """Plot each driver's performance against its importance, with lines at their means.

    The drivers at the lower right matter much and are rated low.

    Parameters
    ----------
    result : ImportancePerformance
        What `skopls.importance_performance` returned.
    indicators : bool, default=False
        Whether to plot the items, in place of the latents.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, importance_performance, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> ax = plot.importance_performance(importance_performance(model, survey.data, "eta3"))
    """
    if not isinstance(result, ImportancePerformance):
        raise TypeError("result must be what importance_performance(model, X, target) returned.")
    table = (result.indicators if indicators else result.latents).dropna()
    if table.empty:
        raise ValueError(
            f"No driver of {result.target!r} has a scale, so there is nothing to plot."
        )
    ax, handles = axes(ax, 6.5, 5 if indicators else 4), {}
    for number, (latent, rows) in enumerate(table.groupby(level="latent", sort=False)):
        style = series_style(number * indicators)
        (handles[latent],) = ax.plot(rows["importance"], rows["performance"], **style)
    lines: dict[str, Any] = {"color": "0.5", "linewidth": 0.7, "linestyle": "--", "zorder": 0}
    ax.axvline(table["importance"].mean(), **lines)
    ax.axhline(table["performance"].mean(), **lines)
    ax.margins(0.12)
    name_axes(ax, f"Importance for {result.target}", "Performance (0 to 100)")
    if indicators:
        legend(ax, handles)
    _name_points(
        ax,
        table[["importance", "performance"]].to_numpy(),
        list(map(printable, table.index.get_level_values(-1))),
    )
    return ax


def _name_points(ax: "Axes", values: Floats, names: list[str]) -> None:
    """Put each name on the side of its point where it covers least."""
    figure: Any = ax.figure
    figure.draw_without_rendering()
    points = ax.transData.transform(values) * 72 / figure.dpi
    sizes = np.array([half_size(name, _SIZE) for name in names])
    offsets = _AROUND * (sizes[:, None] + np.where(np.all(_AROUND, axis=1, keepdims=True), 2, 5))
    chosen = offsets[:, 0].copy()
    for k in list(range(len(names))) * 4:
        spots, others = points[k] + offsets[k], np.arange(len(names)) != k
        hits = overlap(spots, sizes[k, None], (points + chosen)[others], sizes[others]).sum(axis=1)
        hits += overlap(spots, sizes[k, None], points[others], np.full(2, 3.5)).sum(axis=1)
        chosen[k] = offsets[k, hits.argmin()]
    for name, value, offset in zip(names, values, chosen, strict=True):
        ax.annotate(
            name,
            value,
            offset,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_SIZE,
            **PLAIN,
        )
