"""The arguments of `read_answers`, validated, and the limits on a file's size."""

from dataclasses import dataclass
from numbers import Integral

LAYOUTS = ("auto", "plain", "qualtrics", "surveymonkey")
MOST_BYTES = 500 * 10**6  # Reading takes some twenty times a text's size in memory.
MOST_COLUMNS = 20_000  # More than Excel can hold.
MOST_CELLS = 10**8
_REMEDY = "Save only the columns that the study needs, or read the file with pandas."


@dataclass(frozen=True)
class ReadOptions:
    """What the user states about a file. Whatever is None is inferred from its content."""

    columns: list[str] | None  # None if all columns are needed.
    sheet: str | int | None = None
    encoding: str | None = None
    header_row: int | None = None
    separator: str | None = None
    decimal: str | None = None
    layout: str = "auto"

    def __post_init__(self) -> None:
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise ValueError(
                f"The encoding {self.encoding!r} is unknown. Usual are utf-8, cp1252 and cp1250."
            ) from None
        row, separator = self.header_row, self.separator
        is_row = isinstance(row, Integral) and not isinstance(row, bool) and row >= 1
        is_separator = isinstance(separator, str) and len(separator) == 1
        for name, is_valid, expected in (
            ("header_row", row is None or is_row, "a row's number, counted from 1"),
            (
                "separator",
                separator is None or (is_separator and separator not in ('"', "\r", "\n")),
                'one character, such as ";" or "\\t"',
            ),
            ("decimal", self.decimal in (None, ".", ","), '"." or ","'),
            ("layout", self.layout in LAYOUTS, f"one of {', '.join(map(repr, LAYOUTS))}"),
        ):
            if not is_valid:
                raise ValueError(f"{name} must be {expected}; got {getattr(self, name)!r}.")

    def refuse(self, kind: str, *names: str) -> None:
        """Raise ValueError if the user stated any of ``names``, arguments that do not apply.

        ``kind`` describes the file in the message, as "a workbook" does.
        """
        if stated := [name for name in names if getattr(self, name) is not None]:
            raise ValueError(f"It is {kind}, so {stated[0]} does not apply. Leave it out.")


def check_bytes(size: int) -> None:
    """Raise an error if a file is too large, either as it is stored or unpacked."""
    if size > MOST_BYTES:
        raise ValueError(
            f"It holds {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES // 10**6} MB. {_REMEDY}"
        )


def check_shape(n_rows: int, n_columns: int) -> None:
    """Raise an error if a table has too many columns or cells to be held in memory."""
    if n_columns > MOST_COLUMNS:
        raise ValueError(
            f"It has {n_columns:,} columns, and the limit is {MOST_COLUMNS:,}. {_REMEDY}"
        )
    if n_rows * n_columns > MOST_CELLS:
        raise ValueError(f"It has over {MOST_CELLS:,} cells, which is the limit. {_REMEDY}")
