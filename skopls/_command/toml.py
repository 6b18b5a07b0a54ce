"""Write values as TOML, and turn advice for Python into lines for a study file."""

import ast
import inspect
import json
import re
from collections.abc import Mapping
from typing import Any

from .._estimators.models import OrdinalPLSPathModel
from .study import ANALYSES

_ARGUMENT = re.compile(r"""\b([a-z_]+)=(?=["'\[{\d-]|True|False)""")
_VALUE_END = re.compile(r"""["'\]}]|\d(?!\.?\d|e)|True|False""")
_ZERO_CELL = re.compile(r"correlation=(Robust)?PolychoricCorrelation\(zero_cell=([\d.]+)\)")
_BARE = re.compile(r"\b(categories|missing_values)=(?=[,. ])")
_CALL = re.compile(rf"\b({'|'.join(ANALYSES)})\(model, X\)")
_MODEL = inspect.signature(OrdinalPLSPathModel).parameters


def as_toml(value: Any) -> str:
    """Write a value on one line."""
    if isinstance(value, Mapping):
        pairs = (f"{as_toml(str(name))} = {as_toml(entry)}" for name, entry in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if value is ...:
        return "..."
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def advice_as_toml(message: str) -> str:
    """Rewrite each ``name=value``, and say where those of the model go."""
    message = _ZERO_CELL.sub(_as_options, message)
    parts = []
    done = 0
    is_for_model = False
    for argument in _ARGUMENT.finditer(message):
        if argument.start() >= done and (literal := _value_at(message, argument.end())):
            parts += [message[done : argument.start()], f"{argument[1]} = {literal[0]}"]
            done = literal[1]
            is_for_model |= argument[1] in _MODEL
    text = _CALL.sub(r"A table [\1]", "".join(parts) + message[done:])
    text = _BARE.sub(r"\1", text)
    return f"{text} (That goes under [model].)" if is_for_model else text


def _as_options(call: re.Match[str]) -> str:
    options = {"zero_cell": float(call[2])} | ({"robust": True} if call[1] else {})
    return f"correlation={options}"


def _value_at(message: str, start: int) -> tuple[str, int] | None:
    """Return the literal that starts here as TOML, and where it ends. No code is run."""
    for end in _VALUE_END.finditer(message, start):
        try:
            return as_toml(ast.literal_eval(message[start : end.end()])), end.end()
        except (SyntaxError, ValueError, TypeError):
            continue
    return None
