"""TOML as text: parse a study file, explain its syntax errors, and write keys and values."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._messages.lists import shorten
from ..files.decoding import decode

_MOST_BYTES = 10**6  # A larger file is a file of answers that was named by mistake.
_LONGEST_QUOTE = 100  # Characters of a line or a value that a message repeats.
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
# Text where TOML expects a key: at the line's start, or after a brace, comma, dot or bracket.
_KEY = re.compile(r"""(?:^|(?<=[{,.\[]))\s*(?P<key>[^\s"'=.,{}\[\]#][^"'=.,{}\[\]#]*?)\s*[=.\]]""")
# Before Python 3.14, tomllib gives the place of an error only in its text.
_PLACE_OF_ERROR = re.compile(r"at line (?P<line>\d+), column (?P<column>\d+)")
_FOR_ANSWERS = "For a file of answers, run: skopls init FILE"
_GENERAL_ADVICE = (
    'Put text in straight quotes, as in "text", write true and false in small letters, write '
    "folders with /, and give each key and each table only once."
)


def load_study(path: Path) -> dict[str, Any]:
    """Return the TOML content of a study file as nested dicts, without checking its keys.

    A file that is over 1 MB, not text or not valid TOML raises a ValueError.
    """
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise ValueError(f"{path.name} is over 1 MB, so it is no study file. {_FOR_ANSWERS}")
    try:
        text, _ = decode(content)
    except ValueError:
        raise ValueError(f"{path.name} is not text. Save it as UTF-8. {_FOR_ANSWERS}") from None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        advice = _advice_on_syntax(text, error) if path.suffix.lower() == ".toml" else _FOR_ANSWERS
        raise ValueError(f"{path.name} is not valid TOML: {error}. {advice}") from None


def _advice_on_syntax(text: str, error: Exception) -> str:
    """Return advice on a TOML parsing error, after a quotation of the line at fault.

    If parsing stopped within a key that needs quotes, the advice says so. Otherwise it is general.
    """
    lines = text.split("\n")
    place = _PLACE_OF_ERROR.search(str(error))
    line = lines[int(place["line"]) - 1 if place else -1].rstrip()
    advice = _GENERAL_ADVICE
    if place and (name := _unquoted_key_at(line, int(place["column"]))):
        advice = (
            "Without quotes, a key may hold only the letters A to Z, digits, _ and -. Put this one "
            f"in quotes: {as_toml(name)}"
        )
    (quoted_line,) = shorten([line.strip()], _LONGEST_QUOTE)
    return f"The line reads `{quoted_line}`. {advice}" if line else advice


def _unquoted_key_at(line: str, column: int) -> str | None:
    """Return the key at a character position of the line (from 1) if it needs quotes, else None."""
    for match in _KEY.finditer(line):
        before = line[: match.start()]
        # After an equals sign, only an inline table has keys, and they do not end in a bracket.
        is_key = "=" not in before or ("{" in before and not match[0].endswith("]"))
        is_at_column = match.start("key") < column <= match.end()
        if is_key and is_at_column and not _BARE_KEY.fullmatch(match["key"]):
            return match["key"]
    return None


def as_toml(value: Any) -> str:
    """Return a value as one line of TOML. An Ellipsis gives ``...``, a placeholder for messages."""
    if isinstance(value, Mapping):
        pairs = (f"{as_toml(str(name))} = {as_toml(entry)}" for name, entry in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, np.ndarray | np.generic):
        return as_toml(value.tolist())
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if value is ...:
        return "..."
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def as_short_toml(value: Any) -> str:
    """Return a value as TOML for a message, with the middle cut out if it is long."""
    return shorten([as_toml(value)], _LONGEST_QUOTE)[0]


def as_key(*names: Any) -> str:
    """Return the names joined by dots as a TOML key, each in quotes where TOML needs them."""
    texts = map(str, names)
    return ".".join(text if _BARE_KEY.fullmatch(text) else as_toml(text) for text in texts)
