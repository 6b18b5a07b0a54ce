"""The parts of a Word report, in the order of a manuscript."""

import os
from collections.abc import Iterator, Sequence
from itertools import count, groupby
from typing import IO, Any

from docx.enum.section import WD_ORIENT
from docx.image.image import Image
from docx.shared import Length, Pt

from ..cells import Cells, one_line, printable, prose, tables_of
from ..diagram.canvas import plot_as_png
from ..document import ALERTS_TITLE, DIAGRAM_TITLE, Document
from .styles import TABLE_NOTE, TEXT_WIDTH, add_field, new_file
from .tables import add_table, in_pieces

# In points.
DIAGRAM_WIDTH = TEXT_WIDTH - 30  # To aim at, which leaves room for the drawing's own margins.
_MARGIN = 72
_HANGING = 24  # The indent of a reference after its first line.
_CAPTION = 90  # With the spaces about it and the picture.
_LARGEST_PAGE = 22 * 72  # Word allows no more.
_LONGEST_TITLE = 255  # Characters, among the file's properties.


def write_document(document: Document, picture: IO[bytes] | None, path: Any) -> None:
    """Write the methods, the diagram, the tables by chapter, the references and the notes."""
    file = new_file(one_line(document.title)[:_LONGEST_TITLE])
    file.add_heading(printable(document.title), level=0)
    _add_list(file, ALERTS_TITLE, document.alerts)
    for text in (document.subtitle, *document.findings):
        file.add_paragraph(prose(text))
    if document.methods:
        file.add_heading("Methods")
        file.add_paragraph(prose(document.methods))
    figures = count(1)
    if picture is not None:
        _add_diagram(file, figures, picture)
    numbers = count(1)
    for chapter, tables in groupby(tables_of(document), lambda cells: cells.section.chapter):
        file.add_heading(chapter or "Results")
        for text in document.leads.get(chapter, ()):
            file.add_paragraph(prose(text))
        for cells in tables:
            _add_section(file, next(numbers), cells)
        for plot in document.plots:
            if plot.chapter == chapter:
                _add_figure(file, next(figures), plot.title, plot_as_png(plot))
    if document.references:
        file.add_heading("References")
    for reference in document.references:
        layout = file.add_paragraph(reference).paragraph_format
        layout.left_indent = Pt(_HANGING)
        layout.first_line_indent = Pt(-_HANGING)
    _add_list(file, "Notes", document.other_notes)
    file.save(os.fspath(path) if isinstance(path, os.PathLike) else path)


def _add_list(file: Any, title: str, entries: Sequence[str]) -> None:
    if entries:
        file.add_heading(title)
    for entry in entries:
        file.add_paragraph(prose(entry), "List Bullet")


def _add_caption(file: Any, kind: str, number: int, title: str) -> None:
    """Write the number in bold, as a field that can be cited, and the title in italics below."""
    caption = file.add_paragraph(style="Caption")
    label = caption.add_run(f"{kind} ")
    for run in (label, *add_field(caption, rf"SEQ {kind} \* ARABIC", str(number))):
        run.bold = True
    caption.add_run(f"\n{prose(title)}").italic = True


def _add_figure(file: Any, number: int, title: str, picture: IO[bytes]) -> None:
    _add_caption(file, "Figure", number, title)
    file.add_picture(picture)._inline.docPr.set("descr", one_line(title))


def _add_diagram(file: Any, numbers: Iterator[int], picture: IO[bytes]) -> None:
    """Add the picture at its own size, which keeps its text legible, or on a page apart."""
    image = Image.from_file(picture)
    width = image.width.pt + 2 * _MARGIN
    height = image.height.pt + 2 * _MARGIN + _CAPTION
    if max(width, height) > _LARGEST_PAGE:
        file.add_paragraph(
            "The path diagram is left out, as its text would be too small to read on any page. "
            "The HTML report has it."
        )
        return

    portrait = file.sections[-1].page_width, file.sections[-1].page_height
    is_apart = image.width.pt > TEXT_WIDTH or height > portrait[1].pt
    if is_apart:
        # The page is turned, and grows if that is not enough.
        _start_pages(file, max(Pt(width), portrait[1]), max(Pt(height), portrait[0]))
    _add_figure(file, next(numbers), DIAGRAM_TITLE, picture)
    if is_apart:
        _start_pages(file, *portrait)


def _start_pages(file: Any, width: Length, height: Length) -> None:
    section = file.add_section()
    section.orientation = WD_ORIENT.LANDSCAPE if width > height else WD_ORIENT.PORTRAIT
    section.page_width = width
    section.page_height = height


def _add_section(file: Any, number: int, cells: Cells) -> None:
    """Add a table with its caption and note. A wide one continues in another."""
    pieces = in_pieces(cells)
    _add_caption(file, "Table", number, cells.section.title)
    for piece in pieces:
        if piece is not pieces[0]:
            file.add_paragraph(style="Caption").add_run(f"Table {number} (continued)").bold = True
        add_table(file, piece, has_note=piece is pieces[-1] and bool(cells.footnote))
    if cells.footnote:
        note = file.add_paragraph(style=TABLE_NOTE)
        note.add_run("Note. ").italic = True
        note.add_run(prose(cells.footnote))
