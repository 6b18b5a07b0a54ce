"""``[recode]``: new values for a column, and the sentence on them in the report's methods."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..._input.coding.answer_keys import is_number, key
from ..._input.coding.categories import find_categories
from ..._input.coding.columns import Measured
from ..._input.frames.table import VALUE_LABELS, Table, as_table
from ..._messages.lists import in_words, listing
from ..._messages.message import joined, name_of, say, the_argument
from ..files.names import ColumnDict
from .columns import (
    answers_of,
    as_quoted,
    by_item,
    describe_mismatch,
    find_answer,
    has_own_numbers,
    numbers_of,
)
from .missing_codes import read_without_codes
from .study import Study, blocks_of, columns_of
from .study_text import as_key

MOST_LISTED = 50  # Columns or recoded values in one sentence of the methods.


def items_on_shared_scales(study: Study, table: Table) -> set[str]:
    """Return the recoded columns whose value labels need only order them on a shared scale.

    Such a column has the same labels for the same codes as an unchanged item of its block, mean or
    sum. The study uses it for nothing else, so no label is printed or matched as what a respondent
    said.
    """
    groups = [block for _, model in study.models() for block in blocks_of(model).values()]
    groups += [computation.sources for computation in study.computations.values()]
    # Emptying some answers, such as "Don't know", leaves an item's scale as it is.
    changed = {
        name
        for name, changes in study.recodings.items()
        if any(key(new) is not None for new in changes.values())
    }
    shared = set()
    for group in groups:
        labels = {name: _worded_labels(table, name) for name in group}
        for recoded, other in product(labels.keys() & changed, labels.keys() - changed):
            # A scale's middle and "Don't know" keep their codes where the rest runs the other way.
            if 2 * len(labels[recoded] & labels[other]) > len(labels[recoded]):
                shared.add(recoded)
    return shared - {name for name, _ in study.other_columns()}


def _worded_labels(table: Table, name: str) -> set[tuple[Any, Any]]:
    """Return a column's codes with their labels, except for labels that are bare numbers.

    Those say nothing of a scale: all scales from 0 to 10 share "1" to "9", whatever their ends.
    """
    return {(k, key(v)) for k, v in table.labels_of(name).items() if not is_number(key(v))}


def recode(
    answers: pd.DataFrame, name: str, changes: Mapping[str, Any], *, shares_scale: bool
) -> str:
    """Recode the column ``name`` in place, and return a sentence on it for the report's methods.

    ``changes`` maps old values to new ones, and all apply at once, so two values can be swapped.
    Either may be a label or a code, and the new value ``""`` empties the cell. The column's value
    labels in ``answers.attrs`` are updated too: a code with a new meaning loses its label, unless
    the column ``shares_scale`` with other items and its points only change places, as in a
    reversal. Raises a ValueError if an old value is neither an answer nor a point of the column's
    scale, or if two old values name the same answer.
    """
    column = answers[name]
    table = as_table(answers)
    value_labels, old = table.labels_of(name), answers_of(table, name)
    requested = _by_place(name, changes, old, value_labels)

    targets = {place: find_answer(value, old, value_labels) for place, value in requested.items()}
    moved = sorted(place for place, value in requested.items() if key(value) is not None)
    stays_on_scale = shares_scale and sorted(targets[k] for k in moved) == [[k] for k in moved]

    new = list(old)
    new_labels = {}  # By place, the label that comes with a new code.
    relabelled = set()  # The numbers that now mean something else than their label says.
    for place, value in requested.items():
        # A text joins the answer that it names. A number does so unless that answer changes too.
        always_joins = stays_on_scale or not is_number(key(value))
        joins = [k for k in targets[place] if always_joins or k not in requested]
        if key(value) is None or joins:
            new[place] = old[joins[0]] if joins else None
            if joins and is_number(key(value)) and not is_number(key(new[place])):
                new_labels[place] = new[place]
        else:
            new[place] = value
            relabelled |= {key(value)} if is_number(key(value)) else set()
    if relabelled:  # Labels and bare numbers have no common order, so the labels become codes too.
        new, value_labels = _as_codes(new, old, value_labels)
        value_labels = {k: label for k, label in value_labels.items() if k not in relabelled}

    places = pd.Index(old, dtype=object).get_indexer(pd.Index(column, dtype=object))
    values = pd.Series(np.array([*new, None], dtype=object)[places], answers.index)
    if all(value is None or is_number(value) for value in new):
        values = pd.to_numeric(values)
    elif isinstance(column.dtype, pd.CategoricalDtype) and not relabelled:
        values = values.astype(pd.CategoricalDtype(_new_order(old, new), column.cat.ordered))
    answers[name] = values
    of_all_columns = answers.attrs.get(VALUE_LABELS, {})
    answers.attrs[VALUE_LABELS] = ColumnDict({**of_all_columns, name: value_labels})
    return _describe_recoding(name, old, requested, new_labels)


def check_new_texts(answers: pd.DataFrame, study: Study) -> None:
    """Raise a ValueError if ``[recode]`` has put a text among the numbers of a model's item.

    The text is accepted if ``categories`` is stated for the item, or if the order of the item's
    answers can still be found.
    """
    table = as_table(answers)
    categories = by_item(study.model.categories, study.model)
    for name in filter(columns_of(study.model).__contains__, study.recodings):
        stated = categories.get(name, "auto") if isinstance(categories, Mapping) else categories
        ((column, _),) = read_without_codes(study, table, [name])
        if stated != "auto" or isinstance(column, Measured) or find_categories(column):
            continue
        given = column.answered()
        texts = [new for new in study.recodings[name].values() if isinstance(key(new), str)]
        if any(map(is_number, given)) and (texts := [new for new in texts if key(new) in given]):
            raise ValueError(
                say(
                    'In [recode], {} gets the text {} among its numbers. Write a number, or "" '
                    "for no answer, or list all its answers in {}.",
                    as_key(name),
                    listing(dict.fromkeys(texts)),
                    the_argument("categories"),
                )
            )


def _by_place(
    name: str, changes: Mapping[str, Any], old: list[Any], value_labels: Mapping[Any, str]
) -> dict[int, Any]:
    """Return the new values of ``changes``, keyed by the positions in ``old`` that they replace.

    ``old`` holds the column's distinct answers. A ValueError is raised if ``changes`` is empty,
    names an answer that is not there, or names one twice.
    """
    if not changes:
        raise ValueError(f"In [recode], {as_key(name)} is empty. Write, for example, {{4 = 3}}.")
    requested: dict[int, Any] = {}
    for old_value, new_value in changes.items():
        places = find_answer(old_value, old, value_labels)
        if not places:
            mismatch = describe_mismatch(old_value, old, value_labels)
            raise ValueError(f"In [recode], no row of {name!r} has {mismatch}.")
        if twice := [old[place] for place in places if place in requested]:
            raise ValueError(
                f"In [recode], {as_key(name)} names the answer {listing(twice)} twice. Keep one."
            )
        requested |= dict.fromkeys(places, new_value)
    return requested


def _as_codes(
    new: list[Any], old: list[Any], value_labels: Mapping[Any, str]
) -> tuple[list[Any], dict[Any, str]]:
    """Return ``new`` with labels replaced by their numbers, and the value labels that then hold.

    The numbers are those of the answers in ``old``. A label without one stays as it is, and keeps
    its code in the file unless that is now an answer.
    """
    pairs = zip(old, numbers_of(old, value_labels), strict=True)
    numbers = {answer: number for answer, number in pairs if number is not None}
    new = [numbers.get(value, value) for value in new]
    if has_own_numbers(value_labels) and not all(map(is_number, old)):
        value_labels = {
            k: label for k, label in value_labels.items() if label not in numbers and k not in new
        }
    labels = {number: k for k, number in numbers.items() if not is_number(key(k))}
    return new, labels | dict(value_labels)


def _new_order(old: list[Any], new: list[Any]) -> list[Any]:
    """Return a column's categories in order after each ``old[i]`` is recoded as ``new[i]``.

    A category that remains keeps its place, and a new one takes that of the first that it replaces.
    """
    order = []
    for old_value, new_value in zip(old, new, strict=True):
        order += [old_value] * (old_value in new) + [new_value] * (new_value not in old)
    return [value for value in dict.fromkeys(order) if value is not None]


def _describe_recoding(
    name: str, old: list[Any], requested: Mapping[int, Any], new_labels: Mapping[int, Any]
) -> str:
    """Return the methods' sentence on a recoding. ``requested`` is the result of `_by_place`.

    A new code is followed by its label from ``new_labels``, by which later steps know the answer.
    """
    sources: dict[str, dict[Any, str]] = {}  # By new value; spellings of one answer count once.
    for place, value in requested.items():
        target = "missing" if key(value) is None else as_quoted(value)
        if place in new_labels:
            target += f" ({as_quoted(new_labels[place])})"
        sources.setdefault(target, {}).setdefault(key(old[place]), as_quoted(old[place]))
    clauses: list[str] = []
    for target, by_key in sources.items():
        verb = "" if clauses else " was recoded" if len(by_key) == 1 else " were recoded"
        clauses.append(say("{}{} as {}", in_words(by_key.values(), MOST_LISTED), verb, target))
    return say("In {}, {}.", name_of(name), joined(clauses, "; "))
