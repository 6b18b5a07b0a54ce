"""The parts that error messages and warnings share."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad"))
_LOOKALIKES = {0x2018: "'", 0x2019: "'", 0x2212: "-", 0x2013: "-", 0x2014: "-"}
_LONGEST_VALUE = 80  # Characters; a whole question as a header would otherwise fill the screen.
_SIMILAR = 0.5  # The share of matching characters from which a name is worth suggesting.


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
    return join((_shorten(repr(value)) for value in values), limit)


def _shorten(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."


def with_match(name: Any, known: Iterable[Any]) -> str:
    """Show a name with the known one that is closest to it, if any is close."""
    options = {fold(str(option)): option for option in known}
    wanted = fold(str(name))
    # An export's header is often the item's name followed by its whole question.
    leading = re.compile(rf"\W*{re.escape(wanted)}(?![^\W_])")
    matches = sorted(filter(leading.match, options), key=len)
    if not matches:
        matches = difflib.get_close_matches(wanted, options, n=1, cutoff=_SIMILAR)
    if not matches:
        return repr(name)
    match = options[matches[0]]
    # An accent can be written in two ways that look the same.
    look_alike = unicodedata.normalize("NFC", str(name)) == unicodedata.normalize("NFC", str(match))
    show = ascii if look_alike else repr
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
