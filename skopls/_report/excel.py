"""A report as a workbook, with numbers as numbers."""

from typing import Any

import pandas as pd

from .._optional import require
from .cells import printable
from .document import Document

_WIDEST = 110


def write_workbook(document: Document, path: Any) -> None:
    """Write a sheet for each table, and one for the notes."""
    require("openpyxl", "report")
    notes = [f"{document.title}. {document.subtitle}", *document.notes]
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        for section in document.sections:
            table = section.table.rename(index=printable, columns=printable)
            table.to_excel(writer, sheet_name=section.name, merge_cells=False, freeze_panes=(1, 0))
        frame = pd.DataFrame({"notes": map(printable, notes)})
        frame.to_excel(writer, sheet_name="notes", index=False)
        for sheet in writer.sheets.values():
            _tidy(sheet)


def _tidy(sheet: Any) -> None:
    """Keep text as text, show three decimals, and size the columns."""
    styles = require("openpyxl.styles", "report")
    for column in sheet.columns:
        width = 8
        for cell in column:
            if isinstance(cell.value, str) and cell.value:
                # openpyxl takes "=1+1" for a formula, and "#N/A" for an error.
                cell.data_type = "s"
                cell.alignment = styles.Alignment(wrap_text=len(cell.value) > _WIDEST)
                cell.font = styles.Font(name="Calibri", size=11, bold=cell.row == 1)
                width = max(width, len(cell.value))
            else:
                cell.number_format = "0.000"
        sheet.column_dimensions[column[0].column_letter].width = min(width, _WIDEST) + 3
