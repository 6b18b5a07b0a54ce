"""Shared parts of error messages, and checks of single parameters."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))
_LOOKALIKES = {0x2018: "'", 0x2019: "'", 0x2212: "-", 0x2013: "-", 0x2014: "-"}


def fold(text: str) -> str:
    """Remove what a reader would not see as a difference: case, spacing and typography."""
    text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE).translate(_LOOKALIKES)
    return " ".join(text.casefold().split())


def join(parts: Iterable[str], limit: int = 12) -> str:
    """Join phrases with commas, cutting a long list short."""
    parts = list(parts)
    rest = f" and {len(parts) - limit} more" if len(parts) > limit else ""
    return ", ".join(parts[:limit]) + rest


def listing(values: Iterable[Any], limit: int = 12) -> str:
    """List values as Python shows them, which makes stray characters visible."""
    shown = map(repr, values)
    return join((text if len(text) <= 80 else text[:77] + "..." for text in shown), limit)


def with_match(name: Any, known: Iterable[Any]) -> str:
    """Show a name with the known one that is closest to it, if any is close."""
    options, wanted = {fold(str(option)): option for option in known}, fold(str(name))
    # An export's header is often the item's name followed by its whole question.
    leading = re.compile(rf"\W*{re.escape(wanted)}(?![^\W_])")
    matches = sorted(filter(leading.match, options), key=len) or difflib.get_close_matches(
        wanted, options, n=1, cutoff=0.5
    )
    if not matches:
        return repr(name)
    match = options[matches[0]]
    twins = len({unicodedata.normalize("NFC", str(text)) for text in (name, match)}) == 1
    show = ascii if twins else repr  # An accent can be written in two ways that look the same.
    return f"{show(name)} (closest match: {show(match)})"


def as_code(value: Any) -> str:
    """Write a value whole, so that it can be pasted as an argument."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_code(k)}: {as_code(v)}" for k, v in value.items()) + "}"
    if isinstance(value, str):
        return repr(str(value)) if '"' in value else f'"{repr(str(value))[1:-1]}"'
    if isinstance(value, Iterable) and not isinstance(value, tuple | range | bytes):
        return f"[{', '.join(map(as_code, value))}]"
    return repr(value.item() if isinstance(value, np.generic) else value)


def check_option(name: str, value: Any, options: Any) -> None:
    """Refuse a value that is not one of the options, given as a sequence or a ``Literal``."""
    options = get_args(options) or options
    if not any(isinstance(value, type(option)) and value == option for option in options):
        raise ValueError(f"{name} must be one of {listing(options)}; got {value!r}.")


def check_number(name: str, value: Any, least: float, *, whole: bool = False) -> None:
    """Refuse anything but a finite number from ``least`` up."""
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and least <= value < math.inf):
        kind = "a whole number" if whole else "a number"
        raise ValueError(f"{name} must be {kind} of at least {least}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Refuse anything but True or False."""
    check_option(name, bool(value) if isinstance(value, np.bool_) else value, (True, False))
