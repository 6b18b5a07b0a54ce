"""Choose the widths of a table's columns, so that it fits a printed page in one piece.

All widths are in digits: a digit of the table's font is 1 wide.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from .cells import GUTTER, MARK, Cells, TextColumn, text_width

# The widths of characters in Times and in Computer Modern, which are close to each other.
_CHARACTER_WIDTHS = {" .,:;()[]/'fijlrt²": 0.65, "acesz": 0.9, "-<": 1.15, "mw%": 1.65, "MW→∞": 2.0}
_CAPITAL = 1.45
_BEYOND_ASCII = 1.1  # Greek and Cyrillic letters run a little wider than Latin ones.
_LINE_SLACK = 1.05  # A line of a wrapped path must hold its words even if the font is a bit wider.
_LONGEST_WORD = 20  # A longer word is broken rather than allowed to widen its column.
_WIDEST_HEADING = 18  # Over a column of figures. A longer heading wraps even if there is room.
_WRAPPED_LABEL = 28  # A label other than a path may take over two lines if it has this much room.
_PATH_COLUMNS = ("path", "effect")

# Returns the least width for a column of figures, given that of its longest number.
NumberRoom = Callable[[float], float]


class FittedTable(NamedTuple):
    """A table with the widths of its columns set."""

    page: int  # The position, among the widths offered, of the one that was chosen.
    pieces: list[Cells]  # One, unless the table is too wide for every page.


def fit_table(cells: Cells, pages: Sequence[int], number_room: NumberRoom = float) -> FittedTable:
    """Return the index of the first of ``pages`` that holds a table, and the table fitted to it.

    ``pages`` are rising widths, in digits. ``number_room`` gives the least width of a column of
    figures from that of its longest number.

    On each page, labels and headings wrap, a path over at most two lines. If that is not enough,
    columns that are named after variables are numbered, as in a journal's correlation matrix. Only
    on the widest page do paths wrap further, and then do the last columns continue in another
    piece.
    """
    variants = [cells, *filter(None, [_with_numbered_columns(cells)])]
    limits_of = partial(_limits, number_room=number_room)
    attempts = [(page, variant, True) for page in range(len(pages)) for variant in variants]
    for page, variant, two_lines in [*attempts, (len(pages) - 1, variants[-1], False)]:
        limits = [limits_of(column, two_lines) for column in (*variant.labels, *variant.numbers)]
        room = pages[page] - GUTTER * (len(limits) - 1)
        if sum(least for least, _ in limits) <= room:
            break
    return FittedTable(page, list(_with_widths(variant, _share(limits, room)).split(pages[page])))


def _limits(column: TextColumn, two_lines: bool, number_room: NumberRoom) -> tuple[int, int]:
    """Return the least width in which a column stays readable, and its width without wrapping."""
    # A column of words among the figures is indented by a digit.
    extra = len(MARK) if column.missed else int(bool(column.values) and not column.is_numeric)
    texts = set(column.texts)
    widest = max(map(_width, texts))
    longest_word = max((_width(word) for text in texts for word in text.split()), default=0)
    if column.is_numeric:
        # An interval may break at its space, but a number nowhere.
        least = widest = max(widest, number_room(longest_word))
        heading = min(_width(column.heading), _WIDEST_HEADING)
    else:
        halves = _LINE_SLACK * max(map(_two_line_width, texts))
        if not (two_lines and column.name in _PATH_COLUMNS):
            halves = min(halves, _WRAPPED_LABEL if two_lines else _LONGEST_WORD)
        least = min(max(halves, min(longest_word, _LONGEST_WORD)), widest)
        heading = _width(column.heading)
    heading_word = min(max(map(_width, column.heading.split()), default=0), _LONGEST_WORD)
    least = math.ceil(max(least, heading_word)) + extra
    return least, max(least, math.ceil(max(widest, heading)) + extra)


def _share(limits: list[tuple[int, int]], room: int) -> list[int]:
    """Return each column's width, given its (least, unwrapped) ``limits`` and the total ``room``.

    Each column gets its least width. The remaining room goes to the narrowest of those that still
    wrap.
    """

    def widths(level: int) -> list[int]:
        return [min(max(level, least), most) for least, most in limits]

    return widths(next((k for k in range(room, 0, -1) if sum(widths(k)) <= room), 0))


def _with_widths(cells: Cells, widths: list[int]) -> Cells:
    columns = [
        replace(column, wrap_at=width)
        for column, width in zip([*cells.labels, *cells.numbers], widths, strict=True)
    ]
    n_labels = len(cells.labels)
    return replace(cells, labels=columns[:n_labels], numbers=columns[n_labels:])


def _with_numbered_columns(cells: Cells) -> Cells | None:
    """Return the table with the column headings (1), (2), ..., which its note explains.

    A row that is named like a column gets that number too. Return None unless the columns are named
    after the user's variables or groups, and all their headings differ.
    """
    if not cells.section.named:
        return None
    numbers = {column.heading: f"({k})" for k, column in enumerate(cells.numbers, start=1)}
    if len(numbers) < len(cells.numbers):  # Two columns have one label.
        return None
    *outer, rows = cells.labels
    texts = [f"{text} {numbers[text]}" if text in numbers else text for text in rows.texts]
    key = "; ".join(f"{number} {name}" for name, number in numbers.items())
    footnote = f"Columns: {key}. " + cells.section.footnote
    return Cells(
        replace(cells.section, footnote=footnote),
        [*outer, replace(rows, texts=texts)],
        [replace(column, heading=numbers[column.heading]) for column in cells.numbers],
    )


def _two_line_width(text: str) -> float:
    """Return the width of the longer line, if a text is broken at its best space."""
    spaces = [position for position, character in enumerate(text) if character == " "]
    return min((max(_width(text[:k]), _width(text[k + 1 :])) for k in spaces), default=_width(text))


def _width(text: str) -> float:
    return sum(map(_character_width, text))


@cache
def _character_width(character: str) -> float:
    for characters, width in _CHARACTER_WIDTHS.items():
        if character in characters:
            return width
    if character.isupper():
        return _CAPITAL
    return text_width(character) * (1.0 if character.isascii() else _BEYOND_ASCII)


def needs_wrapping(text: str, column: TextColumn) -> bool:
    """Return True if a text is wider than the width that `fit_table` gave its column."""
    return column.wrap_at is not None and _width(text) > column.wrap_at
