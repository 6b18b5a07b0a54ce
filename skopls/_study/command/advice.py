"""Write values, and the remedies in messages, for a study file."""

import inspect
import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._estimators.models import OrdinalPLSPathModel
from ..._messages.message import Part, Remedy, Wording, gist_of, rewritten, say, text_of

_OF_THE_MODEL = inspect.signature(OrdinalPLSPathModel).parameters
_OF_THE_FILE = ("sheet", "encoding")


def as_toml(value: Any) -> str:
    """Write a value on one line."""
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


def from_analysis(note: str, name: str) -> str:
    """Mark a note's remedies as those of an analysis, whose table they then go under."""
    return rewritten(note, lambda p: replace(p, analysis=name) if isinstance(p, Remedy) else p)


@dataclass(frozen=True)
class Advice:
    """Words messages for the reader of a study file."""

    given: Mapping[str, Any]  # The file's content; empty if it has not been read.

    def __call__(self, message: str) -> str:
        """Write each remedy as lines of the file, and say where they go."""
        return rewritten(message, self._part)

    def _part(self, part: Part) -> Part:
        if isinstance(part, Wording) and part.in_study is not None:
            return self(part.in_study)
        return self._remedy(part) if isinstance(part, Remedy) else part

    def _remedy(self, remedy: Remedy) -> str:
        arguments = remedy.arguments
        lines = " and ".join(
            k if v is None else f"{k} = {as_toml(v)}" for k, v in arguments.items()
        )
        if not remedy.is_advice:
            return lines
        table = (
            "model" if arguments.keys() <= _OF_THE_MODEL.keys() else remedy.analysis or "bootstrap"
        )
        where, present = f"under [{table}]", self.given.get(table, {})
        if arguments.keys() <= set(_OF_THE_FILE):
            where, present = "below the line for data", self.given
        # TOML refuses a key that is there twice.
        tables = present if isinstance(present, list) else [present]
        replaced = [
            k for k, v in arguments.items() if v is not None and any(k in t for t in tables)
        ]
        if replaced:
            where += f", in place of its present {' and '.join(replaced)}"
        return f"{lines} ({where})"


def as_options(message: str) -> str:
    """Write a message's remedies as options of ``skopls init``, which has no study file yet."""

    def as_option(part: Part) -> Part:
        if not isinstance(part, Remedy):
            return part
        return " ".join(f"--{key} {as_toml(value)}" for key, value in part.arguments.items())

    return rewritten(message, as_option)


@dataclass
class WarningPrinter:
    """How the command speaks: each warning once, with its remedy for the study file."""

    advice: Callable[[str], str] = field(default_factory=lambda: Advice({}))
    analysis: str = ""  # The one that is running.
    said: list[str] = field(default_factory=list)

    def word(self, message: str) -> str:
        """Word a message of the analysis that is running."""
        return self.advice(from_analysis(message, self.analysis))

    def show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Print a warning, unless an earlier analysis has given it."""
        message = message if isinstance(message, str) else text_of(message)
        if gist_of(message) not in map(gist_of, self.said):
            self.said.append(from_analysis(message, self.analysis))
            print(say("Warning: {}", self.word(message)), file=sys.stderr)
