"""The shares of an item's answers, before and after a change."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analyses.what_if.result import WhatIf
from .._messages.lists import listing, with_match
from .._report.diagram.canvas import INK
from ._style import GRID, axes, legend, name_axes, name_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BAR = 0.38  # Of the room for one category.
_LONG_LABELS = 50  # Characters in all, from which they are slanted.


def answer_shares(result: WhatIf, indicator: Hashable, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the share of each answer before and after a change, with the change's interval.

    Parameters
    ----------
    result : WhatIf
        What `skopls.what_if` returned, under polychoric correlations.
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
    places = np.arange(len(shares))

    ax = axes(ax, 7, 3.8)
    style: dict[str, Any] = {"width": _BAR, "edgecolor": INK, "linewidth": 0.5}
    handles: dict[str, Any] = {
        "Before": ax.bar(places - _BAR / 2, shares["before"], color="#dcebf7", **style),
        "After": ax.bar(places + _BAR / 2, shares["after"], color="#56B4E9", **style),
    }
    lower, upper = (shares["before"] + shares[end] for end in ("ci_lower", "ci_upper"))
    interval = f"{100 * result.confidence_level:g}% CI of the change"
    handles[interval] = ax.vlines(places + _BAR / 2, lower.clip(0), upper, color=INK, linewidth=1.2)
    is_long = sum(len(str(category)) for category in categories) > _LONG_LABELS
    name_ticks(ax.xaxis, categories, **({"rotation": 30, "ha": "right"} if is_long else {}))
    ax.grid(axis="y", color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    name_axes(ax, str(indicator), "Respondents (%)")
    legend(ax, handles)
    return ax
