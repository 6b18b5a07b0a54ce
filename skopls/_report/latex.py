"""A report as LaTeX, for a document that loads booktabs and longtable."""

from .cells import Cells, printable, to_cells
from .document import Document

_WIDTH = 80  # Characters of footnote size across an article's text block.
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
    }
)


def as_latex(document: Document) -> str:
    """Return the tables and the notes; a wide table continues in another."""
    parts = [
        r"% Needs \usepackage{booktabs,longtable}",
        rf"\noindent\textbf{{{_escape(document.title)}.}} {_escape(document.subtitle)}",
    ]
    for section in document.sections:
        if len(section.table):
            for number, cells in enumerate(to_cells(section).split(_WIDTH)):
                parts.append(_table(cells, section.title + " (continued)" * (number > 0)))
    if document.notes:
        items = [rf"\item {_escape(note)}" for note in document.notes]
        parts.append(r"\noindent\textbf{Notes}")
        parts.append("\n".join([r"\begin{itemize}", *items, r"\end{itemize}"]))
    return "\n\n".join(parts) + "\n"


def _escape(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def _table(cells: Cells, caption: str) -> str:
    def number(text: str) -> str:
        return _escape(text).replace("-", "$-$")

    labels = [list(map(_escape, column)) for column in cells.labels]
    numbers = [[_escape(heading), *map(number, rest)] for heading, *rest in cells.numbers]
    heading, *rows = (" & ".join(row) + r" \\" for row in Cells(labels, numbers).rows())
    top = [r"\toprule", heading, r"\midrule"]
    lines = [
        r"{\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{'l' * len(labels)}{'r' * len(numbers)}}}",
        rf"\caption{{{_escape(caption)}}} \\",
        *[*top, r"\endfirsthead", *top, r"\endhead", r"\bottomrule", r"\endlastfoot"],
        *rows,
        r"\end{longtable}}",
    ]
    return "\n".join(lines)
