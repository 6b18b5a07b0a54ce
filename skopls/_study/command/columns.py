"""Match a study file's values with a column's answers, and its settings with the columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.models import OrdinalPLSPathModel
from ..._input.coding.answer_keys import code, is_marked, is_number, key, with_aliases
from ..._input.coding.categories import Scale
from ..._input.frames.rows import Grouping
from ..._input.frames.table import Table
from ..._messages.lists import listing, with_match
from .study import Study, blocks_of
from .study_text import as_toml


def answers_of(table: Table, name: str) -> list[Any]:
    """Return a column's distinct answers, with the points of its file's scale that nobody chose."""
    column = table.data[name]
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    scale = column.cat.categories.tolist() if is_categorical else list(table.labels_of(name))
    return list(dict.fromkeys([*scale, *column.dropna().unique().tolist()]))


def numbers_of(answers: Sequence[Any], value_labels: Mapping[Any, str]) -> list[float | None]:
    """Return the number that each of a column's distinct answers stands for, or None.

    A whole column is read in one way. Its labels stand for their codes in the file's
    ``value_labels``, unless `has_own_numbers` holds or it has other answers too. Each answer then
    stands for the number that it shows, as it would in a text file.
    """
    file_codes = {key(label): number for number, label in value_labels.items() if is_number(number)}
    are_labels = all(isinstance(answer, str) and key(answer) in file_codes for answer in answers)
    if are_labels and not has_own_numbers(value_labels):
        return [file_codes[key(answer)] for answer in answers]
    return _shown_numbers(answers)


def _shown_numbers(answers: Sequence[Any]) -> list[float | None]:
    """Return the number that each answer is, or has as its code as "4 - Agree" does, or None.

    The 6 of "6 months" is a quantity, and no code.
    """
    numbered = [answer for answer in answers if code(key(answer)) is not None]
    has_codes = Grouping(np.empty(0, int), numbered, None, []).numbers() is not None
    return [
        code(k) if has_codes or is_number(k) or is_marked(k) else None for k in map(key, answers)
    ]


def _renumbered(value_labels: Mapping[Any, str]) -> list[float]:
    """Return the numbers that value labels show in place of their codes, as 0 in {1: "0"}.

    A number that merely starts a label, as in "1 day a week", counts only if most labels show one.
    """
    shown = _shown_numbers(list(value_labels.values()))
    most_show_one = 2 * shown.count(None) < len(shown)
    return [
        number
        for (file_code, label), number in zip(value_labels.items(), shown, strict=True)
        if number is not None
        and number != file_code
        and (most_show_one or is_number(key(label)) or is_marked(key(label)))
    ]


def has_own_numbers(value_labels: Mapping[Any, str]) -> bool:
    """Return True if a column's value labels show other numbers than the file's codes."""
    return bool(_renumbered(value_labels))


def _is_ambiguous(value: Any, value_labels: Mapping[Any, str]) -> bool:
    """Return True for a number, in a column where one answer's label shows another's code."""
    return is_number(key(value)) and any(k in value_labels for k in _renumbered(value_labels))


def check_partly_labelled(study: Study, table: Table) -> list[str]:
    """Return a warning for columns that are prepared by codes, though their labels show numbers.

    A column holds the file's codes if one of them has no label, or shares its label with another.
    """
    sources = (name for computation in study.computations.values() for name in computation.sources)
    names = [
        name
        for name in dict.fromkeys([*study.recodings, *sources, *study.conditions])
        if has_own_numbers(table.labels_of(name)) and all(map(is_number, answers_of(table, name)))
    ]
    if not names:
        return []
    return [
        f"The labels of {listing(names)} show other numbers than the file's codes. Not every code "
        "has a label of its own, so [recode], [compute] and [rows] go by the codes there. To go by "
        "the labels, give each code a label in the file, or declare it missing there."
    ]


def as_file_codes(values: Sequence[Any], value_labels: Mapping[Any, str]) -> list[str]:
    """Return the labels of ``values``, if they are codes in a column whose labels show others.

    `find_answer` refuses such codes. A list is taken as codes if no label shows one of its numbers,
    and the labels that show the others are among those that it selects. Otherwise [] is returned.
    """
    codes = list(map(key, values))
    if not all(_is_ambiguous(k, value_labels) and k in value_labels for k in codes):
        return []
    code_of = dict(zip(_shown_numbers(list(value_labels.values())), value_labels, strict=True))
    as_labels = [code_of[k] for k in codes if k in code_of]
    are_codes = len(as_labels) < len(codes) and set(as_labels) <= set(codes)
    return [value_labels[k] for k in codes] if are_codes else []


def find_answer(value: Any, answers: Sequence[Any], value_labels: Mapping[Any, str]) -> list[int]:
    """Return the positions in ``answers``, a column's distinct answers, that ``value`` names.

    It names the answer that it spells, or whose number it is. Failing that, it names one by its
    code or its value label, unless it is a number and the column's labels and codes overlap. The
    list is empty if nothing matches, or if ``value`` is blank.
    """
    identity = key(value)
    if identity is None:
        return []
    identities = list(map(key, answers))
    pairs = zip(identities, numbers_of(answers, value_labels), strict=True)
    places = [place for place, spellings in enumerate(pairs) if identity in spellings]
    if places or _is_ambiguous(value, value_labels):
        return places
    aliases = with_aliases([value], value_labels)
    return [place for place, spelling in enumerate(identities) if spelling in aliases]


def ranks_in(
    scale: list[Any], answers: Sequence[Any], value_labels: Mapping[Any, str]
) -> list[int | None]:
    """Return the rank from 1 of each answer in a list of categories, or None if it is not there."""
    places = list(map(Scale(scale).place, map(key, answers)))
    for place, category in enumerate(scale):
        for position in find_answer(category, answers, value_labels):
            places[position] = place if places[position] is None else places[position]
    return [None if place is None else place + 1 for place in places]


def as_shown(answer: Any) -> Any:
    """Return an answer as a message shows it: a number (an int if whole), or else a string."""
    identity = key(answer)
    if isinstance(identity, bool):
        return str(identity).lower()
    return identity if is_number(identity) else str(answer)


def as_quoted(answer: Any) -> str:
    """Return an answer as the methods show it: a number as it is, and a text in quotation marks."""
    shown = as_shown(answer)
    return f'"{shown}"' if isinstance(shown, str) else str(shown)


def describe_mismatch(value: Any, answers: Sequence[Any], value_labels: Mapping[Any, str]) -> str:
    """Return the end of an error message on a value that matches none of a column's answers.

    The text gives the value and its closest match, if any, and then lists the answers.
    """
    shown = sorted(map(as_shown, answers), key=lambda answer: (isinstance(answer, str), answer))
    wanted = as_shown(value)
    if _is_ambiguous(value, value_labels):
        return (
            f"{wanted}. Its labels show other numbers than the file's codes, so write each answer "
            f"as it stands here: {as_toml(shown)}"
        )
    if is_number(wanted) and shown and all(map(is_number, shown)):
        match = f"{wanted} (closest match: {min(shown, key=lambda number: abs(number - wanted))})"
    else:
        match = with_match(wanted, shown)
    held = f"{match}. It holds {listing(shown) or 'nothing'}"
    if value_labels and is_number(wanted) and wanted not in value_labels:
        return f"{held}. Any code that the file declares as missing is read as an empty cell"
    return held


def by_item(setting: Any, model: OrdinalPLSPathModel) -> Any:
    """Return a ``categories`` or ``missing_values`` argument keyed by items, not latent variables.

    Each latent variable's entry is copied to its items. An item's own entry outranks that of its
    block, which outranks that of a higher-order construct. A setting that is not a mapping is
    returned unchanged.
    """
    if not isinstance(setting, Mapping):
        return setting
    blocks = blocks_of(model)
    expanded = dict(setting)
    for _ in range(2):  # A higher order hands its entry to its dimensions, and they to their items.
        for latent in [name for name in blocks if name in expanded]:
            entry = expanded.pop(latent)
            expanded = dict.fromkeys(blocks[latent], entry) | expanded
    return expanded
