"""The type of value that each key of a study file takes, and the error for any other.

The public functions check their arguments in the terms of Python. Checking the types here first
lets each message name the key, and show the value as the file has it.
"""

import math
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from ..._input.model.specification import Mode
from ..._messages.lists import join, with_matches
from .study_text import as_key, as_short_toml, as_toml

_MOST_JOBS = 1024  # More worker processes than any one machine has cores.


@dataclass(frozen=True)
class ValueType:
    """A test of the values that a study file's key accepts, with their description for errors."""

    description: str  # It completes "must be ...".
    accepts: Callable[[Any], bool]
    entries: "ValueType | None" = None  # The type of a table's values, if a table is accepted.


def is_whole_number(value: Any) -> bool:
    """Return True for a Python int, and False for anything else, including a bool."""
    return type(value) is int


def _is_number(value: Any) -> bool:
    """Return True for an int or a finite float, but not for a bool."""
    return is_whole_number(value) or (type(value) is float and math.isfinite(value))


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_name(value: Any) -> bool:
    """Return True for a string or an integer, since a column may be given by its position."""
    return _is_text(value) or is_whole_number(value)


def _is_answer(value: Any) -> bool:
    """Return True for a string, a bool or a finite number."""
    return isinstance(value, str | bool) or _is_number(value)


def _list_of(accepts: Callable[[Any], bool], least: int = 1) -> Callable[[Any], bool]:
    """Return a test for a list of at least ``least`` values that all pass ``accepts``."""
    return lambda value: type(value) is list and len(value) >= least and all(map(accepts, value))


def _one_or_more(accepts: Callable[[Any], bool], least: int = 1) -> Callable[[Any], bool]:
    """Return a test for one value that passes ``accepts``, or a list of at least ``least`` such."""
    return lambda value: accepts(value) or _list_of(accepts, least)(value)


def _is_scale(value: Any) -> bool:
    """Return True for a non-empty list of answers in which either all or none are bools.

    True equals 1 in Python, so the two could not be told apart on one scale.
    """
    return _list_of(_is_answer)(value) and len({type(answer) is bool for answer in value}) == 1


def _is_range(value: Any) -> bool:
    """Return True for a dict with a numeric "min", "max" or both, and no other key."""
    if not (isinstance(value, dict) and value and value.keys() <= {"min", "max"}):
        return False
    return all(_is_number(limit) or limit in (-math.inf, math.inf) for limit in value.values())


def table_of(entries: ValueType, example: str) -> ValueType:
    """Return the type of a TOML table with any keys, whose values all have the type ``entries``.

    ``example`` is such a table as TOML text, for the error message.
    """
    return ValueType(f"a table such as {example}", lambda _: False, entries)


def _or_by_name(shared: ValueType, entries: ValueType | None = None) -> ValueType:
    """Return a type that accepts one value of the type ``shared``, or a table of values by name.

    The table's values have the type ``entries``, which defaults to ``shared``.
    """
    description = f"{shared.description}, or a table of these by name"
    return ValueType(description, shared.accepts, entries or shared)


TEXT = ValueType("a text in quotes", _is_text)
WHOLE_NUMBER = ValueType("a whole number", is_whole_number)
NUMBER = ValueType("a number", _is_number)
FLAG = ValueType("true or false", lambda value: isinstance(value, bool))
ANSWER = ValueType("a number or a text in quotes", _is_answer)
COLUMN = ValueType("a column's name in quotes", _is_name)
COLUMN_LIST = ValueType('a list of columns, such as ["k1", "k2"]', _list_of(_is_text))
CONDITION = ValueType(
    'an answer, a list of answers such as ["DE", "AT"], or a range such as {min = 18, max = 65}',
    lambda value: _one_or_more(_is_answer)(value) or _is_range(value),
)
_LATENT = ValueType("a latent variable's name in quotes", _is_name)
_NAMES = ValueType("a name in quotes, or a list of them", _one_or_more(_is_name, 0))
_WHOLE_NUMBERS = ValueType("a whole number or a list of them", _one_or_more(is_whole_number))
_CATEGORIES = ValueType(
    '"auto", "continuous" or a list of answers from lowest to highest',
    lambda value: value in ("auto", "continuous") or _is_scale(value),
)
_CATEGORIES_OF_ONE = ValueType(
    f'"nominal", {_CATEGORIES.description}',
    lambda value: value == "nominal" or _CATEGORIES.accepts(value),
)
_MODES = get_args(Mode)
_CORRELATIONS = ("polychoric", "pearson", "robust")
LABEL = ValueType("a text in quotes", _is_answer, ValueType("a text in quotes", _is_answer))

# The arguments whose annotations describe Python's objects, and not what a file can hold.
ARGUMENTS: dict[str, ValueType] = {
    "correlation": ValueType(
        f"{join(map(as_toml, _CORRELATIONS))}, or a table such as {{zero_cell = 0.5}}",
        lambda value: value in _CORRELATIONS or isinstance(value, dict),
    ),
    "blocks": table_of(_NAMES, '{Trust = ["t1", "t2"]}'),
    "path_matrix": table_of(_NAMES, '{Loyalty = ["Trust"]}'),
    "interactions": table_of(
        ValueType('a list such as ["A:W"]', _one_or_more(_one_or_more(_is_name), 0)),
        '{Loyalty = ["Trust:Price"]}',
    ),
    "correlated_errors": ValueType(
        'a list of pairs, such as [["a1", "b1"]]', _list_of(_one_or_more(_is_name), 0)
    ),
    "modes": _or_by_name(ValueType(f"one of {join(map(as_toml, _MODES))}", _MODES.__contains__)),
    "categories": _or_by_name(_CATEGORIES, _CATEGORIES_OF_ONE),
    "missing_values": _or_by_name(
        ValueType(
            'a code or a list of codes, such as [-99, "Refused"]', _one_or_more(_is_answer, 0)
        )
    ),
    "anchors": table_of(COLUMN, '{Trust = "t1"}'),
    "sample_weight": ValueType(COLUMN.description, lambda v: _is_text(v) or _is_number(v)),
    "clusters": COLUMN,
    "groups": COLUMN,
    "y": COLUMN,
    "target": _LATENT,
    "n_jobs": ValueType(
        "a number of cores, or -1 for all",
        lambda value: is_whole_number(value) and value != 0 and value <= _MOST_JOBS,
    ),
    "random_state": WHOLE_NUMBER,
    "cv": WHOLE_NUMBER,
    "n_segments": _WHOLE_NUMBERS,
    "sample_sizes": _WHOLE_NUMBERS,
    "cuts": ValueType("a list of numbers, such as [35, 50]", _one_or_more(_is_number)),
    "changes": table_of(ANSWER, "{Quality = 0.3}"),
    "subsets": table_of(ValueType(COLUMN.description, _is_text), '{adults = "is_adult"}'),
    "global_items": table_of(
        ValueType("a column's name in quotes, or a list of them", _one_or_more(_is_text)),
        '{Quality = "quality_global"}',
    ),
}
DIAGRAM: dict[str, ValueType] = {
    "indicators": ValueType(FLAG.description, lambda value: value in (True, False)),
    "positions": table_of(
        ValueType("two numbers, such as [0, 1]", lambda v: _list_of(_is_number)(v) and len(v) == 2),
        "{Trust = [0, 1], Loyalty = [1, 1]}",
    ),
    "labels": table_of(ValueType(TEXT.description, _is_answer), '{Trust = "Brand trust"}'),
    "hide": ValueType('a list of predictors, such as ["age"]', _one_or_more(_is_name, 0)),
    "font": TEXT,
}
_PLAIN_TYPES = {int: WHOLE_NUMBER, float: NUMBER, str: TEXT}


def type_of_argument(name: str, annotation: Any) -> ValueType:
    """Return the type of value that a public function's argument takes in a study file.

    It is the entry of `ARGUMENTS` for ``name`` or, without one, is derived from the annotation.
    """
    if name in ARGUMENTS:
        return ARGUMENTS[name]
    alternatives = _alternatives(annotation)
    descriptions = [option.description for option in alternatives]
    return ValueType(
        " or ".join(filter(None, [", ".join(descriptions[:-1]), descriptions[-1]])),
        lambda value: any(option.accepts(value) for option in alternatives),
    )


def _alternatives(annotation: Any) -> list[ValueType]:
    """Return a `ValueType` for each plain type or literal in an annotation, except None."""
    origin, members = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return [option for member in members for option in _alternatives(member)]
    if origin is Literal or annotation is bool:
        return [_exactly(member) for member in members or (True, False) if member is not None]
    return [] if annotation is NoneType else [_PLAIN_TYPES[annotation]]


def _exactly(option: Any) -> ValueType:
    """Return the type that accepts only ``option``, so that 1 does not pass for true."""
    return ValueType(as_toml(option), lambda value: type(value) is type(option) and value == option)


def check_value(value: Any, expected: ValueType, where: str, *names: str) -> None:
    """Raise a ValueError unless the value has the expected type.

    ``where`` is the table, such as "[model]", and ``names`` are the parts of the dotted key in it.
    """
    if isinstance(value, dict) and expected.entries:
        for name, entry in value.items():
            check_value(entry, expected.entries, where, *names, name)
    elif not expected.accepts(value):
        raise ValueError(
            f"In {where}, {as_key(*names)} must be {expected.description}; it is "
            f"{as_short_toml(value)}.{_advice_on_quotes(value, expected, names[-1])}"
        )


def _advice_on_quotes(value: Any, expected: ValueType, name: str) -> str:
    """Return a sentence, with a leading space, if quotes would explain a refused value, or else "".

    Either the value is a number, list or bool in quotes, or its key has a dot and lacks quotes.
    """
    if expected.accepts(_without_quotes(value)):
        return " Write numbers, lists, true and false without quotes."
    while isinstance(value, dict) and value:
        inner, value = next(iter(value.items()))
        name = f"{name}.{inner}"
        if expected.accepts(value):
            return f" {advise_quoting(name)}"
    return ""


def _without_quotes(value: Any) -> Any:
    """Return a value with each string in it that is valid TOML parsed, so that "18" becomes 18."""
    if isinstance(value, dict):
        return {name: _without_quotes(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return list(map(_without_quotes, value))
    try:
        return tomllib.loads(f"value = {value}")["value"] if isinstance(value, str) else value
    except (ValueError, RecursionError):
        return value


def advise_quoting(dotted_name: str) -> str:
    """Return a sentence that advises quoting a key like Q1.1, which TOML splits at the dot."""
    return f"If {dotted_name} is one name, put that key in quotes: {as_toml(dotted_name)}."


def check_keys(given: Mapping[str, Any], known: Collection[str], where: str) -> None:
    """Raise a ValueError, with the closest match, if a table has an unknown key."""
    if unknown := [name for name in given if name not in known]:
        raise ValueError(
            f"{where} has the unknown key {with_matches(unknown, known)}. It takes "
            f"{join(known, 40)}."
        )
