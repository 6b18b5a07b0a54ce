"""The style of all plots. Series differ in shape and lightness, and never in hue alone."""

import textwrap
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .._estimators.access import check_path_model
from .._estimators.path_model import PathModel
from .._optional import require
from .._writers.cells import printable
from .._writers.diagram.canvas import INK, PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GRID = "#d9d9d9"
_COLOURS = ("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7")
_X_LABEL, _Y_LABEL = 60, 38  # The characters that fit along each axis of a report's plot.
_MARKERS = "os^Dv<>PX*h"


def axes(ax: "Axes | None", width: float, height: float) -> "Axes":
    """Return the Axes given, or a new one of this size in inches."""
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def series_style(number: int) -> dict[str, Any]:
    """Return the ``plot`` keywords for series ``number``: a marker, a colour, and no line.

    The colours are Okabe and Ito's, which colour-blind readers can tell apart.
    """
    return {
        "marker": _MARKERS[number % len(_MARKERS)],
        "color": _COLOURS[number % len(_COLOURS)],
        "markeredgecolor": INK,
        "markeredgewidth": 0.5,
        "linestyle": "none",
    }


def name_ticks(axis: Any, names: Iterable[Any], **style: Any) -> None:
    """Label the ticks at 0, 1, ... with the user's names, which are never read as mathematics."""
    texts = list(map(printable, names))
    axis.set_ticks(range(len(texts)), texts, **PLAIN, **style)


def name_axes(ax: "Axes", x: str, y: str = "") -> None:
    """Label the x and the y axis with plain text, and hide the top and the right spine."""
    ax.set_xlabel(textwrap.fill(printable(x), _X_LABEL), **PLAIN)
    ax.set_ylabel(textwrap.fill(printable(y), _Y_LABEL), **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: "Axes", handles: Mapping[Any, Any]) -> None:
    """Add a legend beside the plot, with its names as plain text."""
    box = ax.legend(
        handles.values(), map(printable, handles), loc="upper left", bbox_to_anchor=(1.01, 1)
    )
    box.set_frame_on(False)
    for text in box.get_texts():
        text.set(**PLAIN)


def two_models(models: Any) -> list[tuple[Hashable, PathModel]]:
    """Return the (name, model) pairs of ``models``; raise unless it is a dict of two models."""
    if not isinstance(models, Mapping) or len(models) != 2:
        raise ValueError("models must hold two fitted models, such as {'PLS': pls, 'OPLS': opls}.")
    for name, model in models.items():
        check_path_model(model, f"models[{name!r}]")
    return list(models.items())
