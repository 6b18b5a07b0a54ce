"""Plots of an exploratory factor analysis."""

from typing import TYPE_CHECKING

import numpy as np

from .._estimators.access import factor_fit_of
from .._estimators.factor_analysis import OrdinalFactorAnalysis
from .._messages.lists import shorten
from .._summary.factors import FactorSummary, by_factor
from .._writers.cells import printable
from .._writers.diagram.canvas import INK, half_size
from ._style import axes, legend, name_axes, name_ticks, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_EIGENVALUES = 30  # The later eigenvalues form a flat tail, which is left out.
_DARK = 0.6  # The absolute loading from which a cell needs white text.


def scree(result: OrdinalFactorAnalysis | FactorSummary, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the eigenvalues beside those of parallel analysis, and mark the number of factors.

    Parameters
    ----------
    result : OrdinalFactorAnalysis or FactorSummary
        A fitted factor analysis, or its summary.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import OrdinalFactorAnalysis, plot
    >>> from skopls.datasets import make_survey
    >>> factors = OrdinalFactorAnalysis(3).fit(make_survey(random_state=0).data)
    >>> plot.scree(factors).get_ylabel()
    'Eigenvalue'
    """
    n_factors = len(factor_fit_of(result).factors)
    summary = result if isinstance(result, FactorSummary) else result.summary()
    table = summary.eigenvalues.iloc[: max(_MOST_EIGENVALUES, 2 * n_factors)]
    ax = axes(ax, 7, 3.8)
    style = series_style(0)
    style.update(linestyle="-", markersize=5)
    (observed,) = ax.plot(table.index, table["eigenvalue"], **style)
    (noise,) = ax.plot(table.index, table["parallel"], color=INK, linestyle="--", linewidth=1)
    kept = ax.axvline(n_factors + 0.5, color="0.5", linestyle=":", linewidth=1)
    ax.locator_params(axis="x", integer=True)
    ax.set_ylim(bottom=0)
    name_axes(ax, "Number", "Eigenvalue")
    legend(ax, {"The items": observed, "Parallel analysis": noise, f"Factors: {n_factors}": kept})
    return ax


def factor_loadings(
    result: OrdinalFactorAnalysis | FactorSummary, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot the loadings as a grid, sorted by factor. Those that reach ``min_loading`` are bold.

    Parameters
    ----------
    result : OrdinalFactorAnalysis or FactorSummary
        A fitted factor analysis, or its summary.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import OrdinalFactorAnalysis, plot
    >>> from skopls.datasets import make_survey
    >>> factors = OrdinalFactorAnalysis(3).fit(make_survey(random_state=0).data)
    >>> len(plot.factor_loadings(factors).get_xticklabels())
    3
    """
    fit = factor_fit_of(result)
    if not fit.factors:
        raise ValueError("No factor was found, so there are no loadings to plot.")
    order = by_factor(fit)
    loadings = fit.solution.loadings[order]
    names = shorten([printable(fit.items[item]) for item in order], 60)
    room = max(2 * half_size(name, 8)[0] for name in names) / 72  # In inches.
    ax = axes(ax, room + 1 + 0.6 * len(fit.factors), 0.8 + 0.2 * len(names))
    ax.imshow(np.abs(loadings), cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(loadings):
        weight = "bold" if abs(value) >= fit.settings.min_loading else "normal"
        colour = "white" if abs(value) > _DARK else "black"
        text = f"{value:z.2f}".replace("-", "\N{MINUS SIGN}")
        ax.text(column, row, text, ha="center", va="center", color=colour, size=8, weight=weight)
    name_ticks(ax.xaxis, fit.factors)
    name_ticks(ax.yaxis, names, fontsize=8)
    ax.xaxis.tick_top()
    return ax
