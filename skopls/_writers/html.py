"""A report as HTML: a fragment for notebooks, or a page that needs no other file."""

import re
from base64 import b64encode
from collections.abc import Iterable, Iterator
from html import escape
from itertools import count, groupby

from .._messages.message import Weight, weight_of
from .cells import MARK, Cells, TextColumn, prose, tables_of
from .diagram.canvas import plot_as_png
from .document import ALERTS_TITLE, DIAGRAM_TITLE, Document, Plot

_WIDTH = 130  # Characters across a printed page. A wider table continues in another.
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


def as_page(document: Document, svg: str) -> str:
    """Return a complete page."""
    return _PAGE.format(title=_text(document.title), body=as_fragment(document, svg, contents=True))


def as_fragment(document: Document, svg: str = "", *, contents: bool = False) -> str:
    """Return the report as one element, with styles that reach no further."""
    tables = tables_of(document)
    figures = count(1)
    parts = [f"<h1>{_text(document.title)}</h1>"]
    if document.alerts:
        parts.append(f"<aside>\n<h2>{ALERTS_TITLE}</h2>\n{_list(document.alerts)}\n</aside>")
    parts += [f"<p>{_text(text)}</p>" for text in (document.subtitle, *document.findings)]
    if contents:
        parts.append(_contents(document, tables))
    if document.other_notes:
        parts.append(f'<h2 id="notes">Notes</h2>\n{_list(document.other_notes)}')
    if svg:
        picture = f'<div role="img" aria-label="Path diagram">{svg}</div>'
        parts.append(_figure(next(figures), DIAGRAM_TITLE, picture))
    if document.methods:
        parts.append(f'<h2 id="methods">Methods, to adapt</h2>\n<p>{_text(document.methods)}</p>')
    for chapter, numbered in _by_chapter(tables):
        if chapter:
            parts.append(f"<h2>{_text(chapter)}</h2>")
        parts += [f"<p>{_text(text)}</p>" for text in document.leads.get(chapter, ())]
        parts += [_section(number, cells) for number, cells in numbered]
        plots = [plot for plot in document.plots if plot.chapter == chapter]
        parts += [_figure(next(figures), plot.title, _image(plot)) for plot in plots]
    if document.references:
        parts.append(f'<h2 id="references">References</h2>\n{_list(document.references)}')
    return "\n".join([f'<div class="{_CLASSES}">', f"<style>{_STYLE}</style>", *parts, "</div>"])


def _list(notes: Iterable[str]) -> str:
    opening = {Weight.NEEDS_ACTION: '<li class="action">'}
    items = (f"{opening.get(weight_of(note), '<li>')}{_text(note)}</li>\n" for note in notes)
    return f"<ul>\n{''.join(items)}</ul>"


def _figure(number: int, title: str, picture: str) -> str:
    return f"<figure>\n<figcaption>Figure {number}. {_text(title)}</figcaption>\n{picture}</figure>"


def _image(plot: Plot) -> str:
    data = b64encode(plot_as_png(plot).getvalue()).decode()
    return f'<img alt="{_text(plot.title)}" src="data:image/png;base64,{data}">'


def _text(text: str) -> str:
    return escape(prose(text))


def _by_chapter(tables: list[Cells]) -> Iterator[tuple[str, Iterator[tuple[int, Cells]]]]:
    """Give the tables their numbers, and group them by chapter."""
    return groupby(enumerate(tables, start=1), lambda entry: entry[1].section.chapter)


def _contents(document: Document, tables: list[Cells]) -> str:
    """List the tables, a line for each chapter."""
    parts = {
        "notes": document.other_notes,
        "methods": document.methods,
        "references": document.references,
    }
    front = [name for name, content in parts.items() if content]
    lines = []
    if front:
        lines.append(" · ".join(f'<a href="#{name}">{name.title()}</a>' for name in front))
    for chapter, numbered in _by_chapter(tables):
        links = " · ".join(
            f'<a href="#table-{k}">{_text(cells.section.title)}</a>' for k, cells in numbered
        )
        lines.append(f"{_text(chapter)}: {links}" if chapter else links)
    items = "".join(f"<li>{line}</li>\n" for line in lines)
    return f'<nav aria-label="Contents">\n<h2>Contents</h2>\n<ul>\n{items}</ul>\n</nav>'


def _section(number: int, cells: Cells) -> str:
    first, *others = cells.wrapped(_WIDTH // 2, _WIDTH // 4).split(_WIDTH)
    tables = [_table(first, f"Table {number}. {_text(cells.section.title)}")]
    tables += [_table(piece, f"Table {number} (continued)") for piece in others]
    footnote = f"<small>{_text(cells.footnote)}</small>\n" if cells.footnote else ""
    return f'<section id="table-{number}">\n' + "<br>\n".join(tables) + f"{footnote}</section>"


def _table(cells: Cells, caption: str) -> str:
    columns = [*map(_row_headers, cells.labels), *map(_figures, cells.numbers)]
    top, *rows = (f"<tr>{''.join(row)}</tr>\n" for row in zip(*columns, strict=True))
    return (
        f"<table>\n<caption>{caption}</caption>\n<thead>{top}</thead>\n"
        f"<tbody>\n{''.join(rows)}</tbody>\n</table>\n"
    )


def _heading(column: TextColumn) -> str:
    top = escape(column.heading)
    return re.sub(r"_(\w+)", r"<sub>\1</sub>", top) if column.name else top


def _row_headers(column: TextColumn) -> list[str]:
    cells = (f'<th scope="row" class="label">{escape(text)}</th>' for text in column.texts)
    return [f'<th scope="col" class="label">{_heading(column)}</th>', *cells]


def _figures(column: TextColumn) -> list[str]:
    cells = (
        f'<td class="missed">{escape(text)}<sup>{MARK}</sup></td>'
        if missed
        else f"<td>{escape(text)}</td>"
        for text, missed in column.cells()
    )
    return [f'<th scope="col">{_heading(column)}</th>', *cells]
