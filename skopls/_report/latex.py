"""A report as LaTeX, for a document that loads booktabs and longtable."""

import re

from .cells import ARROW, MARK, Cells, TextColumn, printable, tables_of
from .document import ALPHA, RHO, Document

_LONGEST = 45  # Characters in a label that need not wrap.
_SHORT = 20  # Rows in a table that is kept on one page.
_WIDTH = 88  # Characters of footnote size across an article's text block.
# Besides the special characters, the default font encoding misreads < > |, and \\ a leading [ or *.
_ESCAPES = str.maketrans(
    {character: rf"\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "²": r"\textsuperscript{2}",
        "β": r"$\beta$",
        ALPHA: r"$\alpha$",
        RHO: r"$\rho$",
        "ω": r"$\omega$",
        "χ": r"$\chi$",
        "→": r"$\rightarrow$",
        "∞": r"$\infty$",
        MARK: r"\dag{}",
    }
)


def as_latex(document: Document) -> str:
    """Return the methods, the tables and the notes; a wide table continues in another."""
    parts = [
        r"% Needs \usepackage{booktabs,longtable}",
        rf"\noindent\textbf{{{_escape(document.title)}.}} {_escape(document.subtitle)}",
        *(_escape(text) for text in (*document.findings, document.methods) if text),
    ]
    for cells in tables_of(document):
        pieces = list(cells.split(_WIDTH))
        title = cells.section.title
        for piece in pieces:
            caption = title if piece is pieces[0] else f"{title} (continued)"
            parts.append(_table(piece, caption, cells.footnote if piece is pieces[-1] else ""))
    if document.notes:
        items = [rf"\item {_escape(note.replace(' -> ', ARROW))}" for note in document.notes]
        parts.append(r"\noindent\textbf{Notes}")
        parts.append("\n".join([r"\begin{itemize}", *items, r"\end{itemize}"]))
    return "\n\n".join(parts) + "\n"


def _escape(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def _column(column: TextColumn) -> list[str]:
    """Return a column's heading, and then its cells."""
    top = _escape(column.heading)
    if column.name:
        top = re.sub(r"\\_(\w+)", r"\\textsubscript{\1}", top)
    cells = [top]
    for text, missed in column.cells():
        cell = _escape(text)
        if column.values:  # A hyphen is too short for a minus sign.
            cell = re.sub(r"(?<![\w])-(?=[\d$])", "$-$", cell)
        cells.append(cell + r"\rlap{\textsuperscript{\dag}}" if missed else cell)
    return cells


def _table(cells: Cells, caption: str, footnote: str) -> str:
    columns = map(_column, [*cells.labels, *cells.numbers])
    heading, *rows = (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
    if len(rows) <= _SHORT:  # The star forbids a page break.
        rows = [f"{row}*" for row in rows]
    top = [r"\toprule", heading, r"\midrule"]
    # A long name wraps, so that it leaves room for the figures.
    labels = ("l" if column.width <= _LONGEST else r"p{0.4\linewidth}" for column in cells.labels)
    lines = [
        r"{\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{''.join(labels)}{'r' * len(cells.numbers)}}}",
        rf"\caption{{{_escape(caption)}}} \\",
        *[*top, r"\endfirsthead", *top, r"\endhead", r"\bottomrule", r"\endlastfoot"],
        *rows,
        r"\end{longtable}",
    ]
    if footnote:
        lines[0] += r"\setlength{\LTpost}{4pt}"
        lines.append(rf"\nopagebreak\centering\textit{{Note.}} {_escape(footnote)}\par\bigskip")
    return "\n".join(lines) + "}"
