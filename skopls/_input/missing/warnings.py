"""Warn of answers that look like missing values, with the argument that cures each case."""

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
_FEW_ROWS = 5  # So few rows with a code are more likely slips, and are named.


class CodeFindings(NamedTuple):
    """What `check_codes` found."""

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
    """Look for codes that count as answers, and for answers that count as codes."""
    counted = [counts for column in columns if (counts := Counts.of(column, weights))]
    open_to_guess = {settings.name for settings in declared.columns if settings.stated is None}
    undeclared = [counts for counts in counted if counts.name in open_to_guess]
    first_order = compress(roles.blocks, np.logical_not(roles.higher))
    blocks = [{columns[place].name for place in block.tolist()} for block in first_order]

    numbers = find_codes(undeclared, blocks)
    found = {
        column.name: answers
        for column, scale in zip(columns, scales, strict=True)
        if column.name in open_to_guess
        and (answers := no_answers_in(column, scale, numbers.get(column.name, []), table))
    }

    warnings = describe_codes(found, counted, declared.missing, table)
    if declared.missing.everywhere:
        removed = {column.name: column.removed for column in columns}
        spans = {counts.name: (counts.values[0], counts.values[-1]) for counts in counted}
        warnings += declared.missing.check_reach(removed, spans)
    warnings += describe_fractions(undeclared, counted, declared.missing)
    # A control may be a count, such as 0 to 5 children. A path model's other columns are ratings.
    ratings = set().union(*blocks) - {columns[place].name for place in roles.observed} - set(found)
    ratings = {name for name in ratings if not table.labels_of(name)}  # A file states its ends.
    ends = find_rare_ends([counts for counts in undeclared if counts.name in ratings])
    return CodeFindings(warnings, set(found), _describe_rare_ends(ends, counted, declared))


def _describe_rare_ends(
    ends: Mapping[Hashable, float], columns: Sequence[Counts], declared: Declarations
) -> list[str]:
    """Return one note for the columns whose scale is unusual by an end that few chose."""
    if not ends:
        return []
    spans = {column.name: (column.values[0], column.values[-1]) for column in columns}
    count = sum(column.count([ends[column.name]]) for column in columns if column.name in ends)
    unusual = join(dict.fromkeys("{:g} to {:g}".format(*spans[name]) for name in ends))
    scales = {name: list(range(int(spans[name][0]), int(spans[name][1]) + 1)) for name in ends}
    missing = declared.missing.adding({name: [end] for name, end in ends.items()}, spans)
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
            missing=missing,
            remedy=declared.categories_with(scales),
        )
    ]


def no_answers_in(column: Column, scale: Any, numbers: list[Any], table: Table) -> list[Any]:
    """Add to a column's suspected ``numbers`` the answers whose labels say that they are none."""
    of_file = table.labels_of(column.name)
    if of_file and not (isinstance(column, Coded) and column.codes):  # It holds the codes.
        worded = [k for k, label in of_file.items() if is_number(k) and is_non_answer(fold(label))]
        inside = [k for k in of_file if is_number(k) and k not in worded]
        beyond = [k for k in worded if not min(inside, default=k) < k < max(inside, default=k)]
        return sorted({*numbers, *(k for k in beyond if k in column.coded().keys)})
    labels = _non_answer_labels(column, scale)
    their_codes = {code(key(label)) for label in labels}
    suspects = [of_file.get(number, number) for number in numbers if number not in their_codes]
    return list(dict.fromkeys(suspects + labels))


def _non_answer_labels(column: Column, scale: Any) -> list[Any]:
    """Return the labels in use, at the ends of a scale, that give no answer."""
    if isinstance(column, Measured) or all_numbers(column.keys) or scale == CONTINUOUS:
        return []
    identities = keys(scale)
    return [scale[at] for at in non_answer_ends(identities) if identities[at] in column.keys]


def describe_codes(
    found: Mapping[Hashable, list[Any]],
    columns: Sequence[Counts],
    missing: MissingCodes,
    table: Table | None = None,
) -> list[str]:
    """Return one warning for all the numbers and labels that look like no answer.

    With their ``table``, it names the rows if they are few.
    """
    if not found:
        return []
    spans = {}
    has_code = np.zeros(1, dtype=bool)
    for column in columns:
        numbers = [code(key(answer)) for answer in found.get(column.name, ())]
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
    every = dict.fromkeys(answer for answers in found.values() for answer in answers)
    # A file gives each column codes of its own, and 7 may be an answer in the next one.
    by_column = bool(table and table.value_labels) and any(map(is_number, every))
    argument = missing.adding(found, spans, by_column=by_column)
    return [
        say(
            "In {found}, {every} looks like a code for no answer. If it is one, pass {argument}; "
            "until then it counts as an answer.{slip} If it is an answer, declare the column in "
            "{categories}.",
            found=quoted(found, 50),
            every=listing(every),
            argument=argument,
            slip=slip,
            categories=CATEGORIES,
        )
    ]


def describe_fractions(
    suspects: Sequence[Counts], columns: Sequence[Counts], missing: MissingCodes
) -> list[str]:
    """Return one warning for the ``suspects`` that hold fractions among whole numbers."""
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
    """Return a column's fractions, if they are strays between its whole numbers."""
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
