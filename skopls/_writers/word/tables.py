"""Tables in APA's manner for Word, with the widths of their columns.

Widths are in digits, unless they are said to be in points.
"""

import math
import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Pt

from ..cells import GUTTER, MARK, Cells, TextColumn, text_width
from .styles import TABLE_FONT, TABLE_TEXT, TEXT_WIDTH, element

DIGIT = 0.5 * TABLE_FONT  # In points.
_WIDTH = int(TEXT_WIDTH / DIGIT)
_CHARACTER_WIDTHS = {" .,:;()[]/'fijlrt²": 0.65, "acesz": 0.9, "-<": 1.15, "mw%": 1.65, "MW→∞": 2.0}
_CAPITAL = 1.45
_WIDEST_FONT = 1.3  # DejaVu Serif, which stands in where no font has the widths of Times.
_BEYOND_ASCII = 1.1  # Greek and Cyrillic letters run a little wider than Latin ones.
PADDING = 2  # On each side of a cell, in points.
_SPARE = GUTTER - 2 * PADDING / DIGIT  # What the padding leaves of the gutter.
_LEAST_LABEL_ROOM = 20  # Labels wrap into as little as this to keep a table whole,
_USUAL_LABEL_ROOM = 50  # and into this if it must be cut anyway.
_FIGURE_ROOM = 18  # Of one column of figures under a long name.
_MOST_STRETCH = 1.5  # A narrow table is widened no more, so that the eye keeps to its row.

_MARK_WIDTH = 0.6 * DIGIT  # As a superscript.
_SHORT = 30  # Rows in a table that is kept on one page.
_ROWS_TOGETHER = 3  # A longer one keeps this many on each side of a page break.
_SYMBOL = re.compile(r"\b((?:p|t|n|d|df|SE|SD)\b|[fRQG](?=²))")  # APA sets them in italics.
_HYPHEN_AS_MINUS = re.compile(r"(?<!\w)-(?=[\d∞])")


def in_pieces(cells: Cells) -> list[Cells]:
    """Fit a table to the page: by wrapping its labels, then its headings, and else in pieces."""
    return min((_fitted(cells, wrap_headings=wrap) for wrap in (False, True)), key=len)


def _fitted(cells: Cells, *, wrap_headings: bool) -> list[Cells]:
    labels = [_measured(column, wrap_headings) for column in cells.labels]
    numbers = [_measured(column, wrap_headings).at_most(_FIGURE_ROOM) for column in cells.numbers]
    gutters = GUTTER * (len(labels) + len(numbers) - 1)
    room = _WIDTH - gutters - sum(column.width for column in numbers)
    if room < _LEAST_LABEL_ROOM:
        room = _USUAL_LABEL_ROOM
    measured = replace(cells, labels=labels, numbers=numbers)
    return list(measured.wrapped(room, _FIGURE_ROOM).split(_WIDTH))


def _measured(column: TextColumn, wrap_heading: bool) -> TextColumn:
    """Give a column the width that it takes in Times."""
    lines = column.heading.split() if wrap_heading else [column.heading]
    widest = max(sum(map(_character_width, text)) for text in (*lines, *column.texts))
    if column.values:  # An interval may break at its space, but a number nowhere, in any font.
        numbers = (number for text in column.texts for number in text.split())
        longest = max((sum(map(_character_width, number)) for number in numbers), default=0)
        widest = max(widest, math.ceil(_WIDEST_FONT * longest - _SPARE))
    mark = len(MARK) if column.missed else 0
    return replace(column, wrap_at=round(widest) + mark)


@cache
def _character_width(character: str) -> float:
    for characters, width in _CHARACTER_WIDTHS.items():
        if character in characters:
            return width
    if character.isupper():
        return _CAPITAL
    return text_width(character) * (1.0 if character.isascii() else _BEYOND_ASCII)


def column_widths(columns: list[TextColumn]) -> list[Pt]:
    """Share out the page among the columns of one piece."""
    needed = np.array([column.width + GUTTER for column in columns]) * DIGIT
    return [Pt(width) for width in needed * min(TEXT_WIDTH / needed.sum(), _MOST_STRETCH)]


def add_table(file: Any, cells: Cells, *, has_note: bool) -> None:
    """Add the table. Its heading row repeats on each page."""
    columns = [*cells.labels, *cells.numbers]
    n_rows = 1 + len(columns[0].texts)
    table = file.add_table(n_rows, len(columns))
    table.autofit = False
    padding = element("tblCellMar")
    padding.extend(
        element(side, w=str(Pt(PADDING).twips), type="dxa") for side in ("left", "right")
    )
    table._tbl.tblPr.insert_element_before(_rules("tblBorders", "top", "bottom"), "w:tblLayout")
    table._tbl.tblPr.insert_element_before(padding, "w:tblLook")
    for row in table.rows:
        row._tr.get_or_add_trPr().append(element("cantSplit"))
    table.rows[0]._tr.trPr.append(element("tblHeader"))

    style = file.styles[TABLE_TEXT].style_id
    by_column = zip(*(row.cells for row in table.rows), strict=True)
    for column, grid, width, own in zip(
        columns, table.columns, column_widths(columns), by_column, strict=True
    ):
        grid.width = width
        for row, cell in enumerate(own):
            cell.width = width
            (paragraph,) = cell.paragraphs
            paragraph._p.style = style  # By its name, each cell would search all the styles.
            if _stays_with_next(row, n_rows, has_note=has_note):
                paragraph.paragraph_format.keep_with_next = True
        _write_column(own, column)


def _rules(tag: str, *sides: str) -> Any:
    rules = element(tag)
    rules.extend(element(side, val="single", sz="6", color="000000") for side in sides)
    return rules


def _stays_with_next(row: int, n_rows: int, *, has_note: bool) -> bool:
    if row == n_rows - 1:
        return has_note
    return n_rows <= _SHORT or row < _ROWS_TOGETHER or row >= n_rows - _ROWS_TOGETHER


def _write_column(cells: tuple[Any, ...], column: TextColumn) -> None:
    cells[0]._tc.tcPr.append(_rules("tcBorders", "bottom"))
    cells[0].vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
    top, *paragraphs = (cell.paragraphs[0] for cell in cells)
    _write_text(top, column.heading, has_symbols=bool(column.name))
    is_figures = bool(column.values) and not all(isinstance(v, str) for v in column.values[0])
    if not is_figures:
        for paragraph, text in zip(paragraphs, column.texts, strict=True):
            _write_text(paragraph, text, has_symbols=column.name == "measure")
        return

    _align_right(top, leave_room=bool(column.missed))
    for paragraph, text, (_, missed) in zip(
        paragraphs, _figures(column), column.cells(), strict=True
    ):
        paragraph.add_run(text)
        if missed:
            paragraph.add_run(MARK).font.superscript = True
        _align_right(paragraph, leave_room=bool(column.missed) and not missed)


def _write_text(paragraph: Any, text: str, *, has_symbols: bool) -> None:
    if not has_symbols:  # The user's own text stays as it is.
        paragraph.add_run(text)
        return
    text, _, subscript = text.partition("_")
    for place, part in enumerate(_SYMBOL.split(text)):
        paragraph.add_run(part).italic = True if place % 2 else None
    if subscript:
        paragraph.add_run(subscript).font.subscript = True


def _figures(column: TextColumn) -> list[str]:
    """Write true minus signs, and keep the room of one before an interval's upper end."""
    texts = column.texts
    if any(", -" in text for text in texts):
        texts = [re.sub(", (?!-)", ", \N{FIGURE SPACE}", text) for text in texts]
    return [_HYPHEN_AS_MINUS.sub("\N{MINUS SIGN}", text) for text in texts]


def _align_right(paragraph: Any, *, leave_room: bool) -> None:
    """Set a figure flush right. In a column with marks, the others leave the room of one."""
    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    if leave_room:
        paragraph.paragraph_format.right_indent = Pt(_MARK_WIDTH)
