"""Read the sheet of a workbook that holds the answers: .xlsx, .xls or .ods."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import IO, Any

import pandas as pd

from ..._messages.lists import listing, with_match
from ..._messages.message import Message, Remedy, joined, say, text_of
from ..._optional import require
from .grid import Grid
from .limits import check_bytes, check_shape

_LARGER = 10  # A sheet with so many times the cells of any other holds the answers.
# calamine holds every cell up to the last, at 32 bytes each, and aborts if memory runs out.
_MOST_EMPTY_CELLS = 2 * 10**7
_CHUNK = 2**22  # Bytes of XML.
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})\d+"[^>/]*>(?=<[^/])')
_FILLED_ROW = re.compile(rb'.* r="[A-Z]{1,3}(\d+)"[^>/]*>(?=<[^/])', re.DOTALL)
_BARE_FORMULA = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_DAMAGED = "It is no workbook, or a damaged one. Open it, and save it as .xlsx or CSV."
_RECALCULATE = "It has formulas without stored values. Open the workbook, and save it again."


def read_workbook(
    content: bytes, wanted: Sequence[str] | None, sheet: str | int | None
) -> tuple[pd.DataFrame, list[str]]:
    """Return the answers on the sheet that is asked for, or on the only one that can be meant."""
    calamine = require("python_calamine", "report")
    try:
        has_bare_formulas = zipfile.is_zipfile(io.BytesIO(content)) and _inspect(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = {
            one.name: one.visible == calamine.SheetVisibleEnum.Visible
            for one in book.sheets_metadata
            if one.typ == calamine.SheetTypeEnum.WorkSheet
        }
        names = _chosen(visible, sheet)
        grids = {name: Grid.of(_rows(book.get_sheet_by_name(name))) for name in names}
    except calamine.PasswordError:
        raise ValueError("It has a password. Open it, and save it without one.") from None
    except (
        calamine.CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
    ) as error:
        raise ValueError(_DAMAGED) from error

    try:
        frame, warnings = _likeliest(grids, wanted or ()).as_frame(wanted)
    except ValueError as error:
        raise ValueError(joined([text_of(error), _RECALCULATE * has_bare_formulas])) from None
    empty = frame.columns[frame.isna().all()]
    if has_bare_formulas and (names := [k for k in empty if wanted is None or k in wanted]):
        warnings.append(f"The workbook's columns {listing(names)} are empty. {_RECALCULATE}")
    return frame, warnings


def _inspect(content: bytes) -> bool:
    """Refuse a workbook that is too large, and tell whether it has formulas without values."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_bytes(sum(part.file_size for part in archive.filelist))
    names = archive.namelist()
    if not any(name.endswith(("workbook.xml", "workbook.bin", "content.xml")) for name in names):
        raise ValueError(f"It is a zip archive of {listing(names, 3)}. Unpack the answers first.")
    sheets = [name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
    return sum(_inspect_sheet(archive.open(name)) for name in sheets) > 0


def _inspect_sheet(xml: IO[bytes]) -> bool:
    columns = {b"A"}
    n_filled = n_rows = 0
    has_bare_formulas = False
    while chunk := xml.read(_CHUNK):
        filled = _FILLED_CELL.findall(chunk)
        n_filled += len(filled)
        columns.update(filled)
        if last := _FILLED_ROW.match(chunk):
            n_rows = max(n_rows, int(last[1]))
        has_bare_formulas |= _BARE_FORMULA.search(chunk) is not None
    letters = max(columns, key=lambda name: (len(name), name)).decode()
    n_columns = sum(26**k * (int(letter, 36) - 9) for k, letter in enumerate(reversed(letters)))
    if n_rows * n_columns - n_filled > _MOST_EMPTY_CELLS:
        raise ValueError(
            f"A sheet reaches out to row {n_rows:,} and column {letters}, and is nearly empty. "
            "Delete the stray cells, or copy the answers into a new workbook."
        )
    check_shape(n_rows, n_columns)
    return has_bare_formulas


def _chosen(visible: dict[str, bool], sheet: str | int | None) -> list[str]:
    """Return the sheets to read. A hidden one is read only if it is asked for."""
    names = list(visible)
    if sheet is None:
        if not any(visible.values()):
            raise ValueError(f"It has no visible sheet. Name one of {listing(names)} as the sheet.")
        return [name for name in names if visible[name]]
    if sheet in names:
        return [str(sheet)]
    if type(sheet) is int and 0 <= sheet < len(names):
        if not visible[names[sheet]]:
            raise ValueError(
                say("Its sheet {} is hidden. To read it, pass {}.", sheet, _naming(names[sheet]))
            )
        return [names[sheet]]
    raise ValueError(f"It has no sheet {with_match(sheet, names)}. It has {listing(names)}.")


def _naming(sheet: str) -> str:
    return Message(Remedy({"sheet": sheet}, f"sheet={sheet!r}"))


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    if sheet.start is not None:
        check_shape(sheet.height, sheet.width)
        indent = [""] * sheet.start[1]  # So that an unnamed column is called by its place.
        yield from ((k, indent + row) for k, row in enumerate(sheet.iter_rows(), start=1))


def _likeliest(grids: dict[str, Grid], wanted: Sequence[str]) -> Grid:
    counts = {name: grid.n_wanted(wanted) for name, grid in grids.items()}
    sizes = {name: grids[name].cells.size for name in grids if counts[name] == max(counts.values())}
    largest = max(sizes, key=sizes.__getitem__)
    rivals = [name for name, size in sizes.items() if _LARGER * size > sizes[largest]]
    if len(rivals) > 1:
        raise ValueError(
            say(
                "The sheets {} could each hold the answers. Name one, such as {}.",
                listing(rivals),
                _naming(largest),
            )
        )
    return grids[largest]
