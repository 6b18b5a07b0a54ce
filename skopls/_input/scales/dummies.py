"""Columns that stand for groups, which enter a model as 0/1 numbers."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from ..._core.arrays import Floats, Ints
from ..model.specification import Roles
from .categories import Declarations, Scale, spellings
from .columns import MAX_CATEGORIES, NOMINAL, Column, Measured
from .labels import code, key

# Two dummies that would share this many rows if they were unrelated, and share none, are exclusive.
_EXPECTED_TOGETHER = 10


def levels_of(column: Column) -> list[Any]:
    """Return a nominal column's values, sorted or in their type's order: the reference first."""
    coded = column.coded()
    shown = spellings(coded)
    n_rows = len(coded.index)
    if len(shown) > min(MAX_CATEGORIES, max(n_rows // 2, 2)):
        raise ValueError(
            f"The nominal column {column.name!r} has {len(shown)} levels in {n_rows} rows, and the "
            f"limit is {MAX_CATEGORIES}, or one for every two rows. Merge rare levels, or leave "
            "the column out."
        )
    if coded.order is not None:
        return [label for label in coded.order if key(label) in shown]
    order = sorted(shown, key=lambda k: (code(k) is None, code(k) or 0, str(k)))
    return [shown[identity] for identity in order]


def as_dummy(
    column: Column, name: Hashable, levels: list[Any], level: int
) -> tuple[Measured, list[Any]]:
    """Mark the rows at one level. Values that are no level become missing, and are returned."""
    coded = column.coded()
    scale = Scale(levels)
    places = [None if identity is None else scale.place(identity) for identity in coded.keys]
    marks = [np.nan if place is None else place == level for place in places]
    unknown = [value for k, value in coded.answered().items() if scale.place(k) is None]
    return Measured(name, np.array([*marks, np.nan], float).take(coded.index)), unknown


def find_groups(
    columns: list[Column],
    scales: list[Any],
    declared: Declarations,
    roles: Roles,
    counts: Floats | None,
) -> dict[int, bool]:
    """Return the places of the columns that mark groups, and whether each was declared nominal."""
    stated = [settings.stated for settings in declared.columns]
    groups = {place: True for place, own in enumerate(stated) if own == NOMINAL}
    if not roles.find_dummies:
        return groups
    two_valued = [p for p, scale in enumerate(scales) if stated[p] is None and len(scale) == 2]
    one_apart = {
        p: scales[p] for p in two_valued if np.ptp(np.array(Scale(scales[p]).points, float)) == 1
    }
    found = _exclusive_dummies(columns, one_apart, roles.controls, counts)
    found += [place for place in roles.moderators if place in two_valued]
    return groups | dict.fromkeys(found, False)


def _exclusive_dummies(
    columns: Sequence[Column],
    scales: Mapping[int, list[Any]],
    controls: Sequence[Ints],
    weights: Floats | None,
) -> list[int]:
    """Return the two-valued columns, among ``scales``, that never both say yes (or both no).

    Their tetrachoric correlation would be -1. Rare answers can miss each other by chance, so that
    counts only within ``controls``: sets of exogenous columns, each taken whole or not at all.
    """
    places = list(scales)
    if len(places) < 2:
        return []
    high = np.array([as_dummy(columns[p], p, scales[p], 1)[0].numbers for p in places], dtype="f4")
    says = np.array([high == 0, high == 1], dtype="f4")  # (no or yes, column, row)
    weighted = says if weights is None else says * weights.astype("f4")
    both_say = weighted @ says.mT
    one_says = weighted @ says.sum(axis=0).T  # In the rows that answer the other column.
    never = (both_say == 0) & (one_says > 0) & (one_says.mT > 0)
    beyond_chance = never & (one_says * one_says.mT >= _EXPECTED_TOGETHER * one_says.sum(axis=0))

    exclusive = never.any(axis=0)
    exclusive_or_same = exclusive | np.eye(len(places), dtype=bool)
    is_control = np.zeros(len(places), dtype=bool)
    for group in controls:
        inside = np.isin(places, group)
        if inside.sum() == len(group) and exclusive_or_same[np.ix_(inside, inside)].all():
            is_control |= inside
    among_controls = exclusive & np.outer(is_control, is_control)
    return list(compress(places, beyond_chance.any(axis=(0, 1)) | among_controls.any(axis=0)))
