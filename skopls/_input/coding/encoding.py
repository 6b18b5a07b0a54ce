"""Turn columns into the core's coded answers, given their categories."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..._core.arrays import Floats
from ..._core.data.answers import MISSING, Answers
from ..._messages.lists import listing
from ..._messages.message import say
from .categories import CATEGORIES, MISSING_VALUES, Categories, Scale, are_few
from .columns import Coded, Column, Measured
from .labels import all_numbers, code, is_number

# Values that a fit had not seen: by what became of them, and by column.
Unseen: TypeAlias = dict[str, dict[Hashable, list[Any]]]
_MOVED = "read as the nearest category"
_KEPT = "used as they are"


def encode(
    columns: Sequence[Column],
    categories: Sequence[Categories],
    unseen: Unseen | None,
    *,
    keep_numbers: bool = False,
) -> Answers:
    """Code the columns.

    A number outside the categories is an error, unless ``unseen`` is given to record it. It then
    takes the nearest category, or with ``keep_numbers`` makes its item continuous.
    """
    sizes = np.array([len(labels) if isinstance(labels, list) else 0 for labels in categories])
    points = np.zeros((len(columns), max(sizes.max(), 1)))
    codes = []
    numbers = []
    scale = None
    for item, (column, labels) in enumerate(zip(columns, categories, strict=True)):
        if isinstance(labels, list):
            if scale is None or labels != scale.categories:  # Neighbours mostly share one.
                scale = Scale(labels)
            points[item, : len(labels)] = scale.points
            values = _ordinal(column.coded(), scale, unseen, keep_numbers)
        else:
            values = as_numbers(column)
        is_continuous = values.dtype.kind == "f"
        if is_continuous:
            sizes[item] = points[item] = 0
            codes.append(np.isnan(values) * np.int8(MISSING))
            numbers.append(np.nan_to_num(values))
        else:
            codes.append(values)
    return Answers(np.array(codes), sizes, points, np.reshape(numbers, (-1, len(codes[0]))))


def _ordinal(column: Coded, scale: Scale, unseen: Unseen | None, keep_numbers: bool) -> np.ndarray:
    """Return each row's place on the scale, or its number if some must be kept as they are."""
    if column.keys == scale.keys and column.index.dtype == np.int8:
        return column.index
    place_of = {k: MISSING if k is None else scale.place(k) for k in column.keys}
    if outside := [identity for identity, place in place_of.items() if place is None]:
        if unseen is None or not scale.codes or None in map(code, outside):
            raise ValueError(_explain_outside(column, scale, outside))
        keep = keep_numbers and scale.rising and all_numbers(outside)
        numbers = sorted({code(identity) or 0 for identity in outside})
        unseen.setdefault(_KEPT if keep else _MOVED, {})[column.name] = numbers
        if keep:
            return np.array([*map(code, column.keys), None], dtype=float).take(column.index)
        place_of |= {identity: scale.nearest(identity) for identity in outside}
    places = [place_of[identity] for identity in column.keys]
    return np.array([*places, MISSING], dtype=np.int8).take(column.index)


def _explain_outside(column: Coded, scale: Scale, outside: list[Any]) -> str:
    shown = column.answered()
    if are_few(column, outside) or len(set(outside)) == 1:
        advice = say(
            "If it means no answer, add it to {}; otherwise correct it, or add it to {}.",
            MISSING_VALUES,
            CATEGORIES,
        )
    else:
        advice = say(
            "Most of its answers are on another scale, so give it an entry of its own in {}: a "
            "list for a scale, or 'nominal' for a predictor that holds groups.",
            CATEGORIES,
        )
    return say(
        "Column {name!r} holds {showns}, which is not among its categories [{categories}]. "
        "{advice}",
        name=column.name,
        showns=listing(shown[k] for k in dict.fromkeys(outside)),
        categories=listing(scale.categories),
        advice=advice,
    )


def as_numbers(column: Column) -> Floats:
    """Return a continuous column's numbers, with NaN for no answer."""
    if isinstance(column, Measured):
        return column.numbers
    if text := {k: value for k, value in column.answered().items() if not is_number(k)}:
        advice = say(
            "Convert it to numbers, or change its entry in {}: to a list for a scale, or to "
            "'nominal' for a predictor that holds groups.",
            CATEGORIES,
        )
        if are_few(column, text) or len(text) == 1:
            advice = say(
                "If it means no answer, add it to {}; if not, make it a number.", MISSING_VALUES
            )
        raise ValueError(
            f"Column {column.name!r} is continuous, but holds the text {listing(text.values())}. "
            + advice
        )
    return np.array([*column.keys, None], dtype=float).take(column.index)
