"""Decide each column's ordered categories, and the scale that a block's items share."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import islice, pairwise
from typing import Any, Literal, TypeAlias

import numpy as np

from .columns import MAX_CATEGORIES, Column, Measured
from .labels import all_numbers, code, codes, is_missing, is_number, key, keys
from .messages import listing
from .table import Table

CONTINUOUS: Literal["continuous"] = "continuous"
Categories: TypeAlias = list[Any] | Literal["continuous"]
MAX_AUTO = 15  # More distinct numbers than this are a measurement.


class Scale:
    """Ordered categories, with the numbers that they stand for."""

    def __init__(self, categories: list[Any]) -> None:
        self.categories = categories
        self.keys = keys(categories)
        self.codes = codes(self.keys)
        self.rising = self.codes is not None and self.codes == sorted(self.codes)
        self.points = self.codes if self.codes and self.rising else range(1, len(categories) + 1)

    def place(self, identity: Any) -> int | None:
        """Find an answer by its label, or by its code if it or the category is a bare number."""
        if identity in self.keys:
            return self.keys.index(identity)
        number = code(identity)
        if self.codes and number is not None and number in self.codes:
            place = self.codes.index(number)
            return place if is_number(identity) or is_number(self.keys[place]) else None
        return None

    def nearest(self, identity: Any) -> int | None:
        """Find the category closest to a number; on a tie, the more central."""
        number = code(identity)
        if self.codes is None or number is None:
            return None
        middle = (len(self.codes) - 1) / 2
        return min((abs(c - number), abs(i - middle), i) for i, c in enumerate(self.codes))[2]


def read_declared(
    categories: Any, table: Table, positions: Sequence[int], missing: list[Hashable]
) -> list[Categories | None]:
    """Return what the ``categories`` parameter says of each column; None leaves it open."""
    if not isinstance(categories, Mapping):
        return [_read_list(categories, "categories", missing)] * len(positions)
    given = dict(zip(table.locate(list(categories), "categories"), categories.items(), strict=True))
    return [
        _read_list(given[p][1], f"categories[{given[p][0]!r}]", missing) if p in given else None
        for p in positions
    ]


def _read_list(value: Any, argument: str, missing: list[Hashable]) -> Categories | None:
    if isinstance(value, str) and value in ("auto", CONTINUOUS):
        return None if value == "auto" else CONTINUOUS
    ordered = isinstance(value, Iterable) and not isinstance(value, str | Mapping | set | frozenset)
    given = islice(value, 1000 * MAX_CATEGORIES) if ordered else ()  # A range may be endless.
    labels = [label.item() if isinstance(label, np.generic) else label for label in given]
    if not labels or not all(isinstance(label, Hashable) for label in labels):
        raise ValueError(
            f"{argument} must be 'auto', 'continuous' or one list of answers from lowest to "
            f"highest, or a dict of these by column; got {listing([value])}."
        )
    return _checked([label for label in labels if not is_missing(key(label), missing)], argument)


def _checked(labels: list[Any], subject: str) -> list[Any]:
    if len(labels) > MAX_CATEGORIES:
        raise ValueError(
            f"{subject} has too many categories: the limit is {MAX_CATEGORIES}. "
            "Merge some, or declare the column 'continuous' in categories=."
        )
    counts = Counter(map(key, labels))
    if twice := [label for label in labels if counts[key(label)] > 1]:
        raise ValueError(f"{subject} lists the same answer twice: {listing(twice)}. Keep one.")
    return labels


def find_categories(column: Column, table: Table) -> Categories:
    """Order a column's answers by its type, its numbers or its leading codes."""
    if isinstance(column, Measured):
        return CONTINUOUS
    if column.order is not None:
        return _checked(column.order, f"Column {column.name!r}")
    if all_numbers(given := set(column.keys) - {None}):
        return sorted(given) if len(given) <= MAX_AUTO else CONTINUOUS
    answered = column.answered()
    shown = [
        k if is_number(k) else v.strip() if isinstance(v, str) else v for k, v in answered.items()
    ]
    if numbers := codes(list(answered)):
        ordered = [shown[place] for place in np.argsort(numbers)]
        return _checked(ordered, f"Column {column.name!r}")
    raise ValueError(f"{_no_order(column.name, shown)} {table.misreading()}".strip())


def _no_order(name: Hashable, answers: list[Any]) -> str:
    text = [answer for answer in answers if code(key(answer)) is None]
    if any(is_number(key(re.sub(r"[,.'\s]", "", str(answer)))) for answer in text):
        return (
            f"Column {name!r} holds numbers written as text: {listing(text, 4)}. Read the file "
            "with decimal=',' or thousands= set to its separators."
        )
    if 0 < len(text) < len(answers):
        return (
            f"Column {name!r} holds the text {listing(text)} among numbers. If it means no answer, "
            f"pass missing_values=[{listing(text, 3)}]. If it is a point on the scale, list all "
            "points in categories=[...]. If it is a second header row, read with skiprows=."
        )
    return (
        f"Column {name!r} holds labels with no stated order: {listing(answers)}. List them from "
        "lowest to highest in categories=[...], or make the column an ordered Categorical. If it "
        "is no indicator, leave it out."
    )


def share_scale(items: list[Categories], declared: list[bool]) -> list[Categories] | None:
    """Extend each item to the scale of its block, or return None if there is no such scale."""
    lists = [item for item in items if isinstance(item, list)]
    if len(lists) < len(items):
        return None
    if all(item == lists[0] for item in lists):
        return items
    scales = [Scale(item) for item in lists]
    if not all(scale.rising for scale in scales):
        merged = _merge_labels(scales)
        return None if merged is None else [list(merged) for _ in items]
    labelled = [dict(zip(scale.points, scale.categories, strict=True)) for scale in scales]
    union = {point: label for labels in labelled[::-1] for point, label in labels.items()}
    points = sorted(union)
    if not _one_grid([list(labels) for labels in labelled], points, declared):
        return None
    return [[labels.get(point, union[point]) for point in points] for labels in labelled]


def _merge_labels(scales: list[Scale]) -> list[Any] | None:
    """Return all labels in the one order that agrees with every scale, if there is just one."""
    steps = {step for scale in scales for step in pairwise(scale.keys)}
    graph: TopologicalSorter[Any] = TopologicalSorter()
    for lower, higher in steps:
        graph.add(higher, lower)
    try:
        order = list(graph.static_order())
    except CycleError:
        return None
    spelling = {k: label for s in scales for k, label in zip(s.keys, s.categories, strict=True)}
    return [spelling[k] for k in order] if steps.issuperset(pairwise(order)) else None


def _one_grid(items: list[list[float]], union: list[float], declared: list[bool]) -> bool:
    """Tell items that skip some points of one scale from items on different scales."""
    if len(union) > max(MAX_AUTO, *map(len, items)):
        return False
    ends = [(item[0], item[-1]) for item, stated in zip(items, declared, strict=True) if stated]
    if any(pair != (union[0], union[-1]) for pair in ends):
        return False
    if [0, 1] in items and all(item == [0, 1] or item[0] > 0 for item in items):
        return False  # A dummy beside ratings from 1.
    if union in items:
        return True
    users = Counter(point for item in items for point in item)
    overlapping = all(any(users[point] > 1 for point in item) for item in items)
    return overlapping or len({high - low for low, high in pairwise(union)}) == 1


def latent_scale(items: list[Any]) -> list[Any]:
    """Return a shared scale's labels, or its bare codes where the items word them differently."""
    first = keys(items[0])
    alike = all(item == items[0] or keys(item) == first for item in items)
    return list(items[0] if alike else Scale(items[0]).points)
