"""Turn columns into the core's coded answers, given their categories."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from .._core.arrays import Floats, Ints
from .._core.data.answers import GAP, Answers
from .columns import Coded, Column, Measured
from .labels import code, is_number, key
from .messages import join, listing
from .scales import Categories, Scale
from .suspects import suspect_values

Unseen = dict[Hashable, list[float]]


def encode(
    columns: Sequence[Column], categories: Sequence[Categories], unseen: Unseen | None
) -> Answers:
    """Code the columns.

    A number outside the categories is an error, unless ``unseen`` is given to record it. It then
    takes the nearest category.
    """
    sizes = np.array([len(labels) if isinstance(labels, list) else 0 for labels in categories])
    points = np.zeros((len(columns), max(sizes.max(), 1)))
    codes, numbers = [], []
    for item, (column, labels) in enumerate(zip(columns, categories, strict=True)):
        if isinstance(labels, list):
            scale = Scale(labels)
            points[item, : len(labels)] = scale.points
            coded = column.coded() if isinstance(column, Measured) else column
            codes.append(_ordinal(coded, scale, unseen))
        else:
            values = as_numbers(column)
            codes.append(np.isnan(values) * np.int8(GAP))
            numbers.append(np.nan_to_num(values))
    return Answers(np.array(codes), sizes, points, np.reshape(numbers, (-1, len(codes[0]))))


def _ordinal(column: Coded, scale: Scale, unseen: Unseen | None) -> Ints:
    if column.keys == scale.keys and column.index.dtype == np.int8:
        return column.index
    places = [GAP if identity is None else scale.place(identity) for identity in column.keys]
    outside = [level for level, place in enumerate(places) if place is None]
    if outside and unseen is not None:
        for level in outside:
            places[level] = scale.nearest(column.keys[level])
        numbers = (code(column.keys[level]) for level in outside)
        unseen[column.name] = sorted({number for number in numbers if number is not None})
    if None in places:
        strays = [
            value for value, place in zip(column.values, places, strict=True) if place is None
        ]
        raise ValueError(
            f"Column {column.name!r} holds {listing(strays)}, which is not among its categories "
            f"[{listing(scale.categories)}]. If it means no answer, add it to missing_values=; "
            "otherwise correct it, or add it to categories=."
        )
    return np.array([*places, GAP], dtype=np.int8).take(column.index)


def as_numbers(column: Column) -> Floats:
    """Return a continuous column's numbers, with NaN for no answer."""
    if isinstance(column, Measured):
        return column.numbers
    if text := [value for k, value in column.answered().items() if not is_number(k)]:
        raise ValueError(
            f"Column {column.name!r} is continuous, but holds the text {listing(text)}. If it "
            "means no answer, add it to missing_values=; otherwise convert it to a number."
        )
    return np.array([*column.keys, None], dtype=float).take(column.index)


def describe_unseen(unseen: Unseen, categories: Mapping[Hashable, Categories]) -> list[str]:
    """Return one caution for all the numbers that were moved to a category."""
    if not unseen:
        return []
    unseen = {name: unseen[name] for name in categories if name in unseen}
    moved = join((f"{listing(values, 4)} in {name!r}" for name, values in unseen.items()), 50)
    known = {name: {code(key(label)) or 0 for label in categories[name]} for name in unseen}
    doubts = suspect_values({name: sorted({*known[name], *unseen[name]}) for name in unseen})
    advice = " ".join(doubts) or (
        "List the whole scale in categories=, or codes for no answer in missing_values=."
    )
    return [f"Numbers not seen in training were read as the nearest category: {moved}. {advice}"]
