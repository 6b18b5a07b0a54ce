"""Write a report as an Excel workbook, in which numbers stay unrounded numbers."""

import errno
import io
import math
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

import pandas as pd

from .._optional import require
from .cells import MARK, TextColumn, one_line, printable, text_width
from .document import ALERTS_TITLE
from .outline import NumberedTable, Outline

_WIDEST = 110  # Characters in a column; a longer text wraps.
_SMALL_P = 0.001
_P_VALUE = '[<0.001]"<0.001";0.000'


def as_workbook(outline: Outline, tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Return the content of an ``.xlsx`` file with the text, the report and the raw tables.

    The sheet "notes" holds the text, and "report" the formatted tables. Each of ``tables`` that has
    rows gets a sheet of its own. Raise OSError if the temporary folder is full.
    """
    require("openpyxl", "report")
    content = io.BytesIO()
    try:
        _fill(content, outline, tables)
    except Exception as error:
        # openpyxl passes each sheet through a temporary file, where lxml has an error of its own.
        if type(error).__name__ != "SerialisationError":
            raise
        raise OSError(errno.ENOSPC, f"The temporary folder is full: {error}") from None
    return content.getvalue()


def _fill(file: io.BytesIO, outline: Outline, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write the workbook that `as_workbook` describes into ``file``."""
    document = outline.document
    front = [
        f"{document.title}. {document.subtitle}",
        *(f"{ALERTS_TITLE}. {alert}" for alert in document.alerts),
        *map(outline.resolve, document.findings),
        *(outline.resolve(text, part.title) for part in outline.parts for text in part.paragraphs),
        *map(outline.resolve, [*document.other_notes, document.methods]),
        *(["References", *document.references] if document.references else []),
    ]
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        frame = pd.DataFrame({"notes": [printable(text) for text in front if text]})
        frame.to_excel(writer, sheet_name="notes", index=False)
        report = writer.book.create_sheet("report")
        for name, table in tables.items():
            if len(table):
                shown = table.rename(index=one_line, columns=one_line).map(_storable)
                shown.index.names = [name and one_line(name) for name in shown.index.names]
                shown.to_excel(writer, sheet_name=name[:31], merge_cells=False, freeze_panes=(1, 0))
        for sheet in writer.book:  # The report is still empty.
            for column in sheet.columns:
                for cell in column:
                    _style(cell, str(column[0].value), bold=cell.row == 1)
        for numbered in outline.tables:
            _append(report, numbered, outline)
        for sheet in writer.book:
            _size_columns(sheet)


def _storable(value: Any) -> Any:
    """Convert a value to what a cell can hold: a finite number, text, or None."""
    if not isinstance(value, Real):
        return one_line(value)
    if math.isnan(value):
        return None
    return str(value) if math.isinf(value) else value


def _append(sheet: Any, table: NumberedTable, outline: Outline) -> None:
    """Add a table, with its title and note, below the sheet's last row.

    An interval's two ends take a column each.
    """
    cells = table.cells
    top = sheet.max_row + 2 if sheet["A1"].value else 1
    _style(
        sheet.cell(top, 1, f"Table {table.number}. {printable(table.source.title)}"), "", bold=True
    )
    parts = [part for column in [*cells.labels, *cells.numbers] for part in _parts(column)]
    for place, (column, title, values) in enumerate(parts, start=1):
        is_figure = bool(column.values)
        _style(sheet.cell(top + 1, place, printable(title)), "", bold=True, right=is_figure)
        for row, (value, (text, missed)) in enumerate(zip(values, column.cells(), strict=True)):
            cell = sheet.cell(top + 2 + row, place, _storable(value))
            _style(cell, column.name, bold=missed, right=is_figure)
            if column.name.endswith("p_value") and text.startswith("<") and value >= _SMALL_P:
                cell.number_format = f'"{text}"'  # The resamples allow no smaller p-value.
            if missed:
                cell.number_format += f'"{MARK}"'
    if cells.footnote:
        footnote = outline.resolve(cells.footnote, table.source.chapter)
        _style(sheet.cell(sheet.max_row + 1, 1, printable(footnote)), "", wrap=False)


def _parts(column: TextColumn) -> Iterator[tuple[TextColumn, str, Iterable[Any]]]:
    """Yield (``column``, heading, values) for each sheet column: two for an interval, else one."""
    if len(column.values) == 2:
        yield column, f"{column.heading} lower", column.values[0]
        yield column, f"{column.heading} upper", column.values[1]
    else:
        yield column, column.heading, column.values[0] if column.values else column.texts


def _style(
    cell: Any, name: str, *, bold: bool = False, right: bool = False, wrap: bool = True
) -> None:
    """Format a cell: store strings as text, never as formulas, and show three decimals."""
    styles = require("openpyxl.styles", "report")
    if bold:
        cell.font = styles.Font(name="Calibri", size=11, bold=True)
    if isinstance(cell.value, str) and cell.value:
        cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error.
        long = wrap and len(cell.value) > _WIDEST
        cell.alignment = styles.Alignment("right" if right else None, "top", wrap_text=long)
    elif isinstance(cell.value, float) and name not in ("lowest", "highest"):
        cell.number_format = _P_VALUE if name.endswith("p_value") else "0.000"


def _size_columns(sheet: Any) -> None:
    """Fit each column to its texts, apart from titles and footnotes, which may run on."""
    widths: dict[str, int] = {}
    for row in sheet.rows:
        filled = [cell for cell in row if cell.value is not None]
        if len(filled) == 1 and len(row) > 1:
            continue
        for cell in filled:
            width = text_width(cell.value) if isinstance(cell.value, str) else 0
            widths[cell.column_letter] = max(widths.get(cell.column_letter, 8), width)
    for letter, width in widths.items():
        sheet.column_dimensions[letter].width = min(width, _WIDEST) + 3
