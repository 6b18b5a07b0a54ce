"""Write a table for Word in APA style: three horizontal rules, and figures aligned on the right.

The table's XML is written as text and parsed once. Setting each cell through python-docx takes ten
times as long.
"""

import math
import re
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Pt

from ..cells import GUTTER, MARK, Cells, TextColumn
from ..document import with_subscript
from ..page_fit import FittedTable, fit_table
from .styles import TABLE_FONT, TABLE_TEXT, TEXT_WIDTH, TURNED_WIDTH

_DIGIT = 0.5 * TABLE_FONT  # The width of a digit in Times, in points.
_PAGES = (TEXT_WIDTH, TURNED_WIDTH)
_WIDEST_FONT = 1.3  # DejaVu Serif over Times. It stands in where no font has the widths of Times.
_PADDING = 2  # On each side of a cell, in points.
_SPARE = GUTTER - 2 * _PADDING / _DIGIT  # The digits of the gutter that the padding does not take.
_MOST_STRETCH = 1.5  # A narrow table is widened no more, so that the eye keeps to its row.
_MARK_WIDTH = 0.6 * _DIGIT  # As a superscript.
_SHORT = 30  # The most rows in a table that is kept on one page.
_ROWS_TOGETHER = 3  # A longer table keeps this many rows on each side of a page break.
_SYMBOL = re.compile(r"\b((?:p|t|n|d|df|SE|SD)\b|[fRQG](?=²))")  # APA sets them in italics.
_RULE = 'w:val="single" w:sz="6" w:color="000000"'
_HEADING_CELL = f'<w:tcBorders><w:bottom {_RULE}/></w:tcBorders><w:vAlign w:val="bottom"/>'


def fit_to_page(cells: Cells) -> FittedTable:
    """Return a table fitted to a portrait page (``page`` 0), or else a landscape one (1)."""
    widths = [int(points / _DIGIT) for points in _PAGES]
    return fit_table(cells, widths, lambda longest: math.ceil(_WIDEST_FONT * longest - _SPARE))


def add_table(file: Any, cells: Cells, page: int, *, has_note: bool) -> None:
    """Append a table that `fit_to_page` has measured. Its heading row repeats on each page."""
    columns = [*cells.labels, *cells.numbers]
    needed = np.array([column.width + GUTTER for column in columns]) * _DIGIT
    stretched = needed * min(_PAGES[page] / needed.sum(), _MOST_STRETCH)
    widths = [int(20 * points) for points in stretched]  # Word counts twentieths of a point.
    style = file.styles[TABLE_TEXT].style_id

    n_rows = 1 + len(columns[0].texts)
    rows = []
    for row, contents in enumerate(zip(*map(_column_contents, columns), strict=True)):
        keep = "<w:keepNext/>" if _stays_with_next(row, n_rows, has_note=has_note) else ""
        row_setting, cell_setting = ("", "") if row else ("<w:tblHeader/>", _HEADING_CELL)
        content = "".join(
            f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{width}"/>{cell_setting}</w:tcPr>'
            f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{keep}{alignment}</w:pPr>{runs}</w:p></w:tc>'
            for width, (alignment, runs) in zip(widths, contents, strict=True)
        )
        rows.append(f"<w:tr><w:trPr><w:cantSplit/>{row_setting}</w:trPr>{content}</w:tr>")

    padding = f'w:w="{Pt(_PADDING).twips}" w:type="dxa"'
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    table = (
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblW w:type="auto" w:w="0"/>'
        f"<w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left {padding}/><w:right {padding}/>'
        f"</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )
    file.element.body.sectPr.addprevious(parse_xml(table))


def _stays_with_next(row: int, n_rows: int, *, has_note: bool) -> bool:
    """Return True if no page break may follow this row."""
    if row == n_rows - 1:
        return has_note
    return n_rows <= _SHORT or row < _ROWS_TOGETHER or row >= n_rows - _ROWS_TOGETHER


def _column_contents(column: TextColumn) -> Iterator[tuple[str, str]]:
    """Yield the XML of the alignment and of the text, for the heading and then for each cell."""
    heading = _with_symbols(column.heading) if column.name else _run(column.heading)
    if not column.is_numeric:
        # Words that follow a column of figures are indented, or they would touch those.
        indent = f'<w:ind w:left="{Pt((1 + _SPARE) * _DIGIT).twips}"/>' if column.values else ""
        yield indent, heading
        for text in column.texts:
            yield indent, _with_symbols(text) if column.name == "measure" else _run(text)
        return

    # In a column with marks, the unmarked figures leave the room of a mark, so that digits align.
    right = '<w:jc w:val="right"/>'
    indent = f'<w:ind w:right="{Pt(_MARK_WIDTH).twips}"/>' if column.missed else ""
    yield indent + right, heading
    for text, missed in column.typeset("\N{FIGURE SPACE}").cells():
        if missed:
            yield right, _run(text) + _run(MARK, '<w:vertAlign w:val="superscript"/>')
        else:
            yield indent + right, _run(text)


def _run(text: str, formatting: str = "") -> str:
    """Return the XML of a run of text. Escaping keeps the user's own text as it is."""
    settings = f"<w:rPr>{formatting}</w:rPr>" if formatting else ""
    return f'<w:r>{settings}<w:t xml:space="preserve">{escape(text)}</w:t></w:r>' if text else ""


def _with_symbols(text: str) -> str:
    """Return the XML runs of a standard heading, with its italic symbols and its subscript."""
    text, subscript = with_subscript(text)
    runs = [_run(part, "<w:i/>" * (k % 2)) for k, part in enumerate(_SYMBOL.split(text))]
    return "".join(runs) + _run(subscript, '<w:vertAlign w:val="subscript"/>')
