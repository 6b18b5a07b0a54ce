"""Split delimited text into rows of cells. Unlike pandas, this allows rows of any length."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import dropwhile
from typing import Any

from ..._messages.lists import listing
from ..._messages.message import passing, say
from .grid import Grid
from .options import MOST_BYTES, ReadOptions

_SEPARATORS = ",;\t|"
_SAMPLE = 500  # The lines from which the separator is chosen.
_MARKUP = re.compile(r"\s*<(\?xml|!doctype html|html|head|meta|style|body|table)\b", re.IGNORECASE)
_BINARY = re.compile(r"%PDF|.PNG\r\n|[^\r\n]*?[\x00-\x08]")  # No header has such characters.
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def read_text(text: str, options: ReadOptions) -> tuple[Grid, list[str]]:
    """Return the cells of a decoded file, and warnings about its quotation marks.

    Raises ValueError for a web page, a binary file, or a row that an unclosed quote cuts short.
    """
    if _MARKUP.match(text):
        raise ValueError("It is a web page or XML. Open it, and save it as .xlsx or CSV.")
    if _BINARY.match(text):
        raise ValueError(
            say(
                "It is a binary file of a kind that skopls does not read. Export the answers as "
                "CSV, Excel, SPSS or Stata, and unpack a compressed file first. If it is text in "
                "UTF-16 without a byte-order mark, pass {}.",
                passing(encoding="utf-16-be" if text[0] == "\x00" else "utf-16-le"),
            )
        )
    text = text.replace("\x00", "").rstrip("\x1a\r\n")  # DOS programs end a file with Ctrl-Z.
    if text.startswith("```"):  # The fence of a pasted block of code.
        text = re.sub(r"\A```\w*|```\s*\Z", "", text)
    declared = re.match(r'"?sep=(.)"?(\r\n?|\n)', text)  # Excel obeys this line, and hides it.
    lines = io.StringIO(text[declared.end() if declared else 0 :], newline="").readlines()

    usual_limit = csv.field_size_limit(MOST_BYTES)
    try:
        candidates = options.separator or (declared[1] if declared else _SEPARATORS)
        separator = max(candidates, key=lambda mark: _regularity(lines[:_SAMPLE], mark))
        rows, warnings = _rows(lines, separator, may_split=options.layout != "plain")
    finally:
        csv.field_size_limit(usual_limit)
    return Grid.of(enumerate(rows, start=1), separator), warnings


def _regularity(lines: list[str], separator: str) -> tuple[float, float]:
    """Return two scores for a separator, to be compared in order; higher is better.

    They are the share of rows that have the commonest number of cells, and the share of the last
    rows' cells that are numbers. Both are 0 if most rows lack the separator.
    """
    rows = [row for row, _, _ in _records(lines, separator) if any(row)]
    below_titles = list(dropwhile(lambda row: len(row) == 1, rows))
    widths = Counter(len(row) for row in below_titles if len(row) > 1)
    if 2 * widths.total() <= len(below_titles):  # It only occurs inside some answers.
        return 0, 0
    is_number = [bool(_NUMBER.fullmatch(cell)) for row in rows[-20:] for cell in row]
    return max(widths.values()) / len(rows), sum(is_number) / len(is_number)


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)


def _records(lines: list[str], separator: str) -> Iterator[tuple[list[str], list[str], bool]]:
    """Yield each record's cells, its lines, and whether it is valid CSV.

    An invalid record is one line, in which the stray quotation marks are text.
    """
    start = 0
    while start < len(lines):
        first = start
        reader = _reader(map(lines.__getitem__, range(start, len(lines))), separator)
        try:
            for row in reader:
                yield row, lines[start : first + reader.line_num], True
                start = first + reader.line_num
        except csv.Error:
            yield _split(lines[start], separator), [lines[start]], False
            start += 1


def _rows(lines: list[str], separator: str, may_split: bool) -> tuple[list[list[str]], list[str]]:
    """Return the rows of cells, and a warning if a quoted cell was split into several rows.

    Two stray quotation marks can enclose whole rows and still be valid CSV. With ``may_split``,
    such rows are recovered: silently between tabs, which nobody types into an answer, and with the
    warning if the file has other stray marks. Raises ValueError for a short row with an unclosed
    quote.
    """
    if separator != "\t":
        with contextlib.suppress(csv.Error):
            return list(_reader(lines, separator)), []
    rows: list[list[str]] = []
    split_at = []
    width = 0
    for row, source, is_valid in _records(lines, separator):
        if not is_valid and len(row) < width:
            raise ValueError(
                f"Row {len(rows) + 1} has a quotation mark that is not closed, and too few values. "
                "Correct the row, or save the file again from a spreadsheet."
            )
        if may_split and len(source) > 1 and _are_whole_rows(source, separator, width):
            split_at.append(len(rows) + 1)
            rows += [_split(line, separator) for line in source]
        else:
            rows.append(row)
            width = max(width, len(row))
    if not split_at or separator == "\t":
        return rows, []
    return rows, [
        say(
            "The file has stray quotation marks, and one in row {} would enclose whole rows, so "
            "these are counted as respondents. If they are the lines of one answer, pass {}.",
            listing(split_at, 4),
            passing(layout="plain"),
        )
    ]


def _are_whole_rows(lines: list[str], separator: str, width: int) -> bool:
    """Return True if each line has ``width`` cells, and is not prose with spaces after commas."""
    later = "".join(lines[1:])
    if later.count(separator) == later.count(f"{separator} "):
        return False
    return all(len(_split(line, separator)) == width for line in lines if line.strip())


def _split(line: str, separator: str) -> list[str]:
    """Return one line's cells. A quotation mark is text, unless a pair encloses a whole cell."""
    mark = re.escape(separator)
    cell = rf'{mark}(?: *"((?:[^"]|"")*+)" *(?={mark}|$)|([^{mark}]*))'
    cells = re.findall(cell, separator + line.rstrip("\r\n"))
    return [quoted.replace('""', '"') or plain for quoted, plain in cells]
