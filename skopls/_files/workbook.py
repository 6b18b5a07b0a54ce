"""Read the sheet of an Excel workbook that holds the answers."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from .._input.messages import listing, with_match
from .._optional import require
from .grid import Grid
from .limits import check_bytes

_LARGER = 10  # A sheet with so many times the cells of any other holds the answers.
_DAMAGED = "It is no Excel workbook, or a damaged one. Open it, and save it as .xlsx or CSV."


def read_workbook(content: bytes, wanted: Sequence[str], sheet: str | int | None) -> Grid:
    """Return the cells of the sheet that is asked for, or of the only one that can be meant."""
    grids = _sheets(content, sheet)
    counts = {name: grid.n_wanted(wanted) for name, grid in grids.items()}
    sizes = {name: grids[name].cells.size for name in grids if counts[name] == max(counts.values())}
    largest = max(sizes, key=sizes.__getitem__)
    rivals = [name for name, size in sizes.items() if _LARGER * size > sizes[largest]]
    if len(rivals) > 1:
        raise ValueError(
            f"The sheets {listing(rivals)} could each hold the answers. Name one, such as "
            f"sheet={largest!r}."
        )
    return grids[largest]


def _sheets(content: bytes, sheet: str | int | None) -> dict[str, Grid]:
    openpyxl = require("openpyxl", "report")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # Of styles, which are not read.
        try:
            check_bytes(
                sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist)
            )
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {one.title: one for one in book.worksheets}
            return {name: Grid.of(_rows(sheets[name])) for name in _chosen(list(sheets), sheet)}
        except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
            raise ValueError(_DAMAGED) from error


def _chosen(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    if sheet in names:
        return [str(sheet)]
    if type(sheet) is int and 0 <= sheet < len(names):
        return [names[sheet]]
    raise ValueError(f"It has no sheet {with_match(sheet, names)}. It has {listing(names)}.")


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # Some programs state wrong ones.
    for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield number, ["" if cell is None else cell for cell in row]
