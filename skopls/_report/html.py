"""A report as HTML: a fragment for notebooks, or a page that needs no other file."""

import re
from collections.abc import Iterator
from html import escape
from itertools import groupby

from .cells import MARK, Cells, TextColumn, printable, tables_of
from .document import Document

# The second and third class keep a notebook from reading "$" in names as mathematics.
_CLASSES = "skopls tex2jax_ignore mathjax_ignore"
_STYLE = """
.skopls h2 { font-size: 1.3em; margin: 1.8em 0 0; break-after: avoid; }
.skopls section { overflow-x: auto; break-inside: avoid; margin-top: 1.4em; }
.skopls h3 { font-size: 1em; margin: 0 0 0.4em; }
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
.skopls svg { max-width: 100%; height: auto; }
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
    return _PAGE.format(
        title=escape(document.title), body=as_fragment(document, svg, contents=True)
    )


def as_fragment(document: Document, svg: str = "", *, contents: bool = False) -> str:
    """Return the report as one element, with styles that reach no further."""
    tables = tables_of(document)
    parts = [f"<h1>{escape(document.title)}</h1>"]
    parts += [f"<p>{_text(text)}</p>" for text in (document.subtitle, *document.findings)]
    if contents:
        parts.append(_contents(document, tables))
    if svg:
        parts.append(f'<figure role="img" aria-label="Path diagram">{svg}</figure>')
    if document.notes:
        notes = "".join(f"<li>{_text(note)}</li>\n" for note in document.notes)
        parts.append(f'<h2 id="notes">Notes</h2>\n<ul>\n{notes}</ul>')
    if document.methods:
        parts.append(f'<h2 id="methods">Methods, to adapt</h2>\n<p>{_text(document.methods)}</p>')
    for chapter, numbered in _by_chapter(tables):
        if chapter:
            parts.append(f"<h2>{chapter}</h2>")
        parts += [_section(number, cells) for number, cells in numbered]
    return "\n".join([f'<div class="{_CLASSES}">', f"<style>{_STYLE}</style>", *parts, "</div>"])


def _text(text: str) -> str:
    return escape(printable(text))


def _by_chapter(tables: list[Cells]) -> Iterator[tuple[str, Iterator[tuple[int, Cells]]]]:
    """Give the tables their numbers, and group them by chapter."""
    return groupby(enumerate(tables, start=1), lambda entry: entry[1].section.chapter)


def _contents(document: Document, tables: list[Cells]) -> str:
    """List the tables, a line for each chapter."""
    front = [name for name in ("notes", "methods") if getattr(document, name)]
    lines = []
    if front:
        lines.append(" · ".join(f'<a href="#{name}">{name.title()}</a>' for name in front))
    for chapter, numbered in _by_chapter(tables):
        links = " · ".join(
            f'<a href="#table-{k}">{_text(cells.section.title)}</a>' for k, cells in numbered
        )
        lines.append(f"{chapter}: {links}" if chapter else links)
    items = "".join(f"<li>{line}</li>\n" for line in lines)
    return f'<nav aria-label="Contents">\n<h2>Contents</h2>\n<ul>\n{items}</ul>\n</nav>'


def _section(number: int, cells: Cells) -> str:
    columns = [_column(column, ' class="label"') for column in cells.labels]
    columns += [_column(column, "") for column in cells.numbers]
    top, *rows = (f"<tr>{''.join(row)}</tr>\n" for row in zip(*columns, strict=True))
    footnote = f"<small>{_text(cells.footnote)}</small>\n" if cells.footnote else ""
    return (
        f'<section id="table-{number}">\n<h3>Table {number}. {_text(cells.section.title)}</h3>\n'
        f"<table>\n<thead>{top}</thead>\n<tbody>\n{''.join(rows)}</tbody>\n</table>\n"
        f"{footnote}</section>"
    )


def _column(column: TextColumn, style: str) -> list[str]:
    top = escape(column.heading)
    if column.name:
        top = re.sub(r"_(\w+)", r"<sub>\1</sub>", top)
    cells = (
        f'<td class="missed">{escape(text)}<sup>{MARK}</sup></td>'
        if missed
        else f"<td{style}>{escape(text)}</td>"
        for text, missed in column.cells()
    )
    return [f"<th{style}>{top}</th>", *cells]
