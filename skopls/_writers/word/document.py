"""Write the parts of a Word report in the order of a manuscript, with live cross-references."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from docx.enum.section import WD_ORIENT
from docx.shared import Pt

from ..cells import one_line, printable, prose
from ..document import ALERTS_TITLE
from ..outline import Chapter, Numbered, NumberedFigure, NumberedTable, Outline
from .styles import (
    TABLE_NOTE,
    TEXT_WIDTH,
    TURNED_WIDTH,
    add_field,
    element,
    new_file,
)
from .tables import add_table, fit_to_page

# Lengths in points.
_HANGING = 24  # The indent of a reference after its first line.
_CAPTION = 90  # The height of a figure's caption, with the spaces about it and the picture.
# A picture is reduced this far before its page is turned. The smallest text is then 6 points.
_UPRIGHT_SCALE = 0.75
_LEGIBLE_SCALE = 0.6  # Below it, that text is under 5 points, and a note says so.
_LONGEST_TITLE = 255  # The characters that Word allows in the file's properties.


def as_docx(outline: Outline) -> bytes:
    """Return the report as the content of a ``.docx`` file."""
    document = outline.document
    writer = _WordWriter(outline)
    writer.file.add_heading(printable(document.title), level=0)
    writer.add_list(ALERTS_TITLE, document.alerts)
    for text in filter(None, (document.subtitle, *document.findings)):
        writer.add_paragraph(text)
    # The paragraphs have stated the hypotheses, so the diagram has the first claim on the page.
    writer.add_chapter(replace(outline.front, tables=[]), heading="")
    writer.add_chapter(replace(outline.front, figures=[]), heading="")
    if document.methods:
        writer.add_chapter(Chapter("Methods", [document.methods]), "Methods")
    for chapter in outline.chapters:
        writer.add_chapter(chapter, chapter.title or "Results")
    if references := document.references:
        writer.add_heading("References")
        for reference in references:
            layout = writer.add_paragraph(reference).paragraph_format
            layout.left_indent = Pt(_HANGING)
            layout.first_line_indent = Pt(-_HANGING)
    writer.add_list("Notes", document.other_notes)
    if outline.appendix.tables or outline.appendix.figures:
        writer.add_chapter(outline.appendix, outline.appendix.title)
    content = io.BytesIO()
    writer.file.save(content)
    return content.getvalue()


def _bookmark_of(item: Numbered) -> str:
    """Return the name of the bookmark on an item's number. The underscore hides it in Word."""
    return f"_Ref{item.kind}{item.number}"


class _WordWriter:
    """A writer that appends content to a Word file, on landscape pages where it is too wide."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.file = new_file(one_line(outline.document.title)[:_LONGEST_TITLE])
        self.is_turned = False
        self.n_bookmarks = 0

    def add_heading(self, title: str, *, turned: bool = False) -> None:
        self._turn_page(turned)
        self.file.add_heading(printable(title))

    def add_paragraph(self, text: str, chapter: str = "", style: str | None = None) -> Any:
        paragraph = self.file.add_paragraph(style=style)
        self._add_text(paragraph, text, chapter)
        return paragraph

    def add_list(self, title: str, entries: Sequence[str]) -> None:
        if entries:
            self.add_heading(title)
        for entry in entries:
            self.add_paragraph(entry, style="List Bullet")

    def add_chapter(self, chapter: Chapter, heading: str) -> None:
        if heading:
            # A heading without text stays on the page of its first table.
            starts_wide = any(fit_to_page(table.cells).page for table in chapter.tables[:1])
            self.add_heading(heading, turned=starts_wide and not chapter.paragraphs)
        for text in chapter.paragraphs:
            self.add_paragraph(text, chapter.title)
        for table in chapter.tables:
            self._add_table(table)
        for figure in chapter.figures:
            self._add_figure(figure)

    def _add_text(self, paragraph: Any, text: str, chapter: str) -> None:
        for span in self.outline.spans(text, chapter):
            if span.target:
                add_field(
                    paragraph, rf"REF {_bookmark_of(span.target)} \h \* CHARFORMAT", span.text
                )
            else:
                paragraph.add_run(prose(span.text)).italic = span.italic or None

    def _add_caption(self, item: Numbered) -> None:
        """Write the number in bold, as a field that can be cited, and the title in italics."""
        caption = self.file.add_paragraph(style="Caption")
        caption.add_run(f"{item.kind} ")
        self.n_bookmarks += 1
        bookmark = str(self.n_bookmarks)
        caption._p.append(element("bookmarkStart", id=bookmark, name=_bookmark_of(item)))
        prefix, position = item.number
        caption.add_run(prefix)
        # The appendix counts in a sequence of its own.
        add_field(caption, rf"SEQ {item.kind}{prefix} \* ARABIC", str(position))
        caption._p.append(element("bookmarkEnd", id=bookmark))
        for run in caption.runs:
            run.bold = True
        caption.add_run(f"\n{prose(item.source.title)}").italic = True

    def _add_table(self, table: NumberedTable) -> None:
        page, pieces = fit_to_page(table.cells)
        footnote = pieces[-1].footnote
        self._turn_page(page > 0)
        self._add_caption(table)
        for piece in pieces:
            if piece is not pieces[0]:
                caption = self.file.add_paragraph(style="Caption")
                caption.add_run(f"Table {table.number} (continued)").bold = True
            add_table(self.file, piece, page, has_note=piece is pieces[-1] and bool(footnote))
        if footnote:
            self._add_note(footnote, table.source.chapter)

    def _add_note(self, text: str, chapter: str = "") -> None:
        note = self.file.add_paragraph(style=TABLE_NOTE)
        note.add_run("Note. ").italic = True
        self._add_text(note, text, chapter)

    def _add_figure(self, figure: NumberedFigure) -> None:
        """Add a figure with its caption, reduced if need be to fit a portrait or landscape page.

        A note follows if the reduction makes its text hard to read.
        """
        width, height = figure.picture.size
        upright = min(TEXT_WIDTH / width, (TURNED_WIDTH - _CAPTION) / height, 1)
        turned = min(TURNED_WIDTH / width, (TEXT_WIDTH - _CAPTION) / height, 1)
        self._turn_page(upright < min(_UPRIGHT_SCALE, turned))
        scale = turned if self.is_turned else upright
        self._add_caption(figure)
        shape = self.file.add_picture(io.BytesIO(figure.picture.png), width=Pt(scale * width))
        shape._inline.docPr.set("descr", one_line(figure.source.title))
        if scale < _LEGIBLE_SCALE:
            self._add_note(
                f"The figure is reduced to {scale:.0%} to fit the page. The HTML report has it in "
                "a form that can be enlarged."
            )

    def _turn_page(self, turned: bool) -> None:
        """Start a section of landscape pages if ``turned``, or else portrait, unless in one."""
        if turned != self.is_turned:
            section = self.file.add_section()
            section.orientation = WD_ORIENT.LANDSCAPE if turned else WD_ORIENT.PORTRAIT
            section.page_width, section.page_height = section.page_height, section.page_width
            self.is_turned = turned
