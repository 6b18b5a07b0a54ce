"""Columns that stand for groups, which enter a model as 0/1 numbers."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from .._core.arrays import Floats, Ints
from .columns import MAX_CATEGORIES, Column, Measured
from .labels import code, key
from .scales import Scale, spellings

_TELLING = 10  # Rows that two unrelated dummies would share, if sharing none shows them exclusive.


def levels_of(column: Column) -> list[Any]:
    """Return a nominal column's values, sorted or in their type's order: the reference first."""
    coded = column.coded() if isinstance(column, Measured) else column
    shown = spellings(coded)
    if len(shown) > min(MAX_CATEGORIES, max(len(coded.index) // 2, 2)):
        raise ValueError(
            f"The nominal column {column.name!r} has {len(shown)} levels in {len(coded.index)} "
            f"rows, and the limit is {MAX_CATEGORIES}, or one for every two rows. Merge rare "
            "levels, or leave the column out."
        )
    if coded.order is not None:
        return [label for label in coded.order if key(label) in shown]
    order = sorted(shown, key=lambda k: (code(k) is None, code(k) or 0, str(k)))
    return [shown[identity] for identity in order]


def as_dummy(
    column: Column, name: Hashable, levels: list[Any], level: int
) -> tuple[Measured, list[Any]]:
    """Mark the rows at one level. Values that are no level become gaps, and are also returned."""
    coded = column.coded() if isinstance(column, Measured) else column
    scale = Scale(levels)
    places = [None if identity is None else scale.place(identity) for identity in coded.keys]
    marks = np.array(
        [np.nan if place is None else place == level for place in (*places, None)], float
    )
    unknown = [
        shown for identity, shown in coded.answered().items() if scale.place(identity) is None
    ]
    return Measured(name, marks.take(coded.index)), unknown


def exclusive_dummies(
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
    sides = np.array([high == 0, high == 1], dtype="f4")
    weighted = sides if weights is None else sides * weights.astype("f4")
    together, given = weighted @ sides.mT, weighted @ sides.sum(axis=0).T
    never = (together == 0) & (given > 0) & (given.mT > 0)
    telling = never & (given * given.mT >= _TELLING * given.sum(axis=0))
    pairs = never.any(axis=0)
    eligible = np.zeros(len(places), dtype=bool)
    for group in controls:
        inside = np.isin(places, group)
        if (
            inside.sum() == len(group)
            and (pairs | np.eye(len(places), dtype=bool))[np.ix_(inside, inside)].all()
        ):
            eligible |= inside
    found = telling.any(axis=(0, 1)) | (pairs & eligible & eligible[:, None]).any(axis=0)
    return list(compress(places, found))
