"""How wide a table's columns are in Times, and where a wide table continues in another.

Widths are in digits, unless they are said to be in points.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from docx.shared import Pt

from ..cells import GUTTER, MARK, Cells, TextColumn, text_width
from .styles import TABLE_FONT, TEXT_WIDTH

DIGIT = 0.5 * TABLE_FONT  # In points.
_WIDTH = int(TEXT_WIDTH / DIGIT)
_CHARACTER_WIDTHS = {" .,:;()[]/'fijlrt²": 0.65, "acesz": 0.9, "-<": 1.15, "mw%": 1.65, "MW→∞": 2.0}
_CAPITAL = 1.45
_WIDEST_FONT = 1.3  # DejaVu Serif, which stands in where no font has the widths of Times.
_BEYOND_ASCII = 1.1  # Greek and Cyrillic letters run a little wider than Latin ones.
PADDING = 2  # On each side of a cell, in points.
_SPARE = GUTTER - 2 * PADDING / DIGIT  # What the padding leaves of the gutter.
_LEAST_LABEL_ROOM = 20  # Labels wrap into as little as this to keep a table whole,
_USUAL_LABEL_ROOM = 50  # and into this if it must be cut anyway.
_FIGURE_ROOM = 18  # Of one column of figures under a long name.
_MOST_STRETCH = 1.5  # A narrow table is widened no more, so that the eye keeps to its row.


def in_pieces(cells: Cells) -> list[Cells]:
    """Fit a table to the page: by wrapping its labels, then its headings, and else in pieces."""
    return min((_fitted(cells, wrap_headings=wrap) for wrap in (False, True)), key=len)


def _fitted(cells: Cells, *, wrap_headings: bool) -> list[Cells]:
    labels = [_measured(column, wrap_headings) for column in cells.labels]
    numbers = [_measured(column, wrap_headings).at_most(_FIGURE_ROOM) for column in cells.numbers]
    gutters = GUTTER * (len(labels) + len(numbers) - 1)
    room = _WIDTH - gutters - sum(column.width for column in numbers)
    if room < _LEAST_LABEL_ROOM:
        room = _USUAL_LABEL_ROOM
    measured = replace(cells, labels=labels, numbers=numbers)
    return list(measured.wrapped(room, _FIGURE_ROOM).split(_WIDTH))


def _measured(column: TextColumn, wrap_heading: bool) -> TextColumn:
    """Give a column the width that it takes in Times."""
    lines = column.heading.split() if wrap_heading else [column.heading]
    widest = max(sum(map(_character_width, text)) for text in (*lines, *column.texts))
    if column.values:  # An interval may break at its space, but a number nowhere, in any font.
        numbers = (number for text in column.texts for number in text.split())
        longest = max((sum(map(_character_width, number)) for number in numbers), default=0)
        widest = max(widest, math.ceil(_WIDEST_FONT * longest - _SPARE))
    mark = len(MARK) if column.missed else 0
    return replace(column, wrap_at=round(widest) + mark)


@cache
def _character_width(character: str) -> float:
    for characters, width in _CHARACTER_WIDTHS.items():
        if character in characters:
            return width
    if character.isupper():
        return _CAPITAL
    return text_width(character) * (1.0 if character.isascii() else _BEYOND_ASCII)


def column_widths(columns: list[TextColumn]) -> list[Pt]:
    """Share out the page among the columns of one piece."""
    needed = np.array([column.width + GUTTER for column in columns]) * DIGIT
    return [Pt(width) for width in needed * min(TEXT_WIDTH / needed.sum(), _MOST_STRETCH)]
