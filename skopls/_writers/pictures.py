"""Render a report's plots with matplotlib, once each, as PNG and as SVG."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._messages.lists import listing, with_matches
from .._messages.message import either, say
from .._optional import require
from .cells import text_width
from .document import Plot

DEFAULT_FONT = "DejaVu Sans"  # It comes with matplotlib, and covers Latin, Greek and Cyrillic.
_DPI = 300  # What journals ask for.
_PLOT_WIDTH = 6.2  # In inches: the width of the text on a page with margins of one inch.
_TALLEST_PLOT = 7.5  # In inches, which leaves room for a caption on that page.
_MOST_PIXELS = 4000  # Along one side, which is all that a page can show.
# Text stays text in SVG, and a fixed salt makes the identifiers the same in every run.
_SVG_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "skopls"}
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


@dataclass(frozen=True)
class Picture:
    """A plot that is drawn when it is first needed, and then kept for every output format."""

    plot: Plot
    font: str | None = None

    @cached_property
    def figure(self) -> Any:
        """The matplotlib figure, which needs no display."""
        size = _PLOT_WIDTH, min(self.plot.height, _TALLEST_PLOT)
        with self._report_style():
            figure = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
            self.plot.draw(figure.add_subplot())
        return figure

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height in points."""
        width, height = self.figure.get_size_inches() * 72
        return width, height

    @cached_property
    def png(self) -> bytes:
        """The content of a PNG file."""
        dpi = min(_DPI, int(_MOST_PIXELS * 72 / max(self.size)) + 1)
        return self.rendered(format="png", dpi=dpi, facecolor="white")

    @cached_property
    def svg(self) -> str:
        """The ``<svg>`` element. The viewer sets its text, so no glyph can be missing."""
        content = self.rendered(format="svg", metadata=_NO_METADATA).decode()
        return content[content.index("<svg") :]

    def missing_glyphs(self) -> set[str]:
        """Return the characters of the figure's texts that its fonts cannot show in a PNG."""
        fonts = require("matplotlib.font_manager", "plot")
        faces = [fonts.get_font(_font_file(family)) for family in font_families(self.font)]
        texts = self.figure.findobj(require("matplotlib.text", "plot").Text)
        characters = {c for text in texts for c in text.get_text() if not c.isascii()}
        return {
            character
            for character in characters
            if text_width(character) and not any(f.get_char_index(ord(character)) for f in faces)
        }

    def rendered(self, **options: Any) -> bytes:
        """Return the content of the file that ``savefig`` writes with these options."""
        file = io.BytesIO()
        with self._report_style():
            self.figure.savefig(file, **options)
        return file.getvalue()

    @contextmanager
    def _report_style(self) -> Iterator[None]:
        """Use matplotlib's default style, so that a report does not depend on the user's."""
        require("matplotlib", "plot")
        style = _SVG_SETTINGS | {"font.family": [*font_families(self.font), "sans-serif"]}
        with (
            require("matplotlib.style", "plot").context(["default", style]),
            warnings.catch_warnings(),
        ):
            # matplotlib warns of each glyph apart. `describe_missing_glyphs` names them together.
            warnings.filterwarnings("ignore", "Glyph .* missing from|.* does not support .* native")
            yield


def font_families(font: str | None) -> list[str]:
    """Return the fonts in which to look for each glyph: the user's, and then the default."""
    return [DEFAULT_FONT] if font is None else [font, DEFAULT_FONT]


def check_font(font: Any) -> None:
    """Raise TypeError or ValueError unless ``font`` is None or the name of an installed font."""
    if font is None:
        return
    if not isinstance(font, str):
        raise TypeError(f'font must be the name of a font, such as "Arial"; got {font!r}.')
    installed = require("matplotlib.font_manager", "plot").get_font_names()
    if font.casefold() not in map(str.casefold, installed):
        raise ValueError(
            f"font names {with_matches([font], installed)}, which is not among the fonts that "
            "matplotlib has found on this computer. Choose an installed font."
        )


def _font_file(family: str) -> Any:
    fonts = require("matplotlib.font_manager", "plot")
    return fonts.findfont(fonts.FontProperties(family=[family], style="normal", weight="normal"))


def describe_missing_glyphs(pictures: Iterable[Picture]) -> list[str]:
    """Return one warning that names the characters which the pictures' fonts lack, or []."""
    missing = sorted({glyph for picture in pictures for glyph in picture.missing_glyphs()})
    if not missing:
        return []
    remedy = either(
        'Name an installed font that has them, as in report(..., diagram={"font": "Noto Sans"})',
        'Under [diagram], name an installed font that has them, as in font = "Noto Sans"',
    )
    return [say("The figures' font lacks {}, so they show boxes. {}.", listing(missing), remedy)]
