"""Find the header in a grid of cells, and the rows under it that are respondents."""

from dataclasses import dataclass, field

import numpy as np

from ..._core.arrays import Bools, Ints
from ..._messages.lists import listing
from ..._messages.message import passing, say, the_argument
from .grid import NEARLY_ALL, SAMPLE, Grid, count_names, describes_columns, ends_in_totals
from .layouts import is_surveymonkey, join_surveymonkey, qualtrics_header
from .names import count_wanted
from .options import ReadOptions

_LIKE_A_HEADER = 2 / 3  # A skipped row with more than this share of the header's cells is no title.


@dataclass
class Header:
    """A table's column names, and the grid's rows ``top`` to ``end`` (exclusive) that hold them."""

    names: list[str]  # As they are written, so they may be empty or repeated.
    top: int
    end: int
    layout: str | None = None  # The survey tool, if its header rows were recognized.
    questions: list[str] = field(default_factory=list)


def find_header(grid: Grid, options: ReadOptions) -> tuple[Header, list[str]]:
    """Return the header, and a warning if a row above it could be the header instead.

    Raises ValueError if the grid is empty, has no row of names, or was never split into cells.
    """
    if not len(grid.cells):
        raise ValueError("It is empty. Save or export it again.")
    if options.separator is None and not (grid.sample(0)[:, 1:] != "").any():
        _refuse_unsplit_lines(grid)
    if options.header_row is None:
        wide = _wide_rows(grid)
        # SurveyMonkey names a grid only once, so its first header row may be mostly empty.
        tops = list(range(max(wide[0] - 2, 0), wide[0] + 1))
    elif not (tops := np.flatnonzero(grid.row_numbers == options.header_row).tolist()):
        raise ValueError(f"Its row {options.header_row} is empty, so header_row cannot be that.")

    if options.layout in ("auto", "surveymonkey"):
        upper = [top for top in tops if is_surveymonkey(grid, top)]
        if options.layout == "surveymonkey":
            upper += [top for top in tops if (grid.cells[top] != "").sum() > 1] + tops
        if upper:
            names, questions = join_surveymonkey(grid.texts(upper[0]), grid.texts(upper[0] + 1))
            return Header(names, upper[0], upper[0] + 2, "surveymonkey", questions), []
    top = tops[0] if options.header_row else _row_of_names(grid, options.columns or [])
    warnings = [] if options.header_row else _check_rows_above(grid, top)
    return Header(grid.texts(top), top, top + 1), warnings


def _refuse_unsplit_lines(grid: Grid) -> None:
    """Raise an error if the only column holds whole lines that were never split into cells."""
    lines = [str(line).strip() for line in grid.sample(0)[:, 0]]
    has_digits = [any(map(str.isdigit, line)) for line in lines]
    for mark in ",;\t| ":
        counts = np.array([line.count(mark) for line in lines])
        usual = np.median(counts)
        is_table = np.mean((counts == usual) & has_digits) >= NEARLY_ALL and grid.separator
        if mark == " " and usual > 1 and is_table:
            template = "It has one column, whose values seem to be separated by spaces. Pass {}."
            raise ValueError(say(template, passing(separator=" ")))
        if mark != " " and usual and counts[0] and np.mean(counts >= usual) >= NEARLY_ALL:
            raise ValueError(
                f"Each whole line is one quoted cell, with {mark!r} between its values. Split the "
                "column with a spreadsheet's Text to Columns, or export the answers again."
            )


def _filled(grid: Grid) -> tuple[Bools, Bools]:
    """Return a mask of the non-empty cells in the first 10,000 rows, and that mask's lower half.

    The lower half lies below any titles, so it shows how full a respondent's row is.
    """
    is_filled = grid.cells[: 50 * SAMPLE] != ""
    return is_filled, is_filled[len(is_filled) // 2 :]


def _wide_rows(grid: Grid) -> Ints:
    """Return the positions of the first rows that are at least half as full as a respondent's."""
    is_filled, lower = _filled(grid)
    n_filled = is_filled.sum(axis=1)
    usual = np.median(lower.sum(axis=1))
    start = max(int(np.argmax(2 * n_filled > usual)) - 2, 0)  # Past a long preamble.
    return start + np.flatnonzero(2 * n_filled[start:] >= usual)[:SAMPLE]


def count_in_header(grid: Grid, wanted: list[str]) -> int:
    """Return the largest number of wanted names that one of the grid's first rows holds."""
    if not wanted or not len(grid.cells):
        return 0
    rows = grid.sample(max(_wide_rows(grid)[0] - 2, 0))
    return max(count_wanted(row, wanted) for row in rows)


def _row_of_names(grid: Grid, wanted: list[str]) -> int:
    """Return the position of the header: the first row with all wanted names, or else the best.

    The best row names most of the columns that are usually filled. The first wins a tie, so a file
    that starts with a full header is read as pandas reads it. Raises ValueError if no row above the
    answers looks like names.
    """
    wide = _wide_rows(grid)
    for row in wide if wanted else ():
        if count_wanted(grid.texts(row), wanted) == len(wanted):
            return row

    is_filled, lower = _filled(grid)
    n_filled = is_filled.sum(axis=1)
    is_usual = lower.mean(axis=0) > 0.5
    if is_usual.sum() > 1:  # A first column of row labels often has no name.
        is_usual[is_usual.argmax()] = False
    # Where most cells are empty, a title may cover the usual columns, but never half of all.
    scores = 2 * is_filled[:, is_usual].sum(axis=1) + (2 * n_filled > n_filled.max())
    candidates: list[int] = []
    for row in wide[: scores[wide].argmax() + 1]:
        n_names, n_answers = count_names(grid.sample(row))
        if n_answers > n_names or (not n_names and scores[row] == scores.max()):
            break
        if n_names - n_answers >= NEARLY_ALL * n_filled[row] or (n_names and not candidates):
            candidates.append(row)
    if candidates:
        return max(candidates, key=scores.__getitem__)
    raise ValueError(
        say(
            "It has no row of column names, since {} looks like answers. Add names above the "
            "answers, or give the number of their row as {}.",
            _show_row(grid, wide[0]),
            the_argument("header_row"),
        )
    )


def _check_rows_above(grid: Grid, top: int) -> list[str]:
    """Return a warning if a row above the header, which is row ``top``, may be no mere title.

    Such a row is as full as a table's row, or has names for columns that the header leaves empty.
    """
    is_filled = grid.cells[: top + 1] != ""
    n_filled = is_filled.sum(axis=1)
    usual = max(np.median(_filled(grid)[1].sum(axis=1)), 3)  # A title may have two cells.
    is_rival = (n_filled[:top] > _LIKE_A_HEADER * n_filled[top]) | (n_filled[:top] >= usual)
    is_unnamed = ~is_filled[top] & (grid.sample(top) != "").any(axis=0)
    completes = top > 0 and n_filled[top - 1] > 1 and (is_filled[top - 1] & is_unnamed).any()
    if not completes and not is_rival.any():
        return []
    return [
        say(
            "The column names were taken from {}, and {} was skipped. If that is right, pass {}, "
            "and otherwise the number of the right row.{}",
            _show_row(grid, top),
            _show_row(grid, top - 1 if completes else np.flatnonzero(is_rival)[0]),
            passing(header_row=int(grid.row_numbers[top])),
            say(" To join the two, pass {}.", passing(layout="surveymonkey")) if completes else "",
        )
    ]


def find_respondents(
    grid: Grid, header: Header, is_needed: Bools, layout: str
) -> tuple[Ints, list[str]]:
    """Return the positions of the respondents' rows, and warnings on rows of units or totals.

    Those rows are left out, as judged by the columns that ``is_needed`` marks. ``header`` is
    changed in place, to take in Qualtrics's further header rows. Raises ValueError if no answers
    remain, or if a row has more values than there are names.
    """
    if header.layout is None and layout != "plain":
        has_questions, has_ids = qualtrics_header(grid, header.top, is_needed, layout != "auto")
        header.questions = grid.texts(header.end) if has_questions else []
        header.layout = "qualtrics" if has_questions or has_ids else None
        header.end += has_questions + has_ids
    rows = np.arange(header.end, len(grid.cells))
    left_out = {}
    if len(rows) and layout != "plain":
        if header.layout is None and describes_columns(grid.sample(rows[0])[:, is_needed]):
            left_out[rows[0]] = "questions or units"
        if ends_in_totals(grid.cells[header.end :], is_needed):
            left_out[rows[-1]] = "totals"
    if not len(rows := rows[~np.isin(rows, list(left_out))]):
        raise ValueError("It has a row of names, but no answers under it.")
    _check_lengths(grid, header, rows)
    return rows, [
        say(
            "The file's {} holds {}, so it is not counted as a respondent. To keep it, pass {}.",
            _show_row(grid, row),
            content,
            passing(layout="plain"),
        )
        for row, content in left_out.items()
    ]


def _check_lengths(grid: Grid, header: Header, rows: Ints) -> None:
    """Raise an error if a line of text runs past the header, since its values may have shifted."""
    n_named = max((k for k, name in enumerate(header.names, start=1) if name), default=0)
    for row in rows[grid.lengths[rows] > grid.lengths[header.top : header.end].max()]:
        if values := [cell for cell in grid.cells[row, n_named:] if cell.strip()]:
            raise ValueError(
                f"Row {grid.row_numbers[row]} has more values than there are names, and ends in "
                f"{listing(values, 3)}. Put a value that holds {grid.separator!r} in quotes, or "
                "give every column a name, also a first one of row labels."
            )


def _show_row(grid: Grid, row: int) -> str:
    return f"row {grid.row_numbers[row]} ({listing(filter(None, grid.texts(row)), 3)})"
