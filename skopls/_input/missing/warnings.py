"""Warnings about answers that look like missing values, each with the argument that fixes it."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Floats
from ..._messages.lists import fold, join, listing, quoted
from ..._messages.message import say
from ..coding.answer_keys import all_numbers, code, is_number, key, keys
from ..coding.categories import CATEGORIES, CONTINUOUS, MAX_AUTO, Declarations
from ..coding.columns import Coded, Column, Measured
from ..frames.table import Table
from ..model.specification import Roles
from .counts import Counts
from .declared import MissingCodes
from .detection import find_codes, find_rare_ends
from .vocabulary import is_non_answer, non_answer_ends

_STRAY_SHARE = 0.15  # On a scale of half points, or in a mean of two items, halves are far more.
_SHORTEST_RUN = 3  # Two consecutive codes may be part of a scale such as 1, 2, 5, 10.
_FEW_ROWS = 5  # So few rows with a code are more likely slips, and are named.


class CodeFindings(NamedTuple):
    """The warnings about missing-value codes, the columns concerned, and notes on rare ends."""

    warnings: list[str]
    suspected: set[Hashable]  # The columns that seem to hold undeclared codes.
    rare_ends: list[str]  # A note, which is a warning where a figure rests on a scale's ends.


def check_codes(
    columns: list[Column],
    scales: list[Any],
    declared: Declarations,
    roles: Roles,
    weights: Floats | None,
    table: Table,
) -> CodeFindings:
    """Return warnings on undeclared codes, on declared ones that look like answers, and more.

    The result also covers stray fractions, and rarely chosen ends of a scale: see `CodeFindings`.

    Parameters
    ----------
    columns, scales : list of length n_columns
        The model's columns, and the categories of each.
    declared : Declarations
        What the user stated in ``categories`` and ``missing_values``.
    roles : Roles
        The columns of each block, and which columns are observed variables.
    weights : ndarray of shape (n_rows,) or None
        The number of respondents that each row stands for.
    table : Table
        The data, for its index and its file's value labels.
    """
    counted = [counts for column in columns if (counts := Counts.of(column, weights))]
    without_categories = {settings.name for settings in declared.columns if settings.stated is None}
    undeclared = [counts for counts in counted if counts.name in without_categories]
    first_order = compress(roles.blocks, np.logical_not(roles.higher))
    blocks = [{columns[place].name for place in block.tolist()} for block in first_order]

    numbers = find_codes(undeclared, blocks)
    suspected = {
        column.name: answers
        for column, scale in zip(columns, scales, strict=True)
        if column.name in without_categories
        and (answers := no_answers_in(column, scale, numbers.get(column.name, []), table))
    }

    missing = declared.missing
    too_wide: list[str] = []
    if missing.everywhere:
        removed = {column.name: column.removed for column in columns}
        spans = {counts.name: (counts.values[0], counts.values[-1]) for counts in counted}
        missing, too_wide = missing.check_reach(removed, spans)
    warnings = describe_codes(suspected, counted, missing, table) + too_wide
    warnings += describe_fractions(undeclared, counted, missing)
    # A control may be a count, such as 0 to 5 children. A path model's other columns are ratings.
    ratings = (
        set().union(*blocks) - {columns[place].name for place in roles.observed} - set(suspected)
    )
    ratings = {name for name in ratings if not table.labels_of(name)}  # A file states its ends.
    ends = find_rare_ends([counts for counts in undeclared if counts.name in ratings])
    rare_ends = _describe_rare_ends(ends, counted, declared, missing)
    return CodeFindings(warnings, set(suspected), rare_ends)


def _describe_rare_ends(
    ends: Mapping[Hashable, float],
    columns: Sequence[Counts],
    declared: Declarations,
    missing: MissingCodes,
) -> list[str]:
    """Return one note on the columns whose scale is unusual because of a rarely chosen end.

    Its remedy adds to the codes ``missing``, as `MissingCodes.check_reach` advises them.
    """
    if not ends:
        return []
    spans = {column.name: (column.values[0], column.values[-1]) for column in columns}
    count = sum(column.count([ends[column.name]]) for column in columns if column.name in ends)
    unusual = join(dict.fromkeys("{:g} to {:g}".format(*spans[name]) for name in ends))
    scales = {name: list(range(int(spans[name][0]), int(spans[name][1]) + 1)) for name in ends}
    argument = missing.adding({name: [end] for name, end in ends.items()}, spans)
    return [
        say(
            "In {ends}, the scale is read as {unusual}, which is unusual, and its end "
            "{other_ends} rests on {count:,.0f} of the answers. That end moves every index from 0 "
            "to 100, and it can move the paths. If it means no answer or is a slip, pass "
            "{missing}. If the questionnaire offered it, say so with {remedy}.",
            ends=quoted(ends, 50),
            unusual=unusual,
            other_ends=listing(dict.fromkeys(ends.values())),
            count=count,
            missing=argument,
            remedy=declared.categories_with(scales),
        )
    ]


def no_answers_in(column: Column, scale: Any, numbers: list[Any], table: Table) -> list[Any]:
    """Return a column's answers that seem to mean "no answer", as the user would declare them.

    They are the suspected ``numbers``, and the answers at an end of the scale whose label or value
    label is like "Don't know", and the unused labels whose codes lie apart from the scale.
    """
    value_labels = table.labels_of(column.name)
    if value_labels and not (isinstance(column, Coded) and column.codes):  # It holds the codes.
        non_answers = [
            k for k, label in value_labels.items() if is_number(k) and is_non_answer(fold(label))
        ]
        inside = [k for k in value_labels if is_number(k) and k not in non_answers]
        beyond = [k for k in non_answers if not min(inside, default=k) < k < max(inside, default=k)]
        return sorted({*numbers, *(k for k in beyond if k in column.coded().keys)})
    labels = _non_answer_labels(column, scale)
    their_codes = {code(key(label)) for label in labels}
    suspects = [value_labels.get(number, number) for number in numbers if number not in their_codes]
    suspects += labels
    return list(dict.fromkeys(suspects + _unused_beside_the_scale(column, scale, suspects)))


def _non_answer_labels(column: Column, scale: Any) -> list[Any]:
    """Return the labels like "Don't know" that stand at an end of the scale.

    One that nobody chose counts too, since it lengthens the scale and so moves means and indices.
    """
    if isinstance(column, Measured) or all_numbers(column.keys) or scale == CONTINUOUS:
        return []
    return [scale[position] for position in non_answer_ends(keys(scale))]


def _unused_beside_the_scale(column: Column, scale: Any, suspects: list[Any]) -> list[Any]:
    """Return the labels that nobody chose, and whose codes in the file lie apart from the scale.

    An example is -1 beside 1 to 5. All answers but the ``suspects`` must lie in one run of
    consecutive codes, so that a scale whose own codes jump is left alone.
    """
    if isinstance(column, Measured) or not column.codes or scale == CONTINUOUS:
        return []
    if not all(isinstance(column.codes.get(k), int) for k in keys(scale)):
        return []
    numbers = np.sort([k for k in column.codes.values() if isinstance(k, int)])
    runs = [run.tolist() for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)]
    chosen = {column.codes.get(k) for k in set(column.keys) - {None, *keys(suspects)}}
    run: list[int] = next((run for run in runs if chosen and chosen <= set(run)), [])
    if len(run) < _SHORTEST_RUN or {-k for k in run} <= set(numbers.tolist()) - set(run):
        return []  # The second is one half of a bipolar scale without a middle.
    return [k for k in scale if key(k) not in column.keys and column.codes[key(k)] not in run]


def describe_codes(
    suspected: Mapping[Hashable, list[Any]],
    columns: Sequence[Counts],
    missing: MissingCodes,
    table: Table | None = None,
) -> list[str]:
    """Return one warning for all values and labels that look like missing-value codes.

    If ``table`` is given and few rows are concerned, the warning names those rows.
    """
    if not suspected:
        return []
    spans = {}
    has_code = np.zeros(1, dtype=bool)
    for column in columns:
        numbers = [code(key(answer)) for answer in suspected.get(column.name, ())]
        numbers = [number for number in numbers if number is not None]
        rest = [value for value in column.values if value not in numbers] or column.values
        spans[column.name] = rest[0], rest[-1]
        if numbers and table is not None:
            has_code = has_code | np.isin(column.numbers, np.array(numbers))
    rows = np.flatnonzero(has_code)
    slip = ""
    if table is not None and 0 < len(rows) <= _FEW_ROWS:
        slip = (
            f" It stands only in row {listing(table.index[rows].tolist())}: if that is a slip or "
            "a row of totals, correct or drop it."
        )
    all_codes = dict.fromkeys(answer for answers in suspected.values() for answer in answers)
    # A file gives each column codes of its own, and 7 may be an answer in the next one.
    by_column = bool(table and table.value_labels) and any(map(is_number, all_codes))
    argument = missing.adding(suspected, spans, by_column=by_column)
    every = listing(all_codes)
    # Words set quoted labels apart from the quoted columns before them.
    if any(isinstance(answer, str) for answer in all_codes):
        every = f"each of the answers {every}" if len(all_codes) > 1 else f"the answer {every}"
    return [
        say(
            "In {found}, {every} looks like a code for no answer. If it is one, pass {argument}; "
            "until then it counts as an answer.{slip} If it is an answer, declare the column in "
            "{categories}, with that answer at its place on the scale: survey tools give a choice "
            "that was added later the highest code.",
            found=quoted(suspected, 50),
            every=every,
            argument=argument,
            slip=slip,
            categories=CATEGORIES,
        )
    ]


def describe_fractions(
    suspects: Sequence[Counts], columns: Sequence[Counts], missing: MissingCodes
) -> list[str]:
    """Return one warning for the ``suspects`` that hold stray fractions among whole numbers."""
    between = {column.name: values for column in suspects if (values := _fractions(column))}
    if not between:
        return []
    where = join(
        (
            join(f"{v:.4g}" for v in values) + " in " + quoted([name])
            for name, values in between.items()
        ),
        50,
    )
    # A half is a tick between two boxes. Any other single fraction is most likely a mean.
    are_means = all(len(values) == 1 and values[0] % 0.5 for values in between.values())
    cause = " They look like mean imputation, which is not needed." if are_means else ""
    spans = {column.name: (column.values[0], column.values[-1]) for column in columns}
    return [
        say(
            "These values lie between the categories, and a fit takes each for one more category: "
            "{where}.{cause} Correct them, or take them as no answer with {remedy}. If they are "
            "points of the scale, list all its points in {categories}.",
            where=where,
            cause=cause,
            remedy=missing.adding(between, spans),
            categories=CATEGORIES,
        )
    ]


def _fractions(column: Counts) -> list[float]:
    """Return a column's fractional values, if they look like strays between its whole numbers."""
    values = column.values
    if len(values) > MAX_AUTO or values == [0, 0.5, 1]:  # The latter is no, maybe and yes.
        return []
    fractions = [value for value in values if value % 1]
    if not fractions or not (values[0] < fractions[0] and fractions[-1] < values[-1]):
        return []
    if len(fractions) == 1:
        return fractions
    has_steps_of_one = 1 in np.diff([value for value in values if not value % 1])
    are_rare = column.count(fractions) < _STRAY_SHARE * column.count()
    return fractions if has_steps_of_one and are_rare else []
