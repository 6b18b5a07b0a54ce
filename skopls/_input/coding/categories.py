"""Read or infer a column's ordered categories, and encode its answers as category indices."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from ..._core.arrays import Floats
from ..._core.data.answers import MISSING, CodedAnswers
from ..._messages.lists import listing
from ..._messages.message import either, passing, say, the_argument
from ..frames.table import Table, by_column
from ..missing.declared import MissingCodes
from ..missing.vocabulary import is_non_answer
from .answer_keys import (
    all_numbers,
    code,
    codes,
    find_number,
    has_trailing_code,
    is_missing,
    is_number,
    key,
    keys,
    with_aliases,
)
from .columns import MAX_CATEGORIES, NOMINAL, Coded, Column, ColumnSettings, Measured

CONTINUOUS: Literal["continuous"] = "continuous"
Categories: TypeAlias = list[Any] | Literal["continuous"]
MAX_AUTO = 15  # More distinct numbers than this are a measurement, and no rating scale.
CATEGORIES = the_argument("categories")
MISSING_VALUES = the_argument("missing_values")
_MOST_READ = 1000 * MAX_CATEGORIES  # Entries read of a declared list, which may be a huge range.

# Values that a fit had not seen, by how they were treated and then by column.
Unseen: TypeAlias = dict[str, dict[Hashable, list[Any]]]
_MOVED = "read as the nearest category"
_KEPT = "used as they are"


class Scale:
    """A list of ordered categories, with the numeric codes that they carry, if any."""

    def __init__(self, categories: list[Any]) -> None:
        self.categories = categories
        self.keys = keys(categories)
        self.codes = codes(self.keys)
        self.rising = self.codes is not None and self.codes == sorted(self.codes)
        # What the categories count as in a mean: the numbers that they lead with, or their ranks.
        by_codes = self.rising and not any(map(has_trailing_code, self.keys))
        self.points = self.codes if self.codes and by_codes else range(1, len(categories) + 1)

    def place(self, identity: Any) -> int | None:
        """Return the index of the category of the answer whose `key` is ``identity``, or None.

        An answer matches by its label, or by its code if it or the category is a bare number.
        """
        if identity in self.keys:
            return self.keys.index(identity)
        number = code(identity)
        place = find_number(number, self.codes) if self.codes and number is not None else None
        if place is not None:
            return place if is_number(identity) or is_number(self.keys[place]) else None
        return None

    def nearest(self, identity: Any) -> int | None:
        """Return the index of the category whose code is closest to the answer ``identity``.

        On a tie, the more central category wins. Return None if the answer or the categories have
        no numeric codes.
        """
        number = code(identity)
        if self.codes is None or number is None:
            return None
        distances = [abs(category_code - number) for category_code in self.codes]
        middle = (len(distances) - 1) / 2
        return min(range(len(distances)), key=lambda at: (distances[at], abs(at - middle)))


@dataclass(frozen=True)
class Declarations:
    """The ``categories`` and ``missing_values`` arguments, resolved for each column."""

    columns: list[ColumnSettings]
    missing: MissingCodes
    by_column: Mapping[Any, Any]  # The entries of ``categories``, if it is a dict.

    @classmethod
    def read(
        cls, categories: Any, missing_values: Any, table: Table, positions: Sequence[int]
    ) -> Self:
        """Validate both arguments, and resolve them for the columns at ``positions``."""
        missing = MissingCodes.read(missing_values, table, [table.names[k] for k in positions])
        categories = by_column(categories, table)
        columns = []
        for position, stated in zip(positions, _stated(categories, table, positions), strict=True):
            name = table.names[position]
            missing_keys = with_aliases(missing.of(name), table.labels_of(name))
            if isinstance(stated, list):
                stated = _as_in_the_column(stated, table, position)
                stated = _without_missing(stated, missing_keys, f"categories for {name!r}")
            columns.append(ColumnSettings(name, missing_keys, stated))
        return cls(columns, missing, categories if isinstance(categories, Mapping) else {})

    @property
    def stated(self) -> dict[Hashable, Any]:
        """The ``categories`` argument as a dict by column name, with arrays turned into lists."""
        of_model = {c.name: c.stated for c in self.columns if c.stated is not None}
        return {
            name: list(value) if isinstance(value, np.ndarray | list) else value
            for name, value in (self.by_column or of_model).items()
        }

    @property
    def missing_keys(self) -> dict[Hashable, list[Hashable]]:
        """The missing-value codes by column, including named columns that are not read."""
        names = [*(column.name for column in self.columns), *self.missing.by_name]
        return {k: keys(self.missing.of(k)) for k in names if self.missing.of(k)}

    def categories_with(self, more: Mapping[Hashable, Any]) -> str:
        """Return the text of the ``categories`` argument with ``more`` added, ready to paste."""
        return passing(categories={**self.stated, **more})


def _stated(categories: Any, table: Table, positions: Sequence[int]) -> list[Any]:
    """Return each column's entry in ``categories``: a list, a keyword, or None if it has none."""
    if not isinstance(categories, Mapping):
        return [_read_list(categories, "categories", ("auto", CONTINUOUS))] * len(positions)
    name_at = dict(zip(table.locate(list(categories), "categories"), categories, strict=True))
    stated = dict.fromkeys(positions)
    for position, name in name_at.items():
        if position in stated:
            keywords = ("auto", CONTINUOUS, NOMINAL)
            stated[position] = _read_list(categories[name], f"categories[{name!r}]", keywords)
    return list(stated.values())


def _as_in_the_column(categories: list[Any], table: Table, position: int) -> list[Any]:
    """Return the declared categories as codes or as value labels, whichever the column holds.

    They are returned unchanged if the data file gives the column no value labels.
    """
    labels = table.labels_of(table.names[position])
    if not labels:
        return categories
    if table.column(position)[1] is not None:
        return [labels.get(key(category), category) for category in categories]
    codes_of = {key(label): number for number, label in labels.items()}
    is_numeric = table.as_given(position).dtype.kind in "iuf"
    return [
        codes_of.get(key(category), category) if is_numeric else category for category in categories
    ]


def _without_missing(labels: list[Any], missing: list[Hashable], subject: str) -> list[Any]:
    """Return the declared categories without those that ``missing_values`` lists.

    Raise ValueError, naming ``subject``, if too many remain or one is repeated.
    """
    identities = keys(labels)
    pairs = zip(labels, identities, strict=True)
    answers = [label for label, k in pairs if not is_missing(k, missing, identities)]
    return check_categories(answers, subject)


def _read_list(value: Any, argument: str, keywords: tuple[str, ...]) -> list[Any] | str | None:
    """Validate one entry of ``categories``. Return a list or a keyword, or None for "auto"."""
    if isinstance(value, str) and value in keywords:
        return None if value == "auto" else value
    ordered = isinstance(value, Iterable) and not isinstance(value, str | Mapping | set | frozenset)
    given = islice(value, _MOST_READ) if ordered else ()
    labels = [label.item() if isinstance(label, np.generic) else label for label in given]
    if not labels or not all(isinstance(label, Hashable) for label in labels):
        raise ValueError(
            say(
                "{} must be 'auto', 'continuous' or one list of answers from lowest to highest, or "
                "{} by column of these or 'nominal'; got {}.",
                argument,
                either("a dict", "a table"),
                listing([value]),
            )
        )
    return labels


def check_categories(labels: list[Any], subject: str) -> list[Any]:
    """Return ``labels`` unchanged, or raise ValueError if there are too many or one is repeated.

    ``subject`` names the column or argument in the message.
    """
    if len(labels) > MAX_CATEGORIES:
        raise ValueError(
            say(
                "{subject} has too many categories: the limit is {max_categories}. Merge some, or "
                "declare the column 'continuous' in {categories}.",
                subject=subject,
                max_categories=MAX_CATEGORIES,
                categories=CATEGORIES,
            )
        )
    counts = Counter(map(key, labels))
    if twice := [label for label in labels if counts[key(label)] > 1]:
        raise ValueError(f"{subject} lists the same answer twice: {listing(twice)}. Keep one.")
    return labels


def find_categories(column: Column) -> Categories | None:
    """Infer a column's ordered categories from its type, its numbers or its labels' codes.

    Return "continuous" for a measurement, and None for labels without any known order.
    """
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
    """Return the label that results show for each answer that occurs, by its key."""
    shown = {}
    for identity, value in column.answered().items():
        if is_number(identity):
            shown[identity] = identity
        else:
            shown[identity] = value.strip() if isinstance(value, str) else value
    return shown


def are_few(column: Coded, identities: Iterable[Any]) -> bool:
    """Return True if the answers with the keys ``identities`` are rare enough to be stray values.

    Apart from known non-answers such as "Don't know", they must be under half of the column's
    answers. The column must also hold some other answer.
    """
    counts = column.counts()
    identities = set(identities)
    unexplained = [k for k in identities if not (isinstance(k, str) and is_non_answer(k))]
    is_minority = sum(counts[k] for k in unexplained) < sum(counts.values()) / 2
    return is_minority and len(identities) < len(counts)


def encode(
    columns: Sequence[Column],
    categories: Sequence[Categories],
    unseen: Unseen | None,
    *,
    keep_numbers: bool = False,
) -> CodedAnswers:
    """Encode p columns as category indices, or as numbers where they are continuous.

    Parameters
    ----------
    columns : sequence of Column
        The factorized columns.
    categories : sequence of list or "continuous"
        Each column's categories.
    unseen : dict or None
        If None, a number outside the categories is an error. Otherwise it is recorded here, and
        takes the nearest category.
    keep_numbers : bool
        Whether such a number instead keeps its value, which makes its item continuous.
    """
    sizes = np.array([len(labels) if isinstance(labels, list) else 0 for labels in categories])
    points = np.zeros((len(columns), max(sizes.max(), 1)))
    codes = []
    numbers = []
    scale = None
    for item, (column, labels) in enumerate(zip(columns, categories, strict=True)):
        if isinstance(labels, list):
            if scale is None or labels != scale.categories:  # Often the previous item's.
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
    return CodedAnswers(np.array(codes), sizes, points, np.reshape(numbers, (-1, len(codes[0]))))


def _ordinal(column: Coded, scale: Scale, unseen: Unseen | None, keep_numbers: bool) -> np.ndarray:
    """Return each row's category index on ``scale``, with `MISSING` for no answer.

    A number outside the categories is recorded in ``unseen``, and takes the nearest category. Under
    ``keep_numbers``, on a scale with rising codes, the whole column is then returned as floats
    instead. Raise ValueError for an answer outside the categories if ``unseen`` is None, or if the
    answer or the scale has no numeric code.
    """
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
    """Return the error message for answers that are not among a column's categories."""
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
    """Return a continuous column's numbers, with NaN for a missing value; raise on text."""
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
