"""Recognize the columns that stand for groups, and turn them into 0/1 dummies."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from ..._core.arrays import Floats, Ints
from ..._messages.lists import join, quoted
from ..._messages.message import say
from ..missing.declared import describe_taken
from ..model.specification import Roles
from .answer_keys import code, key, level_key
from .categories import Declarations, Scale, spellings
from .columns import MAX_CATEGORIES, NOMINAL, Coded, Column, Measured

# Two dummies that would share this many rows if they were unrelated, and share none, are exclusive.
_EXPECTED_TOGETHER = 10


def levels_of(column: Column) -> list[Any]:
    """Return a nominal column's levels, of which the first is the reference.

    They follow the order of the column's type if it has one, and are otherwise sorted. Raise
    ValueError if there are too many for the number of rows, or over `MAX_CATEGORIES`.
    """
    coded = column.coded()
    spelling_of = spellings(coded)
    n_rows = len(coded.index)
    if len(spelling_of) > min(MAX_CATEGORIES, max(n_rows // 2, 2)):
        raise ValueError(
            f"The nominal column {column.name!r} has {len(spelling_of)} levels in {n_rows} rows, "
            f"and the limit is {MAX_CATEGORIES}, or one for every two rows. Merge rare levels, or "
            "leave the column out."
        )
    if coded.order is not None:
        in_order = dict.fromkeys(map(level_key, coded.order))
        return [spelling_of[identity] for identity in in_order if identity in spelling_of]
    return sorted(spelling_of.values(), key=_by_code_then_text)


def _by_code_then_text(level: Any) -> tuple[bool, float, str]:
    """Return the key that sorts levels by their numeric codes, and then by their text."""
    number = code(key(level))
    return number is None or math.isinf(number), number or 0, str(level_key(level))


def merged_spellings(column: Column) -> list[str]:
    """Return a note if some levels of a nominal column were written in several ways."""
    coded = column.coded()
    written = defaultdict(list)
    for identity, value in zip(coded.keys, coded.values, strict=True):
        if identity is not None:
            written[identity].append(value)
    merged = [" = ".join(map(repr, values)) for values in written.values() if len(values) > 1]
    if not merged:
        return []
    return [
        say(
            "In {}, names that differ only in case or spacing count as one level: {}. If they are "
            "different groups, rename them.",
            quoted([column.name]),
            join(merged),
        )
    ]


def taken_by_codes(column: Column, declared: Declarations) -> list[str]:
    """Return a note if missing-value codes for all columns removed a nominal column's level."""
    coded = column.coded()
    taken = [
        at
        for at, value in enumerate(coded.values)
        if coded.keys[at] is None and level_key(value) is not None
    ]
    if not (taken and declared.missing.everywhere):
        return []
    codes = [coded.values[at] for at in taken]
    return [describe_taken(column.name, codes, np.isin(coded.index, taken).sum())]


def as_dummy(
    column: Column, name: Hashable, levels: list[Any], level: int
) -> tuple[Measured, list[Any]]:
    """Return a column ``name`` that is 1 for ``levels[level]``, and the list of unknown values.

    The dummy is 0 for the other levels. It is NaN for a missing answer, and for an unknown value,
    which is one that matches none of the ``levels``.
    """
    coded = column.coded()
    place_of = _places(coded, levels)
    places = [place_of.get(identity) for identity in coded.keys]
    marks = [np.nan if place is None else place == level for place in places]
    unknown = [value for k, value in coded.answered().items() if place_of[k] is None]
    return Measured(name, np.array([*marks, np.nan], float).take(coded.index)), unknown


def _places(column: Coded, levels: list[Any]) -> dict[Any, int | None]:
    """Return a dict from each answer's key to its index in ``levels``; None if it matches none.

    Answers are matched by text, or else by number.
    """
    by_text = {level_key(level): place for place, level in enumerate(levels)}
    scale = Scale(levels)
    places = {}
    for identity, value in column.answered().items():
        place = by_text.get(level_key(value))
        if place is None:  # "02134" in a file that was read as numbers is 2134.
            place = scale.place(key(value))
            if place is not None and isinstance(value, str) and isinstance(levels[place], str):
                place = place if identity == scale.keys[place] else None
        places[identity] = place
    return places


def find_groups(
    columns: list[Column],
    scales: list[Any],
    declared: Declarations,
    roles: Roles,
    counts: Floats | None,
) -> dict[int, bool]:
    """Return a dict from the index of each column of groups to whether it is declared nominal.

    An undeclared one is a two-valued column that only the paths name. With underlying normal
    variables, two-valued moderators and mutually exclusive dummies may count too. ``scales`` holds
    each column's categories, and ``counts`` the rows' frequency weights or None.
    """
    stated = [settings.stated for settings in declared.columns]
    groups = {place: True for place, kind in enumerate(stated) if kind == NOMINAL}
    two_valued = [
        p for p, scale in enumerate(scales) if isinstance(scale, list) and len(scale) == 2
    ]
    as_groups = [place for place in roles.observed if place in two_valued]
    if roles.underlying:
        undeclared = [place for place in two_valued if stated[place] is None]
        one_apart = {p: scales[p] for p in undeclared if _one_apart(scales[p])}
        as_groups += _exclusive_dummies(columns, one_apart, roles.controls, counts)
        # A single list of categories describes the items, and does not declare a moderator.
        in_doubt = undeclared if declared.by_column else two_valued
        as_groups += [place for place in roles.moderators if place in in_doubt]
    return dict.fromkeys(as_groups, False) | groups


def _one_apart(categories: list[Any]) -> bool:
    """Return True if two categories differ by 1, unlike two remaining points of a longer scale."""
    low, high = Scale(categories).points
    return high - low == 1


def check_two_valued(
    scales: list[Any], declared: Declarations, roles: Roles, groups: Collection[int]
) -> list[str]:
    """Return a warning of two-valued predictors that may be groups, but are read as ordinal."""
    if not roles.underlying:
        return []
    in_doubt = {
        declared.columns[place].name: scales[place]
        for place in roles.single_predictors
        if place not in groups
        and declared.columns[place].stated is None
        and len(scales[place]) == 2
    }
    if not in_doubt:
        return []
    as_groups = declared.categories_with(dict.fromkeys(in_doubt, NOMINAL))
    return [
        say(
            "{in_doubt} has two values and a block of its own, so it is read as an underlying "
            "normal variable that was cut in two. For a treatment or other groups that biases the "
            "other paths: pass {as_groups}. For a yes/no answer on a matter of degree, pass "
            "{remedy}.",
            in_doubt=quoted(in_doubt),
            as_groups=as_groups,
            remedy=declared.categories_with(in_doubt),
        )
    ]


def _exclusive_dummies(
    columns: Sequence[Column],
    scales: Mapping[int, list[Any]],
    controls: Sequence[Ints],
    weights: Floats | None,
) -> list[int]:
    """Return the indexes of the two-valued columns that exclude another such column.

    Two columns exclude each other if no row says yes to both, or no row says no to both, so that
    their tetrachoric correlation would be -1. ``scales`` maps each candidate's index to its two
    values. Rare answers can miss each other by chance. A pair therefore counts only if many rows
    were expected to overlap, or if both belong to sets of ``controls`` (exogenous columns) whose
    members all exclude each other.
    """
    places = list(scales)
    if len(places) < 2:
        return []
    high = np.array([as_dummy(columns[p], p, scales[p], 1)[0].numbers for p in places], dtype="f4")
    has_value = np.array([high == 0, high == 1], dtype="f4")  # (no or yes, column, row)
    weighted = has_value if weights is None else has_value * weights.astype("f4")
    n_both = weighted @ has_value.mT
    n_single = weighted @ has_value.sum(axis=0).T  # In the rows that answer the other column.
    never_both = (n_both == 0) & (n_single > 0) & (n_single.mT > 0)
    beyond_chance = never_both & (
        n_single * n_single.mT >= _EXPECTED_TOGETHER * n_single.sum(axis=0)
    )

    exclusive = never_both.any(axis=0)
    exclusive_or_same = exclusive | np.eye(len(places), dtype=bool)
    is_control = np.zeros(len(places), dtype=bool)
    for group in controls:
        inside = np.isin(places, group)
        if inside.sum() == len(group) and exclusive_or_same[np.ix_(inside, inside)].all():
            is_control |= inside
    among_controls = exclusive & np.outer(is_control, is_control)
    return list(compress(places, beyond_chance.any(axis=(0, 1)) | among_controls.any(axis=0)))
