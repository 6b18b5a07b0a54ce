"""What the path diagram is drawn on: the primitives, and a canvas that writes them as SVG."""

from functools import lru_cache
from html import escape
from typing import Any, Protocol

import numpy as np

from ..._core.arrays import Floats
from ..._optional import require
from ..cells import text_width

INK = "#1a1a1a"
_USUAL_ADVANCE = 0.6  # In font sizes, for a character that the measuring font lacks.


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
    fonts = require("matplotlib.font_manager", "plot")
    font = fonts.FontProperties(family="DejaVu Sans", size=1, weight="normal", style="normal")
    if not fonts.get_font(fonts.findfont(font)).get_char_index(ord(character)):
        return _USUAL_ADVANCE * text_width(character)
    measure = require("matplotlib.textpath", "plot").text_to_path.get_text_width_height_descent
    return measure(f"|{character}|", font, False)[0] - measure("||", font, False)[0]


class Canvas(Protocol):
    """What the diagram is drawn on. Lengths are in points, and y runs upward."""

    def text(self, at: Floats, text: str, size: float, *, backed: bool = False) -> None:
        """Write centred plain text, on white if it lies on a line."""

    def shape(self, kind: str, at: Floats, size: Floats, fill: str) -> None:
        """Draw an Ellipse about ``at``, or a Rectangle from it."""

    def arrow(self, curve: Floats, head: float, *, dashed: bool = False) -> None:
        """Draw a quadratic curve (3, 2) with a head of this size; with 0, a line."""


class SvgCanvas:
    """Collects one picture's elements. The browser sets the text, and no plot style reaches it."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.corner = np.array([low[0], high[1]])
        self.size = high - low
        self.elements: list[str] = []

    def svg(self) -> str:
        """Return the picture."""
        width, height = self.size
        return (
            f'<svg width="{width:.0f}pt" height="{height:.0f}pt" viewBox="0 0 {width:.1f} '
            f'{height:.1f}" font-family="DejaVu Sans, Verdana, sans-serif" text-anchor="middle" '
            f'fill="{INK}">\n' + "\n".join(self.elements) + "\n</svg>"
        )

    def text(self, at: Floats, text: str, size: float, *, backed: bool = False) -> None:
        """Write centred plain text, on white if it lies on a line."""
        if backed:
            half = half_size(text, size) + np.array([0.4, 0.2]) * size
            self._add("rect", **self._box(at - half, 2 * half), fill="#fff")
        (x, y), lines = self._place(at), text.split("\n")
        for number, line in enumerate(lines):
            baseline = y + size * (0.35 + 1.2 * (number - (len(lines) - 1) / 2))
            self._add("text", escape(line), x=x, y=baseline, font_size=size)

    def shape(self, kind: str, at: Floats, size: Floats, fill: str) -> None:
        """Draw an Ellipse about ``at``, or a Rectangle from it."""
        if kind == "Ellipse":
            (x, y), (rx, ry) = self._place(at), size / 2
            self._add("ellipse", cx=x, cy=y, rx=rx, ry=ry, fill=fill, stroke=INK)
        else:
            self._add("rect", **self._box(at, size), fill=fill, stroke=INK, stroke_width=0.6)

    def arrow(self, curve: Floats, head: float, *, dashed: bool = False) -> None:
        """Draw a quadratic curve with a head of this size; with 0, a line."""
        start, control, tip = self._place(curve)
        back = 0.6 * head * (control - tip) / max(np.hypot(*(control - tip)), 1e-9)
        wing = 0.4 * back[::-1] * [-1, 1]
        self._add(
            "path",
            d=f"M{_points(start)} Q{_points(control, tip + back)}",
            fill="none",
            stroke=INK,
            stroke_width=1.0 if head > 6 else 0.6,
            stroke_dasharray="4 3" if dashed else "none",
        )
        if head:
            self._add("polygon", points=_points(tip, tip + back + wing, tip + back - wing))

    def _place(self, at: Floats) -> Floats:
        return (at - self.corner) * [1, -1]

    def _box(self, at: Floats, size: Floats) -> dict[str, Any]:
        x, y = self._place(at)
        return {"x": x, "y": y - size[1], "width": size[0], "height": size[1]}

    def _add(self, tag: str, content: str = "", **attributes: Any) -> None:
        texts = {k: v if isinstance(v, str) else f"{v:.1f}" for k, v in attributes.items()}
        shown = " ".join(f'{name}="{text}"' for name, text in texts.items()).replace("_", "-")
        self.elements.append(f"<{tag} {shown}>{content}</{tag}>")


def _points(*points: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
