"""Write one result in several formats, from a document that is built and drawn only once."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any, Literal, Protocol, TypeAlias

import pandas as pd

from .._optional import require
from .document import DIAGRAM_KEY, DIAGRAM_TITLE, Document, Plot
from .excel import as_workbook
from .html import as_page
from .latex import as_latex
from .outline import NumberedFigure, Outline, anchor_of, outline
from .pictures import describe_missing_glyphs

File: TypeAlias = str | os.PathLike[str]
# The width in points that the diagram aims at. With its margins it then fits a page's text.
_DIAGRAM_WIDTH = 420


class Exportable(Protocol):
    """The methods of a result that supply its content."""

    def _exported(self) -> "Exportable": ...
    def _report(self) -> Document: ...
    def _diagram(self) -> Callable[..., Any] | None: ...
    def _tables(self) -> Mapping[str, pd.DataFrame]: ...


class Export:
    """A result's document and pictures, shared between the formats that it is written in.

    Parameters
    ----------
    result : Result
        The result to write.
    pictures : bool, default=True
        Whether HTML and Word get the path diagram and the plots.
    """

    def __init__(self, result: Exportable, *, pictures: bool = True) -> None:
        self._result = result._exported()
        self._has_pictures = pictures
        self._has_warned = False

    @cached_property
    def outline(self) -> Outline:
        """The numbered tables and figures. No picture is drawn until a format asks for it."""
        document = self._result._report()
        plots = list(document.plots) if self._has_pictures else []
        if self._has_pictures and (draw := self._result._diagram()):
            draw = partial(draw, page=_DIAGRAM_WIDTH)
            plots.insert(0, Plot(DIAGRAM_TITLE, "", draw, key=DIAGRAM_KEY, placement="front"))
        return outline(replace(document, plots=plots))

    def html(self) -> str:
        """Return a self-contained HTML page, with the diagram as SVG and the plots as PNG.

        Warn if the font of a PNG plot lacks some of its characters.
        """
        self._check_glyphs(f for f in self.outline.figures if f.source.key != DIAGRAM_KEY)
        return as_page(self.outline)

    def latex(self) -> str:
        """Return the LaTeX of the text and the tables, without figures."""
        return as_latex(self.outline.without_figures())

    def write_latex(self, path: File) -> None:
        """Write the LaTeX, and each of its figures as a PNG file beside it."""
        file = Path(path).expanduser()
        self._check_glyphs(self.outline.figures)
        for figure in self.outline.figures:
            file.with_name(f"{file.stem}-{anchor_of(figure)}.png").write_bytes(figure.picture.png)
        file.write_text(as_latex(self.outline, f"{file.stem}-"), encoding="utf-8")

    def write_docx(self, path: File | IO[bytes]) -> None:
        """Write a Word document."""
        require("docx", "report")
        from .word.document import as_docx  # It imports python-docx.

        self._check_glyphs(self.outline.figures)
        _write_bytes(as_docx(self.outline), path)

    def write_xlsx(self, path: File | IO[bytes]) -> None:
        """Write an Excel workbook."""
        _write_bytes(as_workbook(self.outline.without_figures(), self._result._tables()), path)

    def diagram(self, file_format: Literal["png", "svg", "pdf"]) -> bytes:
        """Return the path diagram alone, as the content of a file in ``file_format``.

        The result must have a diagram. For PNG and PDF, warn if the font lacks characters of any
        figure.
        """
        (figure,) = (f for f in self.outline.figures if f.source.key == DIAGRAM_KEY)
        if file_format == "svg":
            return figure.picture.svg.encode()
        self._check_glyphs(self.outline.figures)
        return figure.picture.png if file_format == "png" else figure.picture.rendered(format="pdf")

    def _check_glyphs(self, figures: Iterable[NumberedFigure]) -> None:
        """Warn, once for all formats, of characters that the PNG pictures cannot show."""
        if not self._has_warned:
            for message in describe_missing_glyphs(figure.picture for figure in figures):
                warnings.warn(message, UserWarning, stacklevel=4)
                self._has_warned = True


def _write_bytes(content: bytes, path: File | IO[bytes]) -> None:
    if isinstance(path, str | os.PathLike):
        Path(path).expanduser().write_bytes(content)
    else:
        path.write(content)
