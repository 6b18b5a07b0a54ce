"""The empty corner of a necessary condition."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analyses.necessity import Necessity
from .._core.inference.necessity import corners, regression_line
from .._messages.lists import listing, with_match
from .._report.diagram.canvas import INK
from ._style import GRID, axes, legend, name_axes, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.03  # Of each range, so that the points at its ends show whole.


def ceiling_line(result: Necessity, source: Hashable, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the target's scores against a source's, with the ceilings and the empty corner.

    Parameters
    ----------
    result : Necessity
        What `skopls.necessity` returned.
    source : str
        One of the target's predecessors.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, necessity, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> ax = plot.ceiling_line(necessity(model, survey.data, "eta1", n_simulations=20), "xi1")
    """
    if not isinstance(result, Necessity):
        raise TypeError("result must be what necessity(model, X, target) returned.")
    if source not in (sources := result.effects.index.tolist()):
        raise ValueError(
            f"There is no source {with_match(source, sources)}. Choose one of {listing(sources)}."
        )
    place = sources.index(source)
    effect = result.effects.iloc[place]
    x, y = result._scores.iloc[:, [place, -1]].dropna().drop_duplicates().to_numpy().T
    corner_x, corner_y = corners(x, y)
    steps = np.append(corner_x, x.max()), np.append(corner_y, y.max())
    slope, intercept = regression_line(x, y)
    ends = np.array([x.min(), x.max()])

    ax = axes(ax, 7.5, 4.2)
    handles: dict[str, Any] = {}
    (handles["Respondents"],) = ax.plot(x, y, **series_style(0), markersize=3.5, alpha=0.7)
    (handles[f"CE-FDH: {effect['ce_fdh']:.3f}"],) = ax.step(*steps, where="post", color=INK)
    (handles[f"CR-FDH: {effect['cr_fdh']:.3f}"],) = ax.plot(
        ends, intercept + slope * ends, color=INK, linestyle="--", linewidth=1
    )
    corner = ax.fill_between(*steps, y.max(), step="post", color=GRID, linewidth=0, zorder=0)
    handles[f"Empty corner; expected: {effect['expected']:.3f}"] = corner
    ax.set_ylim(y.min() - _MARGIN * np.ptp(y), y.max() + _MARGIN * np.ptp(y))
    name_axes(ax, str(source), str(result.target))
    legend(ax, handles)
    return ax
