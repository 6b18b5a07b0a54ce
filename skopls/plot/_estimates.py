"""Plots of estimates: path intervals, simple slopes, weights and correlations."""

from collections.abc import Hashable, Mapping
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._analyses.bootstrap.effects import At
from .._analyses.bootstrap.result import BootstrapResult
from .._estimators.access import fit_of
from .._estimators.correlation import CorrelationTransformer
from .._estimators.path_model import PathModel
from .._fit.fit import Fit
from .._fit.indexes import side_by_side
from .._messages.effects import Chain
from .._writers.cells import printable
from .._writers.diagram.canvas import INK, half_size
from ._style import (
    GRID,
    axes,
    legend,
    name_axes,
    name_rows,
    name_ticks,
    series_style,
    two_models,
    wrap_rows,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SLOPE_RANGE = np.linspace(-2, 2, 41)  # In standard deviations.
_BAND = 0.05  # Weights this close give nearly the same scores.
_MOST_ANNOTATED = 12  # With more items than this, a heat map's cell is too small for its number.


def path_intervals(
    results: BootstrapResult | Mapping[Any, BootstrapResult], *, ax: "Axes | None" = None
) -> "Axes":
    """Plot each path coefficient with its confidence interval.

    A nominal column of over two levels has no interval.

    Parameters
    ----------
    results : BootstrapResult or dict
        The result of `skopls.bootstrap`, or ``{name: result}`` for several models.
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
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> ax = plot.path_intervals(bootstrap(model, survey.data, n_resamples=100))
    """
    named = dict(results) if isinstance(results, Mapping) else {"": results}
    if not named or not all(isinstance(result, BootstrapResult) for result in named.values()):
        raise TypeError("results must be what bootstrap returned, or a dict of such results.")
    estimate, lower, upper = (
        side_by_side({name: result.paths[column] for name, result in named.items()})
        for column in ("estimate", "ci_lower", "ci_upper")
    )
    # The open end of a one-sided interval runs to the edge.
    ends = np.array([estimate, lower, upper])
    shown = np.append(ends[np.isfinite(ends)], 0.0)
    lower = lower.clip(lower=shown.min() - 0.1)
    upper = upper.clip(upper=shown.max() + 0.1)
    if estimate.empty:
        raise ValueError("The model has no paths to plot. Give it a path_matrix.")
    names, n_lines = wrap_rows(Chain(path).typeset() for path in estimate.index)
    height = 0.9 + len(names) * max(0.16 + 0.1 * len(named), 0.2 * n_lines)
    longest = max(len(line) for name in names for line in name.splitlines())
    ax = axes(ax, 5 + 0.08 * longest, height)
    handles = {}
    for number, name in enumerate(named):
        y = np.arange(len(names)) + (number - (len(named) - 1) / 2) * 0.64 / len(named)
        style = series_style(number)
        ax.hlines(y, lower[name], upper[name], color=style["color"], linewidth=1.4)
        (handles[name],) = ax.plot(estimate[name], y, markersize=5, **style)
    ax.axvline(0, color=INK, linewidth=0.8, zorder=0)
    ax.grid(axis="x", color=GRID, linewidth=0.5)
    ax.set(axisbelow=True, ylim=(len(names) - 0.5, -0.5))
    name_rows(ax, names)
    levels = sorted({f"{100 * result.confidence_level:g}%" for result in named.values()})
    name_axes(ax, f"Path coefficient with {' or '.join(levels)} interval")
    if isinstance(results, Mapping):
        legend(ax, handles)
    return ax


def weight_comparison(models: Mapping[Any, PathModel], *, ax: "Axes | None" = None) -> "Axes":
    """Plot one model's normalized weights against another's, with a band of 0.05.

    Single items, whose weight is always 1, are left out.

    Parameters
    ----------
    models : dict
        Two fitted models by name, for the x and the y axis.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, PLSPathModel, datasets, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> pls = PLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> opls = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> ax = plot.weight_comparison({"PLS": pls, "OPLS": opls})
    """
    (x_name, first), (y_name, second) = two_models(models)
    x = _block_weights(fit_of(first))
    y = _block_weights(fit_of(second))
    weights = side_by_side({"x": x, "y": y}).dropna()
    if weights.empty:
        raise ValueError(
            "The two models share no block of several items, so there are no weights to compare."
        )
    ax = axes(ax, 6.2, 4.4)
    handles = {}
    for number, (latent, block) in enumerate(weights.groupby(level="latent", sort=False)):
        (handles[latent],) = ax.plot(block["x"], block["y"], **series_style(number))
    limits = np.array([weights.min(axis=None) - _BAND, weights.max(axis=None) + _BAND])
    guide: dict[str, Any] = {"color": "0.5", "linewidth": 0.7, "zorder": 0}
    (handles["Equal weights"],) = ax.plot(limits, limits, "-", **guide)
    for shift in (-_BAND, _BAND):
        (handles[f"Within {_BAND}"],) = ax.plot(limits, limits + shift, "--", **guide)
    ax.set(xlim=limits, ylim=limits, aspect="equal")
    name_axes(ax, f"{x_name} weight", f"{y_name} weight")
    legend(ax, handles)
    return ax


def correlation_heatmap(
    estimator: PathModel | CorrelationTransformer, *, ax: "Axes | None" = None
) -> "Axes":
    """Show the indicators' correlations, with each block outlined.

    Parameters
    ----------
    estimator : estimator
        A fitted path model or correlation transformer.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import PolychoricCorrelation, datasets, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> ax = plot.correlation_heatmap(PolychoricCorrelation().fit(survey.data))
    """
    if isinstance(estimator, CorrelationTransformer):
        check_is_fitted(estimator)
        matrix = estimator.correlation_
        names = list(estimator.categories_)
        blocks = []
    else:
        fit = fit_of(estimator)
        matrix = fit.correlation
        names = fit.items
        blocks = list(compress(fit.structure.item_blocks, ~fit.structure.higher))
    size = min(9, 700 / len(names))
    labels = max(2 * half_size(printable(name), size)[0] for name in names) / 72  # In inches.
    side = float(np.clip(2 + 0.17 * len(names), 4, 13.5) + min(labels, 6))
    ax = axes(ax, side + 1, side)
    # Lightness runs one way, since a diverging map loses the sign in greyscale.
    lowest = min(np.floor(10 * matrix.min()) / 10, 0.0)
    image = ax.imshow(matrix, cmap="YlGnBu", vmin=lowest, vmax=1, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, shrink=0.7, label="Correlation")
    name_ticks(ax.xaxis, names, rotation=90, fontsize=size)
    name_ticks(ax.yaxis, names, fontsize=size)
    for block in blocks:
        corners = np.array([block[0] - 0.5, block[-1] + 0.5])
        ax.plot(corners[[0, 1, 1, 0, 0]], corners[[0, 0, 1, 1, 0]], color=INK, linewidth=1.2)
    if len(names) > _MOST_ANNOTATED:
        return ax
    for (row, column), value in np.ndenumerate(matrix):
        colour = "white" if value > (1 + lowest) / 2 else "black"
        ax.text(column, row, f"{value:z.2f}", ha="center", va="center", color=colour, fontsize=7)
    return ax


_DASHES = ("--", "-", "-.", ":")


def simple_slopes(
    result: BootstrapResult,
    source: Hashable,
    target: Hashable,
    *,
    moderator: Hashable,
    at: At | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot an outcome against a predictor at several values of a moderator, with confidence bands.

    Other predictors are at their mean. A quadratic, whose moderator is the source, is one curve.

    Parameters
    ----------
    result : BootstrapResult
        The bootstrap of a model with the interaction.
    source, target, moderator : str
        The predictor, the outcome, and the interaction's other factor.
    at : sequence of float or "groups", optional
        Values of the moderator in standard deviations. By default its groups if it is nominal or
        has two values, and else -1, 0 and 1.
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
    >>> terms = {"eta2": [("xi2", "xi3")]}
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks, interactions=terms)
    >>> result = bootstrap(model, survey.data, n_resamples=50, random_state=0)
    >>> ax = plot.simple_slopes(result, "xi2", "eta2", moderator="xi3")
    """
    if not isinstance(result, BootstrapResult):
        raise TypeError(
            "result must be what bootstrap(model, X) returned, as that gives the bands."
        )
    lines = result._lines(source, target, moderator, at, SLOPE_RANGE)
    named = {"" if moderator == source else f"{moderator}: {k}": line for k, line in lines.items()}
    shown = observed_range(result._subject(), source)
    return draw_slopes(axes(ax, 6.4, 4), named, source, target, result.confidence_level, shown)


def observed_range(fit: Fit, latent: Hashable) -> tuple[float, float]:
    """Return the lowest and the highest value at which to plot a variable, in standard deviations.

    They are the ends of `SLOPE_RANGE`. For a single continuous column, such as age, they are
    narrowed to its observed minimum and maximum.
    """
    lowest, highest = SLOPE_RANGE[[0, -1]]
    items = fit.structure.item_blocks[fit.latents.index(latent)]
    statistics = fit.of_answers
    is_continuous = statistics.codebook.sizes == 0
    if len(items) == 1 and is_continuous[item := items[0]] and statistics.profile is not None:
        ends = statistics.profile.numbers[is_continuous[:item].sum(), :2]
        ends = (ends - statistics.margins.mean[item]) / statistics.margins.std[item]
        lowest, highest = np.clip(ends, lowest, highest)
    return lowest, highest


def draw_slopes(
    ax: "Axes",
    lines: Mapping[str, pd.DataFrame],
    source: Hashable,
    target: Hashable,
    level: float,
    shown: tuple[float, float] = (-2, 2),
) -> "Axes":
    """Draw each simple regression line with its confidence band on ``ax``, and return ``ax``.

    ``lines`` maps each legend entry to a table of ``estimate``, ``ci_lower`` and ``ci_upper`` at
    the points of `SLOPE_RANGE`. ``shown`` is the range of x to draw, and ``level`` the bands'
    confidence level.
    """
    x = np.clip(SLOPE_RANGE, *shown)
    handles = {}
    for number, (name, line) in enumerate(lines.items()):
        colour = series_style(number)["color"]
        estimate, lower, upper = (
            np.interp(x, SLOPE_RANGE, line[column])
            for column in ("estimate", "ci_lower", "ci_upper")
        )
        ax.fill_between(x, lower, upper, color=colour, alpha=0.15, linewidth=0)
        (handles[name],) = ax.plot(x, estimate, _DASHES[number % len(_DASHES)], color=colour)
    ax.set_xticks(range(-2, 3))
    ax.set_xlim(shown)
    name_axes(ax, f"{source} (SD)", f"{target} (SD), with {100 * level:g}% band")
    if any(lines):  # A quadratic's one curve has no name.
        legend(ax, handles)
    return ax


def _block_weights(fit: Fit) -> pd.Series:
    """Return the normalized outer weights of the blocks that have more than one indicator."""
    structure = fit.structure
    in_larger_block = ((structure.sizes > 1) & ~structure.nominal)[structure.owner]
    return fit.by_indicator(fit.by_column.normalized_weights)[in_larger_block]
