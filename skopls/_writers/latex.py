"""Write a report as LaTeX, for a document that loads booktabs and longtable."""

import re
import unicodedata
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from .cells import MARK, Cells, TextColumn, prose
from .document import ALERTS_TITLE
from .outline import Chapter, Numbered, NumberedFigure, NumberedTable, Outline, anchor_of
from .page_fit import fit_table, needs_wrapping

_SHORT = 20  # The most rows in a table that is kept on one page.
# A table's width in digits, and its font size. The first two fit the narrow text of the class
# "article". The last fits a page with margins of one inch, and is centred on a narrower text.
_PAGES = ((76, "footnotesize"), (82, "scriptsize"), (110, "scriptsize"))
_TALLEST_FIGURE = 0.8  # As a share of the text's height, which leaves room for the caption.
_URL = re.compile(r"https://\S+")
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


def as_latex(outline: Outline, figure_prefix: str = "") -> str:
    """Return the report's text, tables and figures as LaTeX, without a preamble.

    A first comment line names the packages that are needed. Figures are included from PNG files
    whose names start with ``figure_prefix``, which the caller must write.
    """
    document = outline.document
    # The checksum keeps the labels of two reports apart, if one paper includes both.
    content = [document.title, *(c.texts for t in outline.tables for c in t.cells.numbers)]
    writer = _LatexWriter(outline, f"{zlib.crc32(ascii(content).encode()):08x}", figure_prefix)
    parts = [
        rf"\noindent\textbf{{{_escape(document.title)}.}} {writer.text(document.subtitle)}",
        *writer.bullets(ALERTS_TITLE, document.alerts),
        *map(writer.text, filter(None, document.findings)),
        *writer.chapter(outline.front),
        *writer.chapter(Chapter("Methods", list(filter(None, [document.methods])))),
        *(part for chapter in outline.chapters for part in writer.chapter(chapter)),
        *writer.bullets("References", document.references),
        *writer.bullets("Notes", document.other_notes),
        *writer.appendix(),
    ]
    body = "\n\n".join(parts)
    needs = r"% Needs \usepackage{booktabs,longtable" + (",graphicx}" if outline.figures else "}")
    if max(body) > _LAST_LATIN:
        needs += ", and XeLaTeX with fontspec and a font that has all its letters"
    return f"{needs}\n\n{body}\n"


@dataclass(frozen=True)
class _LatexWriter:
    """Writes the paragraphs, tables and figures of one outline."""

    outline: Outline
    label_prefix: str
    figure_prefix: str

    def text(self, text: str, chapter: str = "") -> str:
        """Return a text as escaped LaTeX, with its italics and references to tables and figures."""
        runs: list[str] = []
        for span in self.outline.spans(text, chapter):
            if span.target:
                runs[-1] = runs[-1].removesuffix(" ") + "~"
                runs.append(rf"\ref{{{self._label(span.target)}}}")
            else:
                run = _URL.sub(_with_breaks, _escape(span.text))
                runs.append(rf"\textit{{{run}}}" if span.italic else run)
        return "".join(runs)

    def bullets(self, title: str, entries: Sequence[str]) -> list[str]:
        """Return the LaTeX of a heading and of a list of ``entries``, or [] if there are none."""
        items = "".join(f"\\item {self.text(entry)}\n" for entry in entries)
        listed = f"\\begin{{itemize}}\n{items}\\end{{itemize}}"
        return [rf"\subsection*{{{title}}}", listed] if entries else []

    def chapter(self, chapter: Chapter) -> Iterator[str]:
        """Yield the LaTeX of a chapter's heading, paragraphs, tables and figures, in that order."""
        if chapter.title and (chapter.paragraphs or chapter.tables or chapter.figures):
            yield rf"\subsection*{{{_escape(chapter.title)}}}"
        yield from (self.text(text, chapter.title) for text in chapter.paragraphs)
        yield from map(self._table, chapter.tables)
        yield from map(self._figure, chapter.figures)

    def appendix(self) -> list[str]:
        """Return the appendix as pieces of LaTeX, or [] if it is empty.

        Its tables and figures are numbered A1, A2, ..., and the paper's counters are restored after
        it.
        """
        if not (parts := list(self.chapter(self.outline.appendix))):
            return []
        start, end = [r"\begingroup"], []
        for kind in ("table", "figure"):
            start += [
                rf"\edef\saved{kind}{{\arabic{{{kind}}}}}\setcounter{{{kind}}}{{0}}",
                rf"\def\the{kind}{{A\arabic{{{kind}}}}}\def\theH{kind}{{\the{kind}}}",
            ]
            end.append(rf"\setcounter{{{kind}}}{{\saved{kind}}}")
        return ["\n".join(start), *parts, "".join([*end, r"\endgroup"])]

    def _label(self, item: Numbered) -> str:
        return f"skopls-{self.label_prefix}-{anchor_of(item)}"

    def _caption(self, item: Numbered) -> str:
        return rf"\caption{{{_escape(item.source.title)}}}\label{{{self._label(item)}}}"

    def _figure(self, figure: NumberedFigure) -> str:
        width, height = figure.picture.size
        limit = r"\linewidth" if width > height else rf"{_TALLEST_FIGURE}\linewidth"
        size = rf"width={limit},height={_TALLEST_FIGURE}\textheight,keepaspectratio"
        file = rf"\detokenize{{{self.figure_prefix}{anchor_of(figure)}.png}}"
        lines = [r"\begin{figure}[!htbp]\centering", self._caption(figure)]
        return "\n".join([*lines, rf"\includegraphics[{size}]{{{file}}}", r"\end{figure}"])

    def _table(self, table: NumberedTable) -> str:
        page, pieces = fit_table(table.cells, [width for width, _ in _PAGES])
        # The glue centres the table, also where it is wider than the text.
        lines = [
            rf"{{\{_PAGES[page][1]}\setlength{{\tabcolsep}}{{0.5em}}\setlength{{\LTpost}}{{4pt}}",
            r"\LTleft=0pt plus 1fill minus 1fill\LTright=\LTleft",
            _longtable(pieces[0], self._caption(table)),
        ]
        for piece in pieces[1:]:  # Each longtable counts itself, so the count is set back.
            caption = rf"\caption[]{{{_escape(table.source.title)} (continued)}}"
            lines += [r"\addtocounter{table}{-1}", _longtable(piece, caption)]
        if footnote := pieces[-1].footnote:
            note = self.text(footnote, table.source.chapter)
            lines.append(rf"\nopagebreak\centering\textit{{Note.}} {note}\par")
        return "\n".join(lines) + r"\bigskip}"


def _with_breaks(url: re.Match[str]) -> str:
    """Let a line break after any slash or full stop of a web address."""
    return re.sub(r"[/.](?=\w)", r"\g<0>\\allowbreak{}", url[0])


def _escape(text: str) -> str:
    """Return a message as LaTeX, with its typographic symbols."""
    return _literally(prose(text))


def _literally(text: str) -> str:
    """Return the LaTeX that prints a text's characters, without joining hyphens into a dash."""
    characters = unicodedata.normalize("NFC", text)
    return "".join(
        _escape_character(character) + "{}" * (character == following == "-")
        for character, following in pairwise(characters + " ")
    )


@lru_cache(maxsize=4096)
def _escape_character(character: str) -> str:
    """Return the LaTeX with which pdflatex can set a character.

    Letters of other alphabets are returned unchanged, for XeLaTeX. A symbol that no standard font
    has, such as an emoji, is written as its code point.
    """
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
    """Return the LaTeX command of a Greek letter, or None if the character has no such command."""
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found or found[2] == "OMICRON" or not "\u0391" <= character <= "\u03c9":
        return None
    name = found[2].lower().replace("lamda", "lambda")
    if found[1] == "SMALL":
        return f"\\{name}"
    return f"\\{name.title()}" if character in _GREEK_CAPITALS else None


def _cell(text: str, column: TextColumn) -> str:
    """Escape a cell's text, and put it in a paragraph box if it is wider than its column."""
    if not needs_wrapping(text, column):
        return _literally(text)
    # Only a word that no line can hold may break: after a colon, and else anywhere.
    too_long = re.compile(rf"[^\s:]{{{column.wrap_at}}}(?=[^\s:])|:(?=\S)")
    breakable = too_long.sub("\\g<0>\N{ZERO WIDTH SPACE}", text)
    ragged = r"\raggedleft" if column.is_numeric else r"\raggedright"
    width = column.width / 2  # A digit is half an em wide.
    return rf"\parbox[t]{{{width:g}em}}{{{ragged} {_literally(breakable)}\strut}}"


def _column(column: TextColumn) -> list[str]:
    """Return the LaTeX of a column's heading, followed by that of each cell."""
    top, subscript = column.heading_parts
    cells = [_cell(top, column) + (rf"\textsubscript{{{subscript}}}" if subscript else "")]
    for text, missed in column.typeset().cells():
        cell = _cell(text, column)
        cells.append(cell + r"\rlap{\textsuperscript{\dag}}" if missed else cell)
    return cells


def _longtable(cells: Cells, caption: str) -> str:
    columns = map(_column, [*cells.labels, *cells.numbers])
    heading, *rows = (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
    if len(rows) <= _SHORT:  # The star forbids a page break.
        rows = [f"{row}*" for row in rows]
    top = [r"\toprule", heading, r"\midrule"]

    aligned = "".join("r" if column.is_numeric else "l" for column in cells.labels + cells.numbers)
    lines = [
        rf"\begin{{longtable}}{{@{{}}{aligned}@{{}}}}",
        rf"{caption} \\",
        *[*top, r"\endfirsthead", *top, r"\endhead", r"\bottomrule", r"\endlastfoot"],
        *rows,
        r"\end{longtable}",
    ]
    return "\n".join(lines)
