"""Write a report as plain text with aligned columns, for the console."""

import sys
import textwrap
from dataclasses import replace
from itertools import compress

from .._messages.lists import shorten
from .cells import GUTTER, MARK, Cells, printable, text_width
from .document import ALERTS_TITLE
from .outline import Outline

_WIDTH = 100
_SHARES = {"path": 2, "effect": 3}  # The number of names that such a label usually holds.


def as_text(outline: Outline) -> str:
    """Return the report as plain text within 100 columns, without figures, methods or references.

    Characters that the console's encoding lacks are written as backslash escapes.
    """
    document = outline.document

    def wrap(text: str, first: str = "", chapter: str = "") -> str:
        text = printable(outline.resolve(text, chapter))
        return textwrap.fill(text, _WIDTH, initial_indent=first, subsequent_indent=" " * len(first))

    def underlined(title: str, line: str) -> str:
        return f"{wrap(title)}\n{line * len(wrap(title))}"

    def listed(title: str, notes: list[str]) -> str:
        return "\n".join([underlined(title, "-"), *(wrap(note, "- ") for note in notes)])

    parts = [
        f"{underlined(document.title, '=')}\n{wrap(document.subtitle)}",
        *([listed(ALERTS_TITLE, document.alerts)] if document.alerts else []),
        *map(wrap, document.findings),
    ]
    # Numbers would only clutter a printout whose text cites no table.
    texts = [*document.findings, *(text for part in outline.parts for text in part.paragraphs)]
    is_numbered = any(span.target for text in texts for span in outline.spans(text))
    for chapter in outline.parts:
        if chapter.title and (chapter.paragraphs or chapter.tables):
            parts.append(chapter.title.upper())
        parts += [wrap(text, chapter=chapter.title) for text in chapter.paragraphs]
        for table in chapter.tables:
            title = f"Table {table.number}. " * is_numbered + table.source.title
            pieces = _shortened(table.cells).split(_WIDTH)
            body = "\n\n".join(map(_table, pieces))
            parts.append(f"{underlined(title, '-')}\n{body}")
            if table.cells.footnote:
                parts.append(wrap(table.cells.footnote, chapter=table.source.chapter))
    if document.other_notes:
        parts.append(listed("Notes", document.other_notes))
    # Escaping what the console's encoding lacks keeps print() from raising an error.
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "\n\n".join(parts).encode(encoding, "backslashreplace").decode(encoding)


def _shortened(cells: Cells) -> Cells:
    """Return the table with long names shortened, so that its labels and one column fit a line."""
    shares = [_SHARES.get(column.name, 1) for column in cells.labels]
    unit = _WIDTH // (sum(shares) + 1) - GUTTER
    columns = [*cells.labels, *cells.numbers]
    shares += [len(column.values) for column in cells.numbers]  # An interval takes two.

    # Columns of one width are shortened together, as two of them may hold the same names.
    short = {}
    for share in set(shares):
        alike = compress(columns, [other == share for other in shares])
        texts = [text for column in alike for text in (column.heading, *column.texts)]
        short[share] = dict(zip(texts, shorten(texts, unit * share), strict=True))
    columns = [
        replace(
            column,
            heading=short[share][column.heading],
            texts=[short[share][t] for t in column.texts],
        )
        for column, share in zip(columns, shares, strict=True)
    ]
    n_labels = len(cells.labels)
    return replace(cells, labels=columns[:n_labels], numbers=columns[n_labels:])


def _table(cells: Cells) -> str:
    columns = []
    for justify, side in ((str.ljust, cells.labels), (str.rjust, cells.numbers)):
        for column in side:
            texts = [MARK + text if missed else text for text, missed in column.cells()]
            # str pads by characters, and a wide one takes two columns.
            columns.append(
                [
                    justify(t, column.width + len(t) - text_width(t))
                    for t in (column.heading, *texts)
                ]
            )
    return "\n".join((" " * GUTTER).join(row).rstrip() for row in zip(*columns, strict=True))
