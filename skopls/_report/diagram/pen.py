"""The drawing primitives of the path diagram, in points."""

import warnings
from functools import lru_cache
from typing import Protocol

import numpy as np

from ..._core.arrays import Floats
from ..._optional import require
from ..cells import text_width

INK = "#1a1a1a"


def half_size(text: str, size: float) -> Floats:
    """Measure a text without drawing it, in a font as wide as any that is likely to be used."""
    require("matplotlib", "plot")
    lines = text.split("\n")
    return np.array([max(sum(map(_advance, line)) for line in lines), 1.2 * len(lines)]) * size / 2


@lru_cache(maxsize=4096)
def _advance(character: str) -> float:
    """Return a character's width, in font sizes."""
    if text_width(character) > 1:  # A Chinese character is a square, whichever font supplies it.
        return 1.0
    font = require("matplotlib.font_manager", "plot").FontProperties(
        family="DejaVu Sans", size=1, weight="normal", style="normal"
    )
    measure = require("matplotlib.textpath", "plot").text_to_path.get_text_width_height_descent
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # A glyph that this font lacks.
        return measure(f"|{character}|", font, False)[0] - measure("||", font, False)[0]


class Pen(Protocol):
    """What the diagram is drawn with. Lengths are in points, and y runs upward."""

    def text(self, at: Floats, text: str, size: float, *, backed: bool = False) -> None:
        """Write centred plain text, on white if it lies on a line."""

    def shape(self, kind: str, at: Floats, size: Floats, fill: str) -> None:
        """Draw an Ellipse about ``at``, or a Rectangle from it."""

    def arrow(self, curve: Floats, head: float, *, dashed: bool = False) -> None:
        """Draw a quadratic curve (3, 2) with a head of this size; with 0, a line."""
