"""Choose and read the sheet that holds the answers, in an .xlsx, .xls or .ods workbook."""

import contextlib
import io
import os
import pickle
import re
import subprocess
import sys
import zipfile
import zlib
from functools import reduce
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..._messages.lists import listing, with_match
from ..._messages.message import Message, Remedy, say
from ..._optional import require
from . import sheet_reader
from .grid import Grid
from .header import count_in_header
from .options import ReadOptions, check_bytes

ZIP_START, XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LARGER = 10  # A sheet with this many times the cells of any other holds the answers.
_SPARE_MEMORY = 700 * 10**6  # Bytes, for 20 million empty cells of 32 bytes each.
_MEMORY_PER_BYTE = 100  # Of the unpacked file. A full sheet takes under half of that.
_SPARE_SECONDS = 60  # With a second for each 100 kB, only an endless loop takes this long.
_OUT_OF_MEMORY = r"(?m)^(memory allocation|MemoryError|capacity overflow|.*Error: Cell limit)"
# A cell's column, row and formula, without a value. With t="str", that value is an empty text.
_BARE_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_LINK_ID = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_ZIP_ERRORS = zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError


def read_sheet(path: Path, options: ReadOptions) -> tuple[str, Grid]:
    """Return the name and the cells of the sheet that is asked for, or else holds the answers.

    That is the visible sheet with the most wanted columns, and among those by far the largest.
    Raises ValueError if several could be meant, or if the workbook cannot be read.
    """
    require("python_calamine", "report")
    sizes = _zip_members(path)
    check_bytes(size := sum(sizes.values()) or path.stat().st_size)
    output = _run_sheet_reader(path, options.sheet, size)
    if "rows" not in output:
        raise ValueError(_cause_of_failure(output, list(sizes)))
    if not output["rows"] or isinstance(options.sheet, bool | float):
        raise ValueError(_why_no_sheet(output["is_visible"], options.sheet))

    grids = {name: Grid.of(rows) for name, rows in output["rows"].items()}
    if len(grids) > 1:
        counts = {name: count_in_header(grids[name], options.columns or []) for name in grids}
        grids = {name: grids[name] for name in grids if counts[name] == max(counts.values())}
    largest = max(grids, key=lambda name: grids[name].cells.size)
    rivals = [
        k for k, grid in grids.items() if _LARGER * grid.cells.size > grids[largest].cells.size
    ]
    if len(rivals) > 1:
        template = "The sheets {} could each hold the answers. Name one, such as {}."
        raise ValueError(say(template, listing(rivals), _naming(largest)))
    return largest, grids[largest]


def _zip_members(path: Path) -> dict[str, int]:
    """Return the unpacked size of each member of a zip file, and nothing for any other file."""
    with contextlib.suppress(*_ZIP_ERRORS), path.open("rb") as file:
        if file.read(len(ZIP_START)) == ZIP_START:  # An .xls may end in a zipped theme.
            return {member.filename: member.file_size for member in zipfile.ZipFile(file).filelist}
    return {}


def _run_sheet_reader(path: Path, sheet: str | int | None, size: int) -> dict[str, Any]:
    """Run `sheet_reader` in a subprocess, and return the values that it sent, by their keys.

    Its error output is under "errors". After a timeout that is "", and the only key. ``size`` is
    the unpacked file's, in bytes, and sets the limits on memory and time.
    """
    try:
        process = subprocess.run(
            # Under the user's PYTHONWARNINGS=error, a deprecation would pass for a damaged file.
            [sys.executable, "-P", "-Wignore", sheet_reader.__file__],
            input=pickle.dumps((str(path), sheet, _SPARE_MEMORY + _MEMORY_PER_BYTE * size)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            timeout=_SPARE_SECONDS + size / 10**5,
        )
    except subprocess.TimeoutExpired:
        return {"errors": ""}
    stream, output = io.BytesIO(process.stdout), {"errors": process.stderr.decode(errors="replace")}
    with contextlib.suppress(EOFError, pickle.UnpicklingError):  # The end, or a step cut short.
        while True:
            output.update([pickle.load(stream)])
    return output


def _cause_of_failure(output: dict[str, Any], members: list[str]) -> str:
    """Return the error message for a failed `_run_sheet_reader`, given the zip's ``members``."""
    where = f"Its sheet {output['sheet']!r}" if "sheet" in output else "It"
    if re.search(r"^\S*PasswordError", output["errors"], re.MULTILINE):
        return "It has a password. Open it, and save it without one."
    if "row_with_bad_date" in output:
        return (
            f"{where} has a date or a duration that is out of range, in row "
            f"{output['row_with_bad_date']:,}. Delete that cell, or format it as a number."
        )
    if re.search(_OUT_OF_MEMORY, output["errors"]):
        return (
            f"{where} has cells far outside its table, or is damaged, and would fill the memory. "
            "Delete the stray cells, which Ctrl+End finds, or copy the answers into a new workbook."
        )
    if members and not any(name.startswith(("xl/", "content.xml")) for name in members):
        return f"It is a zip archive of {listing(members, 3)}. Unpack the answers first."
    return "It is no workbook, or a damaged one. Open it, and save it as .xlsx or CSV."


def _why_no_sheet(is_visible: dict[str, bool], sheet: str | int | None) -> str:
    names = list(is_visible)
    if not names:
        return "It has no worksheet."
    if sheet is None:
        return f"It has no visible sheet. Name one of {listing(names)} as the sheet."
    if type(sheet) is int and 0 <= sheet < len(names):
        return say("Its sheet {} is hidden. To read it, pass {}.", sheet, _naming(names[sheet]))
    return f"It has no sheet {with_match(sheet, names)}. It has {listing(names)}."


def _naming(sheet: str) -> str:
    return Message(Remedy({"sheet": sheet}, f"sheet={sheet!r}"))


def uncalculated_cells(path: Path, sheet: str) -> set[tuple[int, int]]:
    """Return the (row, column), from 1, of an .xlsx sheet's formulas that have no stored value.

    A script that writes a workbook leaves them so, and they read as empty.
    """
    cells = set()
    is_no_xlsx = *_ZIP_ERRORS, KeyError, ElementTree.ParseError
    with contextlib.suppress(*is_no_xlsx), zipfile.ZipFile(path) as archive:
        xml = archive.read(_member_of_sheet(archive, sheet))
        for letters, row in _BARE_FORMULA.findall(xml) if b"</f>" in xml else ():
            column = reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0)
            cells.add((int(row), column))
    return cells


def _member_of_sheet(archive: zipfile.ZipFile, sheet: str) -> str:
    """Return the member of an .xlsx archive that holds a sheet, or raise a KeyError."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    link_of = {entry.get("name"): entry.get(_LINK_ID) for entry in sheets}
    target = {link.get("Id"): link.attrib["Target"] for link in links}[link_of[sheet]]
    return target[1:] if target.startswith("/") else f"xl/{target}"
