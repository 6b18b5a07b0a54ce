"""A report as LaTeX, for a document that loads booktabs and longtable."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from .cells import MARK, Cells, TextColumn, prose, tables_of
from .document import ALERTS_TITLE, Document

_SHORT = 20  # Rows in a table that is kept on one page.
_WIDTH = 76  # Characters of footnote size across an article's text block.
_LABEL_ROOM = 44  # Those that a table's labels may take together, before they wrap.
_FIGURE_ROOM = 18  # Those of one column of figures under a long name.
# Besides the special characters, the default font encoding misreads < > |, and \\ a leading [ or *.
_SPECIAL = (
    {character: rf"\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", MARK: r"\dag{}"}
    | {"\N{EN DASH}": "--", "“": "``", "”": "''"}
    | {"²": r"\textsuperscript{2}", "\N{ZERO WIDTH SPACE}": r"\allowbreak{}"}
)
# Symbols that pdflatex knows only in mathematics, and letters that its default encoding lacks.
_MATH = {
    "≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx", "≡": r"\equiv", "∞": r"\infty",
    "→": r"\rightarrow", "←": r"\leftarrow", "↔": r"\leftrightarrow", "⇒": r"\Rightarrow",
    "↑": r"\uparrow", "↓": r"\downarrow", "√": r"\surd", "✓": r"\surd", "∑": r"\sum", "∈": r"\in",
    "∆": r"\Delta", "★": r"\star", "\N{MINUS SIGN}": "-", "\N{PRIME}": "{}'",
    "\N{MULTIPLICATION SIGN}": r"\times",
}  # fmt: skip
_OTHER_ENCODING = {
    "«": r"\guillemotleft", "»": r"\guillemotright", "„": r"\quotedblbase", "ð": r"\dh",
    "Ð": r"\DH", "þ": r"\th", "Þ": r"\TH", "đ": r"\dj", "Đ": r"\DJ",
}  # fmt: skip
_LAST_LATIN = "\u017f"  # Beyond it lie Vietnamese and other alphabets, which pdflatex lacks.
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΦΨΩ"  # The others look like Latin letters, and have no command.


def as_latex(document: Document) -> str:
    """Return the methods, the tables and the notes; a wide table continues in another."""
    parts = [
        rf"\noindent\textbf{{{_escape(document.title)}.}} {_escape(document.subtitle)}",
        *_list(ALERTS_TITLE, document.alerts),
        *(_escape(text) for text in (*document.findings, document.methods) if text),
    ]
    leads = dict(document.leads)
    for cells in tables_of(document):
        parts += map(_escape, leads.pop(cells.section.chapter, ()))
        pieces = list(cells.wrapped(_LABEL_ROOM, _FIGURE_ROOM).split(_WIDTH))
        title = cells.section.title
        for piece in pieces:
            caption = title if piece is pieces[0] else f"{title} (continued)"
            parts.append(_table(piece, caption, cells.footnote if piece is pieces[-1] else ""))
    parts += _list("References", document.references)
    parts += _list("Notes", document.other_notes)
    body = "\n\n".join(parts)
    needs = r"% Needs \usepackage{booktabs,longtable}"
    if max(body) > _LAST_LATIN:
        needs += ", and XeLaTeX with fontspec and a font that has all its letters"
    return f"{needs}\n\n{body}\n"


def _list(title: str, entries: Sequence[str]) -> list[str]:
    items = [r"\begin{itemize}", *(rf"\item {_escape(one)}" for one in entries), r"\end{itemize}"]
    return [rf"\noindent\textbf{{{title}}}", "\n".join(items)] if entries else []


def _escape(text: str) -> str:
    return "".join(map(_escape_character, unicodedata.normalize("NFC", prose(text))))


@lru_cache(maxsize=4096)
def _escape_character(character: str) -> str:
    """Write a character so that pdflatex sets it. Other alphabets are left to XeLaTeX."""
    if character in _SPECIAL:
        return _SPECIAL[character]
    if symbol := _MATH.get(character) or _greek(character):
        return f"${symbol}$"
    if character in _OTHER_ENCODING:
        return rf"\UseTextSymbol{{T1}}{{{_OTHER_ENCODING[character]}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if marks == ["\N{COMBINING OGONEK}"]:
        return rf"\UseTextAccent{{T1}}{{\k}}{{{base}}}"
    if unicodedata.category(character) in ("No", "Zs"):  # Such as a subscript, or a thin space.
        plain = unicodedata.normalize("NFKC", character).replace("\N{FRACTION SLASH}", "/")
        if plain.isascii():
            return plain
    if unicodedata.category(character) in ("So", "Sm") and character > "\u2122":  # After TM.
        return rf"{{[}}U+{ord(character):04X}{{]}}"  # No standard font has it, as with emoji.
    return character


def _greek(character: str) -> str | None:
    """Return the command of a Greek letter, if mathematics has one."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found or found[2] == "OMICRON" or not "\u0391" <= character <= "\u03c9":
        return None
    name = found[2].lower().replace("lamda", "lambda")
    if found[1] == "SMALL":
        return f"\\{name}"
    return f"\\{name.title()}" if character in _GREEK_CAPITALS else None


def _cell(text: str, column: TextColumn) -> str:
    if column.wrap_at is None or len(text) <= column.wrap_at // 2:
        return _escape(text)
    # Only a word that no line can hold may break: after a colon, and else anywhere.
    too_long = re.compile(rf"[^\s:]{{{column.wrap_at}}}(?=[^\s:])|:(?=\S)")
    breakable = too_long.sub("\\g<0>\N{ZERO WIDTH SPACE}", text)
    ragged = r"\raggedleft" if column.values else r"\raggedright"
    width = column.wrap_at / _WIDTH
    return rf"\parbox[t]{{{width:.2f}\linewidth}}{{{ragged} {_escape(breakable)}\strut}}"


def _column(column: TextColumn) -> list[str]:
    """Return a column's heading, and then its cells."""
    top = _cell(column.heading, column)
    if column.name:
        top = re.sub(r"\\_(\w+)", r"\\textsubscript{\1}", top)
    cells = [top]
    for text, missed in column.cells():
        cell = _cell(text, column)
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

    lines = [
        r"{\footnotesize\setlength{\tabcolsep}{4pt}",
        rf"\begin{{longtable}}{{{'l' * len(cells.labels)}{'r' * len(cells.numbers)}}}",
        rf"\caption{{{_escape(caption)}}} \\",
        *[*top, r"\endfirsthead", *top, r"\endhead", r"\bottomrule", r"\endlastfoot"],
        *rows,
        r"\end{longtable}",
    ]
    if footnote:
        lines[0] += r"\setlength{\LTpost}{4pt}"
        lines.append(rf"\nopagebreak\centering\textit{{Note.}} {_escape(footnote)}\par\bigskip")
    return "\n".join(lines) + "}"
