"""A report as aligned text."""

import sys
import textwrap
from dataclasses import replace
from itertools import compress
from typing import Any

from .._messages.lists import shorten
from .cells import GUTTER, MARK, Cells, printable, tables_of, text_width
from .document import ALERTS_TITLE, ALPHA, RHO, Document

_WIDTH = 100
_ASCII = {
    "β": "beta",
    "Δ": "Delta ",
    ALPHA: "alpha",
    RHO: "rho",
    "ω": "omega",
    "χ": "chi",
    "²": "2",
    "→": "->",
    MARK: "!",
    "∞": "inf",
    "\N{MINUS SIGN}": "-",
}


def as_text(document: Document) -> str:
    """Lay a document out within 100 columns, in ASCII symbols if the console has no others."""
    spelling = str.maketrans({} if _can_show("".join(_ASCII)) else _ASCII)

    def wrap(text: str, first: str = "") -> str:
        text = printable(text).translate(spelling)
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
    chapter = ""
    for cells in tables_of(document):
        if cells.section.chapter != chapter:
            chapter = cells.section.chapter
            parts += [chapter.upper(), *map(wrap, document.leads.get(chapter, ()))]
        pieces = _shortened(cells, spelling).split(_WIDTH)
        tables = "\n\n".join(_table(piece, spelling) for piece in pieces)
        parts.append(f"{underlined(cells.section.title, '-')}\n{tables}")
        if cells.footnote:
            parts.append(wrap(cells.footnote))
    if document.other_notes:
        parts.append(listed("Notes", document.other_notes))
    return "\n\n".join(parts)


def _can_show(symbols: str) -> bool:
    try:
        symbols.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return False
    return True


def _shortened(cells: Cells, spelling: dict[int, Any]) -> Cells:
    """Shorten the names that are too long for the labels and one column to fit a line."""
    shares = [2 if column.name == "path" else 1 for column in cells.labels]
    unit = _WIDTH // (sum(shares) + 1) - GUTTER
    columns = [*cells.labels, *cells.numbers]
    shares += [len(column.values) for column in cells.numbers]  # An interval takes two.

    # Columns of one width are shortened together, as two of them may hold the same names.
    short = {}
    for share in set(shares):
        alike = compress(columns, [own == share for own in shares])
        texts = [text for column in alike for text in (column.heading, *column.texts)]
        spelt = [text.translate(spelling) for text in texts]
        short[share] = dict(zip(texts, shorten(spelt, unit * share), strict=True))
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


def _table(cells: Cells, spelling: dict[int, Any]) -> str:
    mark = MARK.translate(spelling)
    columns = []
    for justify, side in ((str.ljust, cells.labels), (str.rjust, cells.numbers)):
        for column in side:
            texts = [mark + text if missed else text for text, missed in column.cells()]
            # str pads by characters, and a wide one takes two columns.
            columns.append(
                [
                    justify(t, column.width + len(t) - text_width(t))
                    for t in (column.heading, *texts)
                ]
            )
    return "\n".join((" " * GUTTER).join(row).rstrip() for row in zip(*columns, strict=True))
