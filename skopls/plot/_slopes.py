"""The plot of a moderated path."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from .._analyses.chains import Levels
from .._analyses.intervals import BootstrapResult
from ._style import axes, legend, name_axes, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("--", "-", "-.", ":")


def simple_slopes(
    result: BootstrapResult,
    source: Hashable,
    target: Hashable,
    *,
    moderator: Hashable,
    at: Levels | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot an outcome against a predictor at several values of a moderator, with confidence bands.

    Other predictors are at their mean. A quadratic, whose moderator is the source, is one curve.

    Parameters
    ----------
    result : BootstrapResult
        The bootstrap of a model with the product.
    source, target, moderator : str
        The predictor, the outcome, and the product's other factor.
    at : sequence of float or "groups", optional
        Values of the moderator in standard deviations. By default its two groups if it has only
        two values, and else -1, 0 and 1.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import PLSPathModel, bootstrap, datasets, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> products = {"eta2": [("xi2", "xi3")]}
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks, interactions=products)
    >>> result = bootstrap(model, survey.data, n_resamples=50, random_state=0)
    >>> ax = plot.simple_slopes(result, "xi2", "eta2", moderator="xi3")
    """
    if not isinstance(result, BootstrapResult):
        raise TypeError(
            "result must be what bootstrap(model, X) returned, as that gives the bands."
        )
    x = np.linspace(-2, 2, 41)
    lines = result._lines(source, target, moderator, at, x)
    ax, handles = axes(ax, 6.4, 4), {}
    for number, (name, line) in enumerate(lines.items()):
        colour = series_style(number)["color"]
        ax.fill_between(
            x, line["ci_lower"], line["ci_upper"], color=colour, alpha=0.15, linewidth=0
        )
        (handles[name],) = ax.plot(
            x, line["estimate"], _DASHES[number % len(_DASHES)], color=colour
        )
    ax.set(xlim=x[[0, -1]], xticks=range(-2, 3))
    name_axes(ax, f"{source} (SD)", f"{target} (SD), with {100 * result.confidence_level:g}% band")
    if moderator != source:
        legend(ax, handles)
    return ax
