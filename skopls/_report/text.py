"""A report as aligned text."""

import textwrap

from .cells import GUTTER, Cells, column_width, printable, text_width, to_cells
from .document import Document

_WIDTH = 100


def as_text(document: Document) -> str:
    """Lay a document out within 100 columns."""
    parts = [f"{document.title}\n{'=' * len(document.title)}\n{_wrap(document.subtitle)}"]
    parts += map(_wrap, document.findings)
    for section in document.sections:
        if len(section.table):
            tables = map(_table, _shortened(to_cells(section)).split(_WIDTH))
            parts.append(f"{_heading(section.title)}\n" + "\n\n".join(tables))
    if document.notes:
        notes = (
            _wrap(note, initial_indent="- ", subsequent_indent="  ") for note in document.notes
        )
        parts.append("\n".join([_heading("Notes"), *notes]))
    return "\n\n".join(parts)


def _heading(title: str) -> str:
    return f"{title}\n{'-' * len(title)}"


def _wrap(text: str, initial_indent: str = "", subsequent_indent: str = "") -> str:
    return textwrap.fill(
        printable(text), _WIDTH, initial_indent=initial_indent, subsequent_indent=subsequent_indent
    )


def _shortened(cells: Cells) -> Cells:
    """Cut the middle out of names too long for the labels and one column to fit a line."""
    limit = _WIDTH // (len(cells.labels) + 1) - GUTTER

    def cut(text: str) -> str:
        keep = (limit - 3) // 2
        return text if len(text) <= limit else f"{text[:keep]}...{text[-keep:]}"

    return Cells(*([list(map(cut, c)) for c in side] for side in (cells.labels, cells.numbers)))


def _table(cells: Cells) -> str:
    columns = [
        [justify(cell, width + len(cell) - text_width(cell)) for cell in column]
        for justify, side in ((str.ljust, cells.labels), (str.rjust, cells.numbers))
        for column, width in zip(side, map(column_width, side), strict=True)
    ]
    return "\n".join((" " * GUTTER).join(row).rstrip() for row in zip(*columns, strict=True))
