"""Write a report as HTML: a fragment for notebooks, or a page that needs no other file."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from html import escape

from .._messages.message import Weight, weight_of
from .cells import MARK, Cells, TextColumn, prose
from .document import ALERTS_TITLE, DIAGRAM_KEY
from .outline import Chapter, NumberedFigure, NumberedTable, Outline, anchor_of

# The second and third class keep a notebook from reading "$" in names as mathematics.
_CLASSES = "skopls tex2jax_ignore mathjax_ignore"
_STYLE = """
.skopls h2 { font-size: 1.3em; margin: 1.8em 0 0; break-after: avoid; }
.skopls section { overflow-x: auto; break-inside: avoid; margin-top: 1.4em; }
.skopls caption { font-weight: bold; text-align: left; margin-bottom: 0.4em; white-space: nowrap; }
.skopls tbody th { font-weight: normal; }
.skopls table { border-collapse: collapse; border-block: 2px solid; margin: 0;
  font-variant-numeric: tabular-nums; }
.skopls thead { border-bottom: 1px solid; }
.skopls tr { break-inside: avoid; }
.skopls th, .skopls td { padding: 0.15em 0.7em; text-align: right; vertical-align: bottom; }
.skopls td { white-space: nowrap; }
.skopls .label { text-align: left; white-space: normal; }
.skopls .missed { font-weight: bold; color: #b3261e; }
.skopls .missed sup { display: inline-block; width: 0; line-height: 0; }
.skopls small { display: block; margin-top: 0.4em; max-width: 52em; }
.skopls figure { margin: 1.5em 0; break-inside: avoid; }
.skopls figcaption { font-weight: bold; margin-bottom: 0.4em; }
.skopls aside { border-left: 4px solid #b3261e; padding-left: 1em; }
.skopls .action::marker { content: "Act: "; font-weight: bold; color: #b3261e; }
.skopls img { width: 38em; }
.skopls svg, .skopls img { max-width: 100%; height: auto; }
.skopls nav ul { margin: 0.4em 0; }
@media print {
  .skopls { font-size: 9.5pt; }
  .skopls nav { display: none; }
  .skopls section { overflow: visible; }
  .skopls th, .skopls td { padding-inline: 0.45em; }
}
"""
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>body {{ font: 15px/1.4 system-ui, sans-serif; color: #111; background: #fff;
  max-width: 64em; margin: 2em auto; padding: 0 1em; }}</style>
</head>
<body>
{body}
</body>
</html>
"""


def as_page(outline: Outline) -> str:
    """Return the report as a complete HTML page, with a table of contents."""
    title = escape(prose(outline.document.title))
    return _PAGE.format(title=title, body=as_fragment(outline, is_page=True))


def as_fragment(outline: Outline, *, is_page: bool = False) -> str:
    """Return the report as one HTML ``<div>``, whose styles apply only inside it.

    ``is_page`` adds the table of contents, and makes links of the cross-references.
    """
    document = outline.document
    writer = _HtmlWriter(outline, has_links=is_page)
    parts = [f"<h1>{writer.text(document.title)}</h1>"]
    if document.alerts:
        parts.append(
            f"<aside>\n<h2>{ALERTS_TITLE}</h2>\n{writer.bullets(document.alerts)}\n</aside>"
        )
    parts += [f"<p>{writer.text(text)}</p>" for text in (document.subtitle, *document.findings)]
    parts += writer.chapter(outline.front)
    if is_page:
        parts.append(writer.contents())
    if document.other_notes:
        parts.append(f'<h2 id="notes">Notes</h2>\n{writer.bullets(document.other_notes)}')
    if document.methods:
        methods = writer.text(document.methods)
        parts.append(f'<h2 id="methods">Methods, to adapt</h2>\n<p>{methods}</p>')
    for chapter in outline.chapters:
        parts += writer.chapter(chapter)
    if references := document.references:
        parts.append(f'<h2 id="references">References</h2>\n{writer.bullets(references)}')
    parts += writer.chapter(outline.appendix)
    return "\n".join([f'<div class="{_CLASSES}">', f"<style>{_STYLE}</style>", *parts, "</div>"])


@dataclass(frozen=True)
class _HtmlWriter:
    """A writer of HTML for the paragraphs, tables and figures of one outline."""

    outline: Outline
    has_links: bool  # A notebook may show several reports, whose anchors would clash.

    def text(self, text: str, chapter: str = "") -> str:
        """Return a text as escaped HTML, with its italics and references to tables and figures."""
        runs = []
        for span in self.outline.spans(text, chapter):
            run = escape(prose(span.text))
            if span.target and self.has_links:
                run = f'<a href="#{anchor_of(span.target)}">{run}</a>'
            runs.append(f"<i>{run}</i>" if span.italic else run)
        return "".join(runs)

    def chapter(self, chapter: Chapter) -> Iterator[str]:
        """Yield the HTML of a chapter's heading, paragraphs, tables and figures, in that order."""
        if chapter.title and (chapter.paragraphs or chapter.tables or chapter.figures):
            yield f"<h2>{self.text(chapter.title)}</h2>"
        yield from (f"<p>{self.text(text, chapter.title)}</p>" for text in chapter.paragraphs)
        yield from map(self._section, chapter.tables)
        yield from map(self._figure, chapter.figures)

    def bullets(self, notes: Iterable[str]) -> str:
        """Return the notes as an HTML list, in which those that need action are marked."""
        opening = {Weight.NEEDS_ACTION: '<li class="action">'}
        items = (
            f"{opening.get(weight_of(note), '<li>')}{self.text(note)}</li>\n" for note in notes
        )
        return f"<ul>\n{''.join(items)}</ul>"

    def contents(self) -> str:
        """Return the table of contents as HTML, with one line of table links for each chapter.

        A first line links to the notes, the methods and the references.
        """
        document = self.outline.document
        texts = {
            "notes": document.other_notes,
            "methods": document.methods,
            "references": document.references,
        }
        lines = [" · ".join(f'<a href="#{k}">{k.title()}</a>' for k in texts if texts[k])]
        for part in self.outline.parts:
            links = " · ".join(
                f'<a href="#{anchor_of(table)}">{self.text(table.source.title)}</a>'
                for table in part.tables
            )
            lines.append(f"{self.text(part.title)}: {links}" if part.title and links else links)
        items = "".join(f"<li>{line}</li>\n" for line in lines if line)
        return f'<nav aria-label="Contents">\n<h2>Contents</h2>\n<ul>\n{items}</ul>\n</nav>'

    def _figure(self, figure: NumberedFigure) -> str:
        title = self.text(figure.source.title)
        if figure.source.key == DIAGRAM_KEY:
            picture = f'<div role="img" aria-label="Path diagram">{figure.picture.svg}</div>'
        else:
            data = b64encode(figure.picture.png).decode()
            picture = f'<img alt="{title}" src="data:image/png;base64,{data}">'
        caption = f"<figcaption>Figure {figure.number}. {title}</figcaption>"
        return f'<figure id="{anchor_of(figure)}">\n{caption}\n{picture}</figure>'

    def _section(self, table: NumberedTable) -> str:
        """Return the HTML of a table with its caption and note. A wide one scrolls sideways."""
        content = _table(table.cells, f"Table {table.number}. {self.text(table.source.title)}")
        if footnote := table.cells.footnote:
            content += f"<small>{self.text(footnote, table.source.chapter)}</small>\n"
        return f'<section id="{anchor_of(table)}">\n{content}</section>'


def _table(cells: Cells, caption: str) -> str:
    columns = [*map(_row_headers, cells.labels), *map(_value_cells, cells.numbers)]
    top, *rows = (f"<tr>{''.join(row)}</tr>\n" for row in zip(*columns, strict=True))
    return (
        f"<table>\n<caption>{caption}</caption>\n<thead>{top}</thead>\n"
        f"<tbody>\n{''.join(rows)}</tbody>\n</table>\n"
    )


def _heading(column: TextColumn) -> str:
    top, subscript = map(escape, column.heading_parts)
    return f"{top}<sub>{subscript}</sub>" if subscript else top


def _row_headers(column: TextColumn) -> list[str]:
    cells = (f'<th scope="row" class="label">{escape(text)}</th>' for text in column.texts)
    return [f'<th scope="col" class="label">{_heading(column)}</th>', *cells]


def _value_cells(column: TextColumn) -> list[str]:
    cells = (
        f'<td class="missed">{escape(text)}<sup>{MARK}</sup></td>'
        if missed
        else f"<td>{escape(text)}</td>"
        for text, missed in column.cells()
    )
    return [f'<th scope="col">{_heading(column)}</th>', *cells]
