"""A message: a string that remembers which of its parts are names, remedies and sources.

Warnings, errors and notes are `Message`s, so users get plain English. A report puts the author's
labels in place of the names, and the command writes the remedies for a study file. Neither searches
the text. An f-string or ``str.join`` loses the parts, so build a message with `say`, ``+`` and
`joined`.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from itertools import count
from string import Formatter
from typing import Any, Self, TypeAlias

import numpy as np


class Weight(IntEnum):
    """How serious a note is: it informs, it needs action, or it undermines the results."""

    INFORMS = 0
    NEEDS_ACTION = 1
    UNDERMINES = 2  # The figures cannot be trusted.


@dataclass(frozen=True)
class Name:
    """A variable's name in a message, or a level of a ``column``, which a report can label."""

    value: Hashable
    shown: str  # The text that stands for it if it has no label.
    is_quoted: bool = False
    is_level: bool = False
    column: Hashable = None


@dataclass(frozen=True)
class Remedy:
    """Arguments that a message advises the user to pass. A value of None leaves it to the user."""

    arguments: dict[str, Any]
    shown: str  # The arguments as Python code.
    analysis: str = ""  # The analysis that gave the advice, once the command knows it.
    is_advice: bool = True  # False for an argument that the user has already passed.


@dataclass(frozen=True)
class Wording:
    """Words in a message that may differ for users of a study file, or in a typeset document."""

    shown: str
    in_study: str | None = None
    typeset: str | None = None
    italic: bool = False


@dataclass(frozen=True)
class Citation:
    """A citation of a published work, by its key in `references.WORKS`."""

    key: str
    shown: str


@dataclass(frozen=True)
class CrossReference:
    """Tables or figures of a document, by their keys. The writers insert their numbers."""

    keys: tuple[str, ...]
    shown: str = ""


Part: TypeAlias = str | Name | Remedy | Wording | Citation | CrossReference


class Message(str):
    """A string that keeps the parts from which it was built, and how serious it is."""

    parts: tuple[Part, ...]
    weight: Weight
    gist: str  # The text without the lead that says where it arose.

    def __new__(cls, *pieces: Part, weight: int = Weight.INFORMS, gist: str | None = None) -> Self:
        """Concatenate parts and messages, with the highest of their weights and ``weight``."""
        parts = tuple(part for piece in pieces for part in parts_of(piece))
        self = super().__new__(cls, "".join(p if isinstance(p, str) else p.shown for p in parts))
        self.parts = parts
        self.weight = Weight(max([weight, *map(weight_of, pieces)]))
        self.gist = str(self) if gist is None else gist
        return self

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a string, which any release can open. A result stores the parts itself."""
        return str, (str(self),)


def parts_of(piece: Part) -> tuple[Part, ...]:
    """Return a `Message`'s parts, or a tuple of just ``piece`` if it is no `Message`."""
    return piece.parts if isinstance(piece, Message) else (piece,)


def weight_of(note: Part) -> Weight:
    """Return how serious a note is, which for a plain string is `Weight.INFORMS`."""
    return note.weight if isinstance(note, Message) else Weight.INFORMS


def gist_of(note: str) -> str:
    """Return a note's text without the lead that `within` added, to recognize repeats."""
    return note.gist if isinstance(note, Message) else note


def without_remedies(note: str) -> str:
    """Return a note's text without the arguments that it advises, which depend on the model."""
    return str(Message(*(part for part in parts_of(note) if not isinstance(part, Remedy))))


def text_of(error: BaseException) -> str:
    """Return an error's or a warning's text, as a `Message` if it was raised with one."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else str(error)


def rewritten(text: str, rewrite: Callable[[Part], Part]) -> str:
    """Return a message with ``rewrite`` applied to each of its parts."""
    return Message(*map(rewrite, parts_of(text)), weight=weight_of(text), gist=gist_of(text))


def say(template: str, *values: Any, **named: Any) -> str:
    """Fill in a template as ``str.format`` does, and return it as a `Message`.

    A value that is itself a `Message` keeps its parts, such as names and remedies. Fields are
    ``{}`` or named, and never numbered.
    """
    return Message(*_filled(template, values, named))


def _filled(template: str, values: tuple[Any, ...], named: Mapping[str, Any]) -> Iterator[str]:
    places = count()
    for literal, field, form, conversion in Formatter().parse(template):
        yield literal
        if field is not None:
            value = named[field] if field else values[next(places)]
            is_whole = isinstance(value, Message) and not conversion
            yield value if is_whole else format(repr(value) if conversion else value, form or "")


def joined(texts: Iterable[str], separator: str = " ") -> str:
    """Join the non-empty texts with a separator, into a `Message` that keeps their parts."""
    return Message(*[piece for text in texts if text for piece in (separator, text)][1:])


def within(lead: str, note: str) -> str:
    """Return a note prefixed with where it arose, such as "In group A: ".

    `gist_of` still returns the text without that prefix.
    """
    return Message(lead, note, gist=gist_of(note))


def to_act_on(notes: Iterable[str]) -> list[str]:
    """Return the notes with a weight of at least `Weight.NEEDS_ACTION`, which warnings have."""
    return [Message(note, weight=Weight.NEEDS_ACTION, gist=gist_of(note)) for note in notes]


def reweighed(note: str, weight: Weight) -> str:
    """Return a note with its weight replaced, which may lower it."""
    return Message(*parts_of(note), weight=weight, gist=gist_of(note))


def undermining(note: str) -> str:
    """Return a note with the weight `Weight.UNDERMINES`: the figures cannot be trusted."""
    return Message(note, weight=Weight.UNDERMINES)


def name_of(value: Hashable) -> str:
    """Return a variable's name as a message part, which a report replaces by its label."""
    return Message(Name(value, str(value)))


def level_of(column: Hashable, value: Hashable, *, quoted: bool = False) -> str:
    """Return one of a column's levels as a message part, which a report replaces by its label."""
    shown = repr(value) if quoted else str(value)
    return Message(Name(value, shown, quoted, is_level=True, column=column))


def path_of(*names: Hashable) -> str:
    """Return a path or a chain, such as "A -> M -> B", with names that a report can label."""
    return joined(map(name_of, names), Message(Wording(" -> ", typeset=" → ")))


def refer_to(*keys: str) -> str:
    """Return a message part that a document shows as, for example, " (Table 3 and Figure 2)".

    ``keys`` are those of its tables and figures. A key that the document lacks is left out, and so
    is the bracket if no key remains.
    """
    return Message(CrossReference(keys))


def passing(**arguments: Any) -> str:
    """Return keyword arguments as code that the user can paste, marked as a remedy."""
    shown = ", ".join(f"{key}={as_code(value)}" for key, value in arguments.items())
    return Message(Remedy(arguments, shown))


def the_argument(key: str) -> str:
    """Return "key=" as a remedy, for an argument whose value the user must supply."""
    return Message(Remedy({key: None}, f"{key}="))


def as_passed(key: str, value: Any) -> str:
    """Return "key=value" for an argument that the user has passed, which is no advice."""
    return Message(Remedy({key: value}, f"{key}={value!r}", is_advice=False))


def either(in_python: str, in_study: str) -> str:
    """Return a message part that reads ``in_python``, and for the command ``in_study``."""
    return Message(Wording(in_python, in_study))


def as_code(value: Any) -> str:
    """Return a value as Python code that can be pasted, without shortening it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_code(k)}: {as_code(v)}" for k, v in value.items()) + "}"
    if isinstance(value, str):
        return repr(str(value)) if '"' in value else f'"{repr(str(value))[1:-1]}"'
    if isinstance(value, Iterable) and not isinstance(value, tuple | range | bytes):
        return f"[{', '.join(map(as_code, value))}]"
    if value is ...:
        return "..."
    return repr(value.item() if isinstance(value, np.generic) else value)
