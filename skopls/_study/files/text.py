"""Split a CSV or TSV file into cells, whatever its separator, and despite stray quotation marks."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from .grid import TOP, Grid
from .limits import MOST_BYTES
from .names import count_wanted

_SEPARATORS = ",;\t|"
_MARKUP = re.compile(r"\s*<(\?xml|!doctype html|html|table)\b", re.IGNORECASE)
_END_OF_FILE = "\x1a"  # Ctrl-Z, with which DOS programs close a text.


def read_text(text: str, wanted: Sequence[str]) -> Grid:
    """Return the cells of a decoded file."""
    if _MARKUP.match(text):
        raise ValueError("It is a web page or XML. Open it, and save it as .xlsx or CSV.")
    text = text.replace("\x00", "").rstrip(f"{_END_OF_FILE}\r\n")
    text = re.sub(r"\A```\w*|```\s*\Z", "", text)  # The fence of a pasted block of code.
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text)
    lines = io.StringIO(text[declared.end() if declared else 0 :], newline="").readlines()

    usual_limit = csv.field_size_limit(MOST_BYTES)
    try:
        separators = declared[1] if declared else _SEPARATORS
        separator = max(separators, key=lambda mark: _support(lines, mark, wanted))
        return Grid.of(_rows(lines, separator), separator)
    finally:
        csv.field_size_limit(usual_limit)


def _support(lines: list[str], separator: str, wanted: Sequence[str]) -> tuple[int, int, int]:
    """Return the wanted names that a separator finds, its rows of one width, and that width."""
    rows = [row for _, row in islice(_rows(lines, separator, strict=False), TOP)]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width, n_rows = widths.most_common(1)[0] if widths else (0, 0)
    return max((count_wanted(row, wanted) for row in rows), default=0), n_rows, width


def _rows(
    lines: list[str], separator: str, *, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its first line. pandas cannot read rows of any length, as titles are.

    A quotation mark is text if it is out of place, or if it would swallow whole rows.
    """
    start = 0
    width = 0
    while start < len(lines):
        rest = map(lines.__getitem__, range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        first = start
        try:
            for row in reader:
                end = first + reader.line_num
                if end > start + 1 and _are_rows(lines[start:end], separator, width):
                    break
                yield start + 1, row
                start = end
                width = max(width, len(row))
            else:
                return
        except csv.Error:
            pass
        row = _split(lines[start], separator)
        if strict and len(row) < width:
            raise ValueError(
                f"Line {start + 1} has a quotation mark that is not closed, and too few values. "
                "Correct the line, or save the file again from a spreadsheet."
            )
        yield start + 1, row
        start += 1


def _are_rows(lines: list[str], separator: str, width: int) -> bool:
    """Tell whether each line is as wide as a row. Prose has a space after each of its commas."""
    later = "".join(lines[1:])
    if later.count(separator) == later.count(f"{separator} "):
        return False
    return all(len(_split(line, separator)) == width for line in lines if line.strip())


def _split(line: str, separator: str) -> list[str]:
    """Split one line, in which only a pair of quotation marks around a whole cell is special."""
    mark = re.escape(separator)
    cell = rf'{mark}(?: *"((?:[^"]|"")*+)" *(?={mark}|$)|([^{mark}]*))'
    found = re.findall(cell, separator + line.rstrip("\r\n"))
    return [quoted.replace('""', '"') or plain for quoted, plain in found]
