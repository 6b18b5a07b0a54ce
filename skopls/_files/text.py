"""Read a CSV or TSV file into cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from .grid import TOP, Grid
from .names import count_wanted

_SEPARATORS = ",;\t|"
_MARKED = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# What Windows and the Mac save in other regions. Only the wanted names can tell them apart.
_REGIONAL = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "big5", "mac_roman")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}")  # No Western word has four accents in a row.
_START = 100_000  # The bytes in which the names are looked for.


def read_text(content: bytes, wanted: Sequence[str]) -> Grid:
    """Return the file's cells."""
    text = _decode(content, wanted).replace("\x00", "")
    text = re.sub(r"\A```\w*|```\s*\Z", "", text)  # The fence of a pasted block of code.
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _support(text, mark, wanted))
    return Grid.of(_rows(text, separator), separator)


def _decode(content: bytes, wanted: Sequence[str]) -> str:
    for encoding, marks in _MARKED.items():
        if content.startswith(marks):
            return content.decode(encoding)
    start = content[:_START]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return content.decode(encoding)
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        pass

    telling = [name.casefold() for name in wanted if not name.isascii()]
    for encoding in _REGIONAL if telling else ():
        if all(name in start.decode(encoding, "replace").casefold() for name in telling):
            return content.decode(encoding)
    text = content.decode("cp1252", "replace")
    if "\N{REPLACEMENT CHARACTER}" in text or _NOT_WESTERN.search(text):
        raise ValueError(
            "It is no text in a Unicode or a Western encoding. Save it as CSV UTF-8, or as .xlsx."
        )
    return text


def _support(text: str, separator: str, wanted: Sequence[str]) -> tuple[int, int, int]:
    """Return the wanted names that a separator finds, its rows of one width, and that width."""
    lines = io.StringIO(text[: 100 * _START], newline="")
    try:
        rows = list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), TOP))
    except csv.Error:
        return 0, 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width, n_rows = widths.most_common(1)[0] if widths else (0, 0)
    return max((count_wanted(row, wanted) for row in rows), default=0), n_rows, width


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its first line. pandas cannot read rows of any length, as titles are."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"Line {line} has a quotation mark that is not closed, or is out of place ({error}). "
            "Remove it, or save the file again from a spreadsheet."
        ) from None
