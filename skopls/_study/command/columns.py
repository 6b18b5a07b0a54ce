"""Match a study file's values with a column's answers, and its settings with the columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._estimators.models import OrdinalPLSPathModel
from ..._input.coding.answer_keys import code, is_marked, is_number, key, with_aliases
from ..._input.frames.rows import Grouping
from ..._messages.lists import listing, with_match
from .study import blocks_of


def numbers_of(answers: Sequence[Any], value_labels: Mapping[Any, str]) -> list[float | None]:
    """Return the number that each of a column's distinct answers stands for, or None.

    That is the answer itself, the code in a label such as "4 - Agree", or the code that the file's
    ``value_labels`` give the label. The 6 of "6 months" is a quantity, and no code.
    """
    file_codes = {key(label): number for number, label in value_labels.items() if is_number(number)}
    numbered = [answer for answer in answers if code(key(answer)) is not None]
    has_codes = Grouping(np.empty(0, int), numbered, None, []).numbers() is not None

    def number_of(identity: Any) -> float | None:
        if is_number(identity) or is_marked(identity):
            return code(identity)
        return file_codes.get(identity, code(identity) if has_codes else None)

    return [number_of(key(answer)) for answer in answers]


def find_answer(value: Any, answers: Sequence[Any], value_labels: Mapping[Any, str]) -> list[int]:
    """Return the positions in ``answers`` that match ``value``, by label or by numeric code.

    ``answers`` are a column's distinct answers. The list is empty if none matches, or if ``value``
    is blank.
    """
    identity = key(value)
    if identity is None:
        return []
    pairs = zip(map(key, answers), numbers_of(answers, value_labels), strict=True)
    if places := [place for place, spellings in enumerate(pairs) if identity in spellings]:
        return places
    aliases = with_aliases([value], value_labels)
    return [place for place, answer in enumerate(answers) if key(answer) in aliases]


def as_shown(answer: Any) -> Any:
    """Return an answer as a message shows it: a number (an int if whole), or else a string."""
    identity = key(answer)
    if isinstance(identity, bool):
        return str(identity).lower()
    return identity if is_number(identity) else str(answer)


def describe_mismatch(value: Any, answers: Sequence[Any]) -> str:
    """Return the end of an error message on a value that matches none of a column's answers.

    The text gives the value and its closest match, if any, and then lists the answers.
    """
    shown = sorted(map(as_shown, answers), key=lambda answer: (isinstance(answer, str), answer))
    wanted = as_shown(value)
    if is_number(wanted) and shown and all(map(is_number, shown)):
        match = f"{wanted} (closest match: {min(shown, key=lambda number: abs(number - wanted))})"
    else:
        match = with_match(wanted, shown)
    return f"{match}. It holds {listing(shown) or 'nothing'}"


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
