"""What a single answer means: a missing value, a number, a label, or a label with its code.

An answer's *key* identifies it: "Agree " and "agree" have one key, and so have 5, 5.0 and "5".
Its *code* is the number that it is, or that it carries, as "5 - Agree" and "Agree (5)" do.
"""

import math
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._messages.lists import fold
from ..missing.vocabulary import in_mixed_units, is_non_answer

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|[+-]?inf")
_CODED = re.compile(
    r"[(\[]?(?P<code>[+-]?\d{1,9})(?: ?(?P<mark>[-=:.,()\]|/_]+) ?| )(?:[^\W\d]|(?<=[-=:)\]])$)"
)
_TRAILING = re.compile(r".*?[^\s(\[] ?[(\[](?P<code>[+-]?\d{1,3})[)\]]")
_MISSING_AS_TEXT = ("nan", "<NA>")  # What astype(str) makes of a missing value.
_NO_ANSWER = ("", *map(fold, _MISSING_AS_TEXT))
EXACT_INTEGERS = 2**53  # Beyond this a float is whole only for lack of digits.
_FLOAT32_PRECISION = 1e-7


def key(value: Any) -> Hashable:
    """Return an answer's normalized form, by which spellings of one answer compare equal.

    It is None for a missing or empty value, a bool for true and false, and a number for a number or
    its text (an int if whole). Other text is normalized by `fold`, and anything else is unchanged.
    """
    if type(value) is int:
        return value
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        text = fold(value)
        if text in ("true", "false"):
            return text == "true"
        if not _NUMBER.fullmatch(text):
            return None if text in _NO_ANSWER else text
        value = float(text)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real | Decimal):
        number = float(value)
        if math.isnan(number):
            return None
        return int(number) if number.is_integer() and abs(number) < EXACT_INTEGERS else number
    return None if value is None or value is pd.NA or value is pd.NaT else value


def level_key(value: Any) -> Hashable:
    """Return the normalized form of a group's name, or None if it is missing.

    Unlike in `key`, text that only resembles a number stays text: "1.1" and "1.10" differ, and
    "Nan" is a name. Only a number's plain spelling equals that number.
    """
    identity = key(value)
    if not isinstance(value, str) or value in _MISSING_AS_TEXT:
        return identity
    text = fold(value)
    is_plain_number = is_number(identity) and str(identity).lower() == text and "inf" not in text
    return identity if is_plain_number else text or None


def is_number(identity: Any) -> bool:
    """Return True if a `key` is a number, which includes True and False."""
    return isinstance(identity, int | float)


def keys(values: list[Any]) -> list[Any]:
    """Return each value's `key`. Most surveys hold plain integers, which are their own."""
    return values if set(map(type, values)) <= {int} else list(map(key, values))


def with_aliases(answers: Iterable[Any], value_labels: Mapping[Any, str]) -> list[Hashable]:
    """Return the distinct keys of some answers, and those of their codes and value labels.

    With the value labels {9: "Refused"}, both 9 and "Refused" give the keys 9 and "refused".
    """
    answer_keys = list(map(key, answers))
    pairs = ((number, key(label)) for number, label in value_labels.items())
    aliases = [k for pair in pairs if not set(pair).isdisjoint(answer_keys) for k in pair]
    return list(dict.fromkeys(k for k in answer_keys + aliases if k is not None))


def all_numbers(identities: Iterable[Any]) -> bool:
    """Return True if every `key` is a number."""
    return set(map(type, identities)) <= {int, float, bool}


def code(identity: Any) -> float | None:
    """Return the numeric code in a `key`, as in 5, "5 - agree" or "agree (5)", or None."""
    if is_number(identity):
        return identity
    if not isinstance(identity, str):
        return None
    match = _CODED.match(identity) or _TRAILING.fullmatch(identity)
    return int(match["code"]) if match else None


def has_trailing_code(identity: Any) -> bool:
    """Return True if a label ends in its code in brackets, as "Agree (4)" does."""
    return isinstance(identity, str) and not _CODED.match(identity) and code(identity) is not None


def codes(identities: list[Any]) -> list[float] | None:
    """Return the numeric codes of a scale's keys, or None unless each has a distinct one.

    It is also None where the numbers seem to be quantities or IDs, as in "2 cars" or "3/year".
    """
    if all_numbers(identities):
        return identities
    numbers = [number for number in map(code, identities) if number is not None]
    texts = [identity for identity in identities if isinstance(identity, str)]
    if len(set(numbers)) < len(identities) or in_mixed_units(texts):
        return None
    # A number after a label may be a choice's ID or a count, unless most go up in steps of 1.
    if (
        any(map(has_trailing_code, texts))
        and 2 * (np.diff(sorted(numbers)) == 1).sum() < len(numbers) - 1
    ):
        return None
    # "2 cars" and "2/room" also lead with numbers: without a clear mark, only a run is trusted.
    marks = {match["mark"] for match in map(_CODED.match, texts) if match}
    is_run = max(numbers) - min(numbers) < len(numbers)
    may_be_rates = "/" in marks and not all(" /" in text for text in texts)
    if may_be_rates:  # Up to three rates can form a run by chance.
        return numbers if is_run and len(numbers) > 3 else None
    all_marked = None not in marks
    return numbers if is_run or all_marked else None


def is_marked(identity: Any) -> bool:
    """Return True if punctuation sets a label's number off: "9 - Other", but not "9 or more"."""
    match = _CODED.match(identity) if isinstance(identity, str) else None
    return bool(match and match["mark"]) or has_trailing_code(identity)


def find_number(number: Any, among: Sequence[Any]) -> int | None:
    """Return a number's position in a sequence, or None. Floats match to float32 precision."""
    if number in among:
        return among.index(number)
    if isinstance(number, float):
        for position, other in enumerate(among):
            if isinstance(other, float) and math.isclose(number, other, rel_tol=_FLOAT32_PRECISION):
                return position
    return None


def is_missing(identity: Any, missing: list[Hashable], stated: Collection[Hashable] = ()) -> bool:
    """Return True if a `key` is empty or matches one of the ``missing`` codes.

    99 also covers "99 - Refused", but not a label that is ``stated`` as a point of the scale.
    """
    if identity is None or identity in missing:
        return True
    number = code(identity) if missing else None
    if number is None or find_number(number, missing) is None:
        return False
    is_stated_label = isinstance(identity, str) and identity in stated
    return not is_stated_label or is_non_answer(identity)
