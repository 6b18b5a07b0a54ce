"""A script that reads a workbook's sheets with calamine, in a process of its own.

calamine allocates every cell up to the farthest one, and aborts the interpreter if memory runs out.
The script takes its arguments as a pickle on standard input, and writes a pickled ``(key, value)``
after each step, so that the caller learns how far it came. It imports nothing of skopls.
"""

import contextlib
import importlib
import io
import pickle
import sys
from pathlib import Path
from typing import Any


def _send(key: str, value: Any) -> None:
    sys.stdout.buffer.write(pickle.dumps((key, value)))
    sys.stdout.buffer.flush()


def _main(path: str, sheet: str | int | None, most_memory: int) -> None:
    """Send the sheets' visibility, then the rows of the requested sheet or of all visible ones."""
    calamine = importlib.import_module("python_calamine")  # An optional dependency.

    if sys.platform == "linux":  # Other systems do not enforce this limit.
        import resource

        with contextlib.suppress(ValueError):  # A lower limit is in force already.
            resource.setrlimit(resource.RLIMIT_AS, (most_memory, most_memory))
    try:  # Given a path, calamine would trust the file's extension.
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(Path(path).read_bytes()))
    except calamine.CalamineError:
        calamine.CalamineWorkbook.from_path(path)  # Only this call raises PasswordError.
        raise
    sheets = [k for k in book.sheets_metadata if k.typ == calamine.SheetTypeEnum.WorkSheet]
    is_visible = {k.name: k.visible == calamine.SheetVisibleEnum.Visible for k in sheets}
    _send("is_visible", is_visible)
    rows: dict[str, list[tuple[int, list[Any]]]] = {}
    for position, name in enumerate(is_visible):
        if sheet == name or (is_visible[name] and sheet in (None, position)):
            _send("sheet", name)
            rows[name] = _filled_rows(book.get_sheet_by_name(name))
    _send("rows", rows)


def _filled_rows(sheet: Any) -> list[tuple[int, list[Any]]]:
    """Return (row number from 1, cells) for each non-empty row of a calamine sheet.

    If a cell cannot be converted, its row's number is sent to the caller before the error is
    raised.
    """
    if sheet.start is None:
        return []
    indent = [""] * sheet.start[1]  # So that an unnamed column is called by its position.
    rows, number = [], 0
    try:
        for number, row in enumerate(sheet.iter_rows(), start=1):
            if row.count("") < len(row):
                rows.append((number, indent + row))
    except MemoryError:
        raise
    except BaseException:  # A Rust panic is no Exception. Only dates and durations fail to convert.
        _send("row_with_bad_date", number + 1)
        raise
    return rows


if __name__ == "__main__":
    _main(*pickle.load(sys.stdin.buffer))
