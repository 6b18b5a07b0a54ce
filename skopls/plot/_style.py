"""The style of all plots. Series differ in shape and lightness, and never in hue alone."""

import textwrap
from collections.abc import Hashable, Iterable, Mapping, Sequence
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
# For the names of rows and in a legend: the characters in a line, beyond which they squeeze the
# plot, and the lines that fit beside it.
_ROWS_ROOM, _LEGEND_ROOM = (32, 45), (22, 14)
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


def _wrapped(names: Iterable[Any], width: int, n_lines: int) -> list[str]:
    """Return names wrapped at ``width``, or as much wider as keeps them within ``n_lines``."""
    texts = list(map(printable, names))
    lines_each = max(n_lines // max(len(texts), 1), 1)
    while any(len(textwrap.wrap(text, width)) > lines_each for text in texts):
        width += 1
    return [textwrap.fill(text, width) for text in texts]


def wrap_rows(names: Iterable[Any]) -> tuple[list[str], int]:
    """Return the rows' names, wrapped to leave the plot room, and the most lines that one takes."""
    texts = _wrapped(names, *_ROWS_ROOM)
    return texts, 1 + max((text.count("\n") for text in texts), default=0)


def name_rows(ax: "Axes", texts: Sequence[str], **style: Any) -> None:
    """Label the rows at 0, 1, ... with the plain texts that `wrap_rows` returned."""
    ax.set_yticks(range(len(texts)), texts, **PLAIN, **style)


def name_axes(ax: "Axes", x: str, y: str = "") -> None:
    """Label the x and the y axis with plain text, and hide the top and the right spine."""
    ax.set_xlabel(textwrap.fill(printable(x), _X_LABEL), **PLAIN)
    ax.set_ylabel(textwrap.fill(printable(y), _Y_LABEL), **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: "Axes", handles: Mapping[Any, Any]) -> None:
    """Add a legend beside the plot, with its names as plain text."""
    names = _wrapped(handles, *_LEGEND_ROOM)
    box = ax.legend(handles.values(), names, loc="upper left", bbox_to_anchor=(1.01, 1))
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
