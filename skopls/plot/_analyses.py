"""Plots of the analyses: importance, necessity, power and what-if."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analyses.importance import ImportancePerformance
from .._analyses.necessity.result import Necessity
from .._analyses.power.result import PowerAnalysis
from .._analyses.what_if import WhatIf
from .._core.inference.necessity import corners, regression_line
from .._messages.effects import ARROW
from .._messages.lists import listing, with_match
from .._writers.cells import printable
from .._writers.diagram.canvas import INK
from ._point_labels import label_points
from ._style import GRID, axes, legend, name_axes, name_ticks, series_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 0.03  # As a share of an axis's range, so that the points at its ends show whole.
_LOG_FROM = (
    10  # From this ratio of the largest to the smallest sample size, the axis is logarithmic.
)
_MOST_TICKS = 10  # Up to this many sample sizes each get a tick.
_LEGEND_ROW = 0.22  # In inches.
_BAR = 0.38  # A bar's width, as a share of the room for one category.
_LONG_LABELS = 50  # Tick labels with more characters than this in all are slanted.


def importance_performance(
    result: ImportancePerformance, *, indicators: bool = False, ax: "Axes | None" = None
) -> "Axes":
    """Plot each driver's performance against its importance, with lines at their means.

    The drivers at the lower right matter much and are rated low. If the result has resamples,
    each latent variable has bars for its two intervals.

    Parameters
    ----------
    result : ImportancePerformance
        The result of `skopls.importance_performance`.
    indicators : bool, default=False
        Whether to plot the items, in place of the latent variables.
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
    table = (result.indicators if indicators else result.latents).dropna(
        subset=["importance", "performance"]
    )
    if table.empty:
        raise ValueError(
            f"No driver of {result.target!r} has a scale, so there is nothing to plot."
        )
    ax = axes(ax, 6.5, 5.5 if indicators else 4)
    handles = {}
    for number, (latent, rows) in enumerate(table.groupby(level="latent", sort=False)):
        style = series_style(number if indicators else 0)
        (handles[latent],) = ax.plot(rows["importance"], rows["performance"], **style)
    values = table[["importance", "performance"]].to_numpy()
    segments = np.empty((0, 2, 2))
    if not indicators and len(result.intervals):
        across, up = (
            result.intervals.xs(measure, level="measure").reindex(table.index).to_numpy().T
            for measure in ("importance", "performance")
        )
        bars: dict[str, Any] = {"color": series_style(0)["color"], "linewidth": 0.8, "alpha": 0.6}
        ax.hlines(table["performance"], *across, **bars)
        ax.vlines(table["importance"], *up, **bars)
        x, y = np.broadcast_to(values.T[:, None], (2, *across.shape))
        segments = np.concatenate([np.array([across, y]).T, np.array([x, up]).T])
    lines: dict[str, Any] = {"color": "0.5", "linewidth": 0.7, "linestyle": "--", "zorder": 0}
    ax.axvline(table["importance"].mean(), **lines)
    ax.axhline(table["performance"].mean(), **lines)
    ax.margins(0.12)
    name_axes(ax, f"Importance for {result.target}", "Performance (0 to 100)")
    if indicators:
        legend(ax, handles)
    names = [printable(name) for name in table.index.get_level_values(-1)]
    label_points(ax, values, names, segments)
    return ax


def ceiling_line(result: Necessity, source: Hashable, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the target's scores against a source's, with the ceiling lines of necessity analysis.

    Parameters
    ----------
    result : Necessity
        The result of `skopls.necessity`.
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
    position = sources.index(source)
    effect = result.effects.iloc[position]
    x, y = result._scores.iloc[:, [position, -1]].dropna().drop_duplicates().to_numpy().T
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


def power_curves(result: PowerAnalysis, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each path's power against the sample size, with a line at the target power.

    Parameters
    ----------
    result : PowerAnalysis
        The result of `skopls.power_analysis`.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, plot, power_analysis
    >>> survey = datasets.make_survey(1000, random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = power_analysis(model, survey.data, sample_sizes=[30, 60], n_simulations=100)
    >>> ax = plot.power_curves(result)
    """
    if not isinstance(result, PowerAnalysis):
        raise TypeError("result must be what power_analysis(model, X) returned.")
    sizes = result.power.columns.to_numpy()
    ax = axes(ax, 7, max(4, _LEGEND_ROW * (len(result.power) + 3)))
    handles = {}
    for number, (path, power) in enumerate(result.power.iterrows()):
        style = series_style(number)
        style.update(linestyle="-", linewidth=1.2, markersize=5)
        (handles[ARROW.join(map(str, path))],) = ax.plot(sizes, power, **style)
    handles[f"{100 * result.target_power:g}% power"] = ax.axhline(
        result.target_power, color="0.3", linewidth=0.8, linestyle="--", zorder=1
    )
    if sizes[-1] >= _LOG_FROM * sizes[0]:
        ax.set_xscale("log")
        ax.minorticks_off()
    if len(sizes) <= _MOST_TICKS:
        ax.set_xticks(sizes)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylim(0, 1.03)
    ax.grid(color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    name_axes(ax, "Sample size", "Power")
    legend(ax, handles)
    return ax


def answer_shares(result: WhatIf, indicator: Hashable, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the share of each answer before and after a change, with the change's interval.

    Parameters
    ----------
    result : WhatIf
        The result of `skopls.what_if`, under polychoric correlations.
    indicator : str
        An ordinal indicator.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, plot, what_if
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = what_if(model, survey.data, {"xi1": 0.5}, n_resamples=20, random_state=0)
    >>> ax = plot.answer_shares(result, "eta1_1")
    """
    if not isinstance(result, WhatIf):
        raise TypeError("result must be what what_if(model, X, changes) returned.")
    names = result.answers.index.get_level_values("indicator")
    if names.empty:
        raise ValueError(
            "This result has no shares of answers, which need polychoric correlations."
        )
    if indicator not in (known := list(dict.fromkeys(names))):
        raise ValueError(
            f"There is no ordinal indicator {with_match(indicator, known)}. Choose one of "
            f"{listing(known)}."
        )
    shares = 100 * result.answers[[name == indicator for name in names]]
    categories = shares.index.get_level_values("category")
    positions = np.arange(len(shares))

    ax = axes(ax, 7, 3.8)
    style: dict[str, Any] = {"width": _BAR, "edgecolor": INK, "linewidth": 0.5}
    handles: dict[str, Any] = {
        "Before": ax.bar(positions - _BAR / 2, shares["before"], color="#dcebf7", **style),
        "After": ax.bar(positions + _BAR / 2, shares["after"], color="#56B4E9", **style),
    }
    lower, upper = (shares["before"] + shares[end] for end in ("ci_lower", "ci_upper"))
    interval = f"{100 * result.confidence_level:g}% CI of the change"
    handles[interval] = ax.vlines(
        positions + _BAR / 2, lower.clip(0), upper, color=INK, linewidth=1.2
    )
    is_long = sum(len(str(category)) for category in categories) > _LONG_LABELS
    name_ticks(ax.xaxis, categories, **({"rotation": 30, "ha": "right"} if is_long else {}))
    ax.grid(axis="y", color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    name_axes(ax, str(indicator), "Respondents (%)")
    legend(ax, handles)
    return ax
