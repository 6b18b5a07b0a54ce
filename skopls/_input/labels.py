"""What a single answer means: a gap, a number, a label, or a label that leads with its code."""

import re
from collections.abc import Hashable, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .messages import fold

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|[+-]?inf")
_CODED = re.compile(r"[(\[]?(?P<code>[+-]?\d{1,9})(?: ?(?P<mark>[-=:.,()\]|/_]+) ?| )[^\W\d]")
_NO_ANSWER = ("", "nan", "<na>")  # The last two are what astype(str) makes of a gap.


def key(value: Any) -> Hashable:
    """Reduce a value to what identifies it: None, a number, folded text, or itself."""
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
        if number != number:
            return None
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    return None if value is None or value is pd.NA or value is pd.NaT else value


def is_number(identity: Any) -> bool:
    """Tell whether a `key` is a number."""
    return isinstance(identity, int | float)


def keys(values: list[Any]) -> list[Any]:
    """Return each value's `key`. Most surveys hold plain integers, which are their own."""
    return values if set(map(type, values)) <= {int} else list(map(key, values))


def all_numbers(identities: Iterable[Any]) -> bool:
    """Tell whether every `key` is a number."""
    return set(map(type, identities)) <= {int, float, bool}


def code(identity: Any) -> float | None:
    """Return the number that a `key` is, or leads with."""
    if is_number(identity):
        return identity
    match = _CODED.match(identity) if isinstance(identity, str) else None
    return int(match["code"]) if match else None


def codes(identities: list[Any]) -> list[float] | None:
    """Return every key's code, if all have one and no two share it."""
    if all_numbers(identities):
        return identities
    found = [number for number in map(code, identities) if number is not None]
    if len(set(found)) < len(identities):
        return None
    # "1 year" and "6 months" also lead with numbers: without a mark, only a full run is trusted.
    matches = (_CODED.match(identity) for identity in identities if isinstance(identity, str))
    unmarked = any(match and not match["mark"] for match in matches)
    return None if unmarked and max(found) - min(found) >= len(found) else found


def read_missing_values(missing_values: Any) -> list[Hashable]:
    """Return the keys of the codes that mean no answer."""
    several = isinstance(missing_values, Iterable) and not isinstance(missing_values, str | bytes)
    values = list(missing_values) if several else [missing_values]
    if isinstance(missing_values, dict) or not all(isinstance(v, Hashable) for v in values):
        raise ValueError(
            'missing_values must be one code or a list of codes, such as [-99, "Don\'t know"]; '
            f"got {missing_values!r}."
        )
    return [identity for identity in map(key, values) if identity is not None]


def is_missing(identity: Any, missing: list[Hashable]) -> bool:
    """Tell whether a `key` means no answer; 99 also covers "99 - Refused"."""
    return identity is None or identity in missing or code(identity) in missing
