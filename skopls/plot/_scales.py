"""Plots of the ordinal side of a model: thresholds, categories and scores."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.prediction.categories import mirrored_thresholds
from .._estimators.access import fit_of
from .._estimators.base import Data
from .._estimators.path_model import PathModel
from .._messages.lists import listing, with_match
from .._optional import require
from .._writers.cells import printable
from .._writers.diagram.canvas import PLAIN
from ._style import GRID, axes, legend, name_axes, name_ticks, two_models

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def thresholds(model: PathModel, latent: Hashable, *, ax: "Axes | None" = None) -> "Axes":
    """Show how a latent variable and each of its items are cut into categories.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        A fitted model.
    latent : str
        A latent variable that has ordinal categories.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> ax = plot.thresholds(model, "eta1")
    """
    fit = fit_of(model)
    scale = _scale_of(model, latent)
    position = fit.latents.index(latent)
    if fit.structure.nominal[position]:
        raise ValueError(
            f"{latent!r} is two groups, which no thresholds cut. Choose a rated block."
        )
    block = fit.blocks[position]
    items = fit.structure.item_blocks[position]
    sizes = fit.of_answers.codebook.sizes[items]
    by_item = mirrored_thresholds(block.margins.thresholds, sizes, block.weights)
    rows = []  # The name, the inner thresholds and the categories of each bar.
    for item, size, inner, weight in zip(items, sizes, by_item, block.weights, strict=True):
        name = f"{fit.items[item]} (mirrored)" if weight < 0 else fit.items[item]
        if latent not in fit.category_anchors:
            rows.append((name, inner[1 : len(scale)], scale))
        elif size:  # The items have scales of their own, and a continuous one has no thresholds.
            categories = list(fit.of_answers.scales[item].categories)
            rows.append((name, inner[1:size], categories[::-1] if weight < 0 else categories))
    rows.append((latent, fit.latent_thresholds()[latent], scale))
    names, thresholds, scales = zip(*rows, strict=True)
    edge = max(np.abs(thresholds[-1]).max() + 0.4, 4.0)
    ax = _bands(ax, names, [np.array([-edge, *row, edge]) for row in thresholds], list(scales))
    ax.axhline(len(names) - 1.5, color="0.3", linewidth=0.7)
    ax.get_yticklabels()[-1].set_fontweight("bold")
    name_axes(ax, "Underlying standard normal scale")
    return ax


def category_distribution(model: PathModel, X: Data, *, ax: "Axes | None" = None) -> "Axes":
    """Show the share of respondents in each predicted category of each latent variable.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        A fitted model.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> ax = plot.category_distribution(model, survey.data)
    """
    fit_of(model)
    categories = model.predict(X, as_frame=True).select_dtypes("category")
    if categories.empty:
        raise ValueError(
            "No latent variable has a common ordinal scale, so there are no categories to plot."
        )
    counts = [column.value_counts(sort=False) for _, column in categories.items()]
    edges = [100 * np.cumsum([0, *count]) / max(count.sum(), 1) for count in counts]
    ax = _bands(ax, categories.columns, edges, [count.index.tolist() for count in counts])
    name_axes(ax, "Respondents (%)")
    return ax


def score_comparison(
    models: Mapping[Any, PathModel], X: Data, latent: Hashable, *, ax: "Axes | None" = None
) -> "Axes":
    """Plot one model's scores on a latent variable against another model's categories.

    Parameters
    ----------
    models : dict
        Two fitted models by name: the first gives the scores, and the second the categories.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    latent : str
        A latent variable of both models.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The plot. Points are spread within their category, so that equal ones show.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, PLSPathModel, datasets, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> pls = PLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> opls = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> ax = plot.score_comparison({"PLS": pls, "OPLS": opls}, survey.data, "eta1")
    """
    (x_name, first), (y_name, second) = two_models(models)
    scale = _scale_of(second, latent)
    scores = np.asarray(first.transform(X))[:, _position_of(first, latent)]
    codes = pd.Categorical(second.predict(X, as_frame=True)[latent]).codes
    spread = np.random.default_rng(0).uniform(-0.22, 0.22, len(codes))
    ax = axes(ax, 5.2, 4)
    ax.scatter(scores, np.where(codes < 0, np.nan, codes + spread), 12, "#0072B2", alpha=0.5, lw=0)
    name_ticks(ax.yaxis, scale)
    ax.grid(axis="y", color=GRID, linewidth=0.5)
    ax.set(axisbelow=True, ylim=(-0.5, len(scale) - 0.5))
    name_axes(ax, f"{latent}: {x_name} score", f"{y_name} category")
    return ax


def _position_of(model: PathModel, latent: Hashable) -> int:
    """Return a latent variable's index in the model, or raise ValueError if the name is unknown."""
    latents = fit_of(model).latents
    if latent not in latents:
        raise ValueError(
            f"The model has no latent variable {with_match(latent, latents)}. It has "
            f"{listing(latents)}."
        )
    return latents.index(latent)


def _scale_of(model: PathModel, latent: Hashable) -> list[Any]:
    """Return a latent variable's ordered categories, or raise an error if it has none."""
    _position_of(model, latent)
    fit = fit_of(model)
    _ = fit.of_answers  # It raises an error for a fit to a correlation matrix.
    if latent not in fit.latent_scales:
        raise ValueError(
            f"The items of {latent!r} share no ordinal scale, so it has no categories. Choose one "
            f"of {listing(fit.latent_scales)}."
        )
    return fit.latent_scales[latent]


def _bands(
    ax: "Axes | None", names: Sequence[Any], edges: list[Floats], scales: list[list[Any]]
) -> "Axes":
    """Draw a stacked horizontal bar for each name, cut at its ``edges`` and shaded by category.

    Return the Axes, which is new if ``ax`` is None. ``scales`` lists each bar's categories, and a
    legend is added if all bars have the same.
    """
    common = all(scale == scales[0] for scale in scales)
    legend_height = 0.6 + 0.22 * len(scales[0]) if common else 0
    ax = axes(ax, 7.5, max(0.9 + 0.36 * len(names), legend_height))
    colours = require("matplotlib", "plot").colormaps["Blues"]
    span = edges[0][-1] - edges[0][0]
    for row, (thresholds, scale) in enumerate(zip(edges, scales, strict=True)):
        shades = np.linspace(0.08, 1, len(scale))
        widths = np.diff(thresholds)
        style = {"color": colours(shades), "edgecolor": "0.25", "linewidth": 0.5}
        bars = ax.barh(row, widths, 0.7, thresholds[:-1], **style)
        # Ten shades are hard to match to a legend, so a band is also named where there is room.
        for category, start, width, shade in zip(scale, thresholds, widths, shades, strict=False):
            text = printable(category)
            if width > span * 0.015 * (len(text) + 0.6):
                colour = "white" if shade > 0.6 else "black"
                centred = {"ha": "center", "va": "center", "fontsize": 8, **PLAIN}
                ax.text(start + width / 2, row, text, color=colour, **centred)
    if common:
        legend(ax, dict(zip(scales[0], bars, strict=True)))
    ax.set(xlim=edges[0][[0, -1]], ylim=(len(names) - 0.5, -0.5))
    name_ticks(ax.yaxis, names)
    return ax
