"""Decide each column's ordered categories."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, Literal, TypeAlias

import numpy as np

from .columns import MAX_CATEGORIES, NOMINAL, Coded, Column, Measured
from .labels import all_numbers, code, codes, find_number, is_missing, is_number, key, keys
from .messages import listing
from .table import Table
from .wordings import declines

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
        place = find_number(number, self.codes) if self.codes and number is not None else None
        if place is not None:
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
    categories: Any, table: Table, positions: Sequence[int], missing: list[list[Hashable]]
) -> list[Any]:
    """Return what ``categories`` says of each column: a list, a keyword, or None for nothing."""
    if not isinstance(categories, Mapping):
        stated = [_read_list(categories, "categories", ("auto", CONTINUOUS))] * len(positions)
    else:
        located = table.locate(list(categories), "categories")
        given = dict(zip(located, categories.items(), strict=True))
        keywords = ("auto", CONTINUOUS, NOMINAL)
        stated = [
            _read_list(given[p][1], f"categories[{given[p][0]!r}]", keywords)
            if p in given
            else None
            for p in positions
        ]
    return [
        _without_gaps(labels, codes, f"categories for {table.names[position]!r}")
        if isinstance(labels, list)
        else labels
        for labels, codes, position in zip(stated, missing, positions, strict=True)
    ]


def _without_gaps(labels: list[Any], missing: list[Hashable], subject: str) -> list[Any]:
    identities = keys(labels)
    pairs = zip(labels, identities, strict=True)
    return check_categories(
        [label for label, k in pairs if not is_missing(k, missing, identities)], subject
    )


def _read_list(value: Any, argument: str, keywords: tuple[str, ...]) -> list[Any] | str | None:
    if isinstance(value, str) and value in keywords:
        return None if value == "auto" else value
    ordered = isinstance(value, Iterable) and not isinstance(value, str | Mapping | set | frozenset)
    given = islice(value, 1000 * MAX_CATEGORIES) if ordered else ()  # A range may be endless.
    labels = [label.item() if isinstance(label, np.generic) else label for label in given]
    if not labels or not all(isinstance(label, Hashable) for label in labels):
        raise ValueError(
            f"{argument} must be 'auto', 'continuous' or one list of answers from lowest to "
            f"highest, or a dict by column of these or 'nominal'; got {listing([value])}."
        )
    return labels


def check_categories(labels: list[Any], subject: str) -> list[Any]:
    if len(labels) > MAX_CATEGORIES:
        raise ValueError(
            f"{subject} has too many categories: the limit is {MAX_CATEGORIES}. "
            "Merge some, or declare the column 'continuous' in categories=."
        )
    counts = Counter(map(key, labels))
    if twice := [label for label in labels if counts[key(label)] > 1]:
        raise ValueError(f"{subject} lists the same answer twice: {listing(twice)}. Keep one.")
    return labels


def find_categories(column: Column) -> Categories | None:
    """Order a column's answers by its type, its numbers or its leading codes, if any tells."""
    if isinstance(column, Measured):
        return CONTINUOUS
    if column.order is not None:
        return check_categories(column.order, f"Column {column.name!r}")
    if all_numbers(given := set(column.keys) - {None}):
        return sorted(given) if len(given) <= MAX_AUTO else CONTINUOUS
    answers = spellings(column)
    if numbers := codes(list(answers)):
        shown = list(answers.values())
        ordered = [shown[place] for place in np.argsort(numbers)]
        return check_categories(ordered, f"Column {column.name!r}")
    return None


def spellings(column: Coded) -> dict[Any, Any]:
    """Map the key of each answer given to the way that results show it."""
    answered = column.answered().items()
    return {k: k if is_number(k) else v.strip() if isinstance(v, str) else v for k, v in answered}


def are_few(column: Coded, identities: Iterable[Any]) -> bool:
    """Tell whether these answers could all mean no answer, and leave most of the column."""
    counts, identities = column.counts(), set(identities)
    unexplained = sum(counts[k] for k in identities if not (isinstance(k, str) and declines(k)))
    return 2 * unexplained < sum(counts.values()) and len(identities) < len(counts)


def no_order(column: Coded, add_missing: Callable[[list[Any]], str], declare: str) -> str:
    """Say why a column's answers have no order. The other arguments word the remedies."""
    name, answers = column.name, spellings(column)
    text = {k: answer for k, answer in answers.items() if code(k) is None}
    if any(is_number(key(re.sub(r"[,.'\s]", "", str(answer)))) for answer in text.values()):
        return (
            f"Column {name!r} holds numbers written as text: {listing(text.values(), 4)}. Read the "
            "file with decimal=',' or thousands= set to its separators."
        )
    if 0 < len(text) < len(answers) and are_few(column, text):
        return (
            f"Column {name!r} holds the text {listing(text.values())} among numbers. If it means "
            f"no answer, pass {add_missing(list(text.values())[:12])}. If it is a point on the "
            "scale, list all points in categories=[...]. If it is a second header row, read with "
            "skiprows=[1]."
        )
    return (
        f"Column {name!r} holds labels with no stated order: {listing(answers.values())}. "
        f"{declare} If it is no indicator, leave it out."
    )
