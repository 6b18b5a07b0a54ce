"""A report as HTML: a fragment for notebooks, or a page that needs no other file."""

from collections.abc import Iterable
from html import escape

from .cells import printable, to_cells
from .document import Document, Section

# The second and third class keep a notebook from reading "$" in names as mathematics.
_CLASSES = "skopls tex2jax_ignore mathjax_ignore"
_STYLE = """
.skopls section { overflow-x: auto; break-inside: avoid; }
.skopls h2 { font-size: 1.1em; margin: 1.8em 0 0.4em; }
.skopls table { border-collapse: collapse; border-block: 2px solid; margin: 0;
  font-variant-numeric: tabular-nums; }
.skopls thead { border-bottom: 1px solid; }
.skopls th, .skopls td { padding: 0.15em 0.6em; text-align: right; }
.skopls .labels1 tr > :nth-child(-n+1), .skopls .labels2 tr > :nth-child(-n+2),
.skopls .labels3 tr > :nth-child(-n+3) { text-align: left; }
.skopls figure { margin: 1.5em 0; }
.skopls svg { max-width: 100%; height: auto; }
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
    return _PAGE.format(title=escape(document.title), body=as_fragment(document, svg))


def as_fragment(document: Document, svg: str = "") -> str:
    """Return the report as one element, with styles that reach no further."""
    parts = [f"<h1>{escape(document.title)}</h1>", f"<p>{escape(document.subtitle)}</p>"]
    parts += [f"<p>{escape(printable(finding))}</p>" for finding in document.findings]
    if svg:
        parts.append(f'<figure role="img" aria-label="Path diagram">{svg}</figure>')
    if document.notes:
        notes = "".join(f"<li>{escape(printable(note))}</li>\n" for note in document.notes)
        parts.append(f"<h2>Notes</h2>\n<ul>\n{notes}</ul>")
    parts += [_section(section) for section in document.sections if len(section.table)]
    return "\n".join([f'<div class="{_CLASSES}">', f"<style>{_STYLE}</style>", *parts, "</div>"])


def _section(section: Section) -> str:
    cells = to_cells(section)
    headings, *rows = cells.rows()
    body = "".join(_row("td", row) for row in rows)
    return (
        f'<section>\n<h2>{escape(section.title)}</h2>\n<table class="labels{len(cells.labels)}">\n'
        f"<thead>{_row('th', headings)}</thead>\n<tbody>\n{body}</tbody>\n</table>\n</section>"
    )


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"
