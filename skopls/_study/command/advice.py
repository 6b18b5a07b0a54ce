"""Word messages for the command's user: remedies become lines of the study file, or options."""

import inspect
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ..._estimators.models import OrdinalPLSPathModel
from ..._messages.message import (
    Part,
    Remedy,
    Wording,
    gist_of,
    passing,
    rewritten,
    say,
    text_of,
    within,
)
from .study_text import as_toml

# The arguments of `read_answers`, which stand above the first table and are options of init.
FILE_OPTIONS = ("sheet", "encoding", "header_row", "separator", "decimal", "layout")
# The errors that the user's files or machine cause. Any other is a fault of skopls.
EXPECTED_ERRORS = (ValueError, TypeError, ImportError, OSError, MemoryError, BrokenExecutor)
_MODEL_PARAMETERS = inspect.signature(OrdinalPLSPathModel).parameters


@contextmanager
def located(where: str) -> Iterator[None]:
    """Prefix "In {where}: " to a ValueError or TypeError raised in the ``with`` block.

    ``where`` names the part of the study file at fault. Both are raised again as a ValueError.
    """
    try:
        yield
    except (ValueError, TypeError) as error:
        raise ValueError(within(f"In {where}: ", text_of(error))) from error


def explain(error: BaseException) -> str:
    """Return the text that the command prints for an exception.

    An exception that is not one of `EXPECTED_ERRORS` is described as a fault in skopls.
    """
    if isinstance(error, MemoryError):
        return "The study needs more memory than there is. Use fewer items or resamples."
    if isinstance(error, BrokenExecutor):
        return say(
            "A worker process was killed, most often for lack of memory. Work in one process with "
            "{}.",
            passing(n_jobs=1),
        )
    if isinstance(error, OSError) and error.filename:
        return f"{error.strerror}: {error.filename}"
    if isinstance(error, EXPECTED_ERRORS):
        return text_of(error)
    return f"That is a fault in skopls ({type(error).__name__}: {error})."


def from_analysis(note: str, name: str) -> str:
    """Return a note whose remedies are marked as belonging to the analysis ``name``.

    A remedy is an argument that the note advises. `Advice` uses the mark to name the study file's
    table in which to set it. A remedy that is already marked keeps its analysis.
    """

    def attribute(part: Part) -> Part:
        return replace(part, analysis=part.analysis or name) if isinstance(part, Remedy) else part

    return rewritten(note, attribute)


@dataclass(frozen=True)
class Advice:
    """A callable that rewords a message's advice on Python arguments as lines of a study file."""

    given: Mapping[str, Any]  # The study file's content; empty if it has not been read.
    shared_codes: Mapping[str, list[Any]] = field(default_factory=dict)  # By the study's columns.

    def __call__(self, message: str) -> str:
        """Return the message with each advised argument as a TOML line, and where it goes."""
        return rewritten(message, self._part)

    def _part(self, part: Part) -> Part:
        """Return one part of a message as it is worded for a study file."""
        if isinstance(part, Wording) and part.in_study is not None:
            return self(part.in_study)
        return self._remedy(part) if isinstance(part, Remedy) else part

    def _remedy(self, remedy: Remedy) -> str:
        """Return a remedy's arguments as ``key = value``, followed by their place in the file.

        The place is omitted if the remedy only quotes arguments that the user has passed.
        """
        arguments = remedy.arguments
        if remedy.is_advice and isinstance(codes := arguments.get("missing_values"), Mapping):
            # A fit knows only the model's columns, and the study's others must keep their codes.
            others = {name: k for name, k in self.shared_codes.items() if name not in codes}
            arguments = arguments | {"missing_values": {**codes, **others}}
        lines = " and ".join(
            key if value is None else f"{key} = {as_toml(value)}"
            for key, value in arguments.items()
        )
        if not remedy.is_advice:
            return lines
        is_for_model = arguments.keys() <= _MODEL_PARAMETERS.keys()
        table = "model" if is_for_model else remedy.analysis or "bootstrap"
        where, present = f"under [{table}]", self.given.get(table, {})
        if arguments.keys() <= set(FILE_OPTIONS):
            where, present = "below the line for data", self.given
        # TOML refuses a key that is there twice.
        tables = present if isinstance(present, list) else [present]
        present_keys = {key for one in tables if isinstance(one, dict) for key in one}
        replaced = [
            key for key, value in arguments.items() if value is not None and key in present_keys
        ]
        if replaced:
            where += f", in place of its present {' and '.join(replaced)}"
        return f"{lines} ({where})"


def as_option(key: str, value: Any = None) -> str:
    """Return an option of ``skopls init`` as shell text, such as ``--header-row 3``.

    The value is quoted for a shell. If it is None, only the option's name is returned. A value that
    starts with a minus would be taken for an option, so it follows an equals sign, and so does a
    scale that may start with one once it is sorted.
    """
    name = f"--{key.replace('_', '-')}"
    if value is None:
        return name
    if value == "\t":  # A tab cannot be pasted into a terminal.
        value = "tab"
    has_minus = any(label.startswith("-") for label in str(value).split("|"))
    return f"{name}{'=' if has_minus else ' '}{for_shell(value)}"


def for_shell(value: Any) -> str:
    """Return a value as one shell word: an integer bare, and anything else quoted.

    Double quotes, which Windows knows too, are used unless the text has a character that is special
    within them. It then gets the single quotes of a POSIX shell.
    """
    if isinstance(value, int):
        return str(value)
    text = str(value)
    return shlex.quote(text) if re.search(r'["$`!]|\\(?!\|)', text) else f'"{text}"'


def as_options(message: str) -> str:
    """Return a message with each advised argument written as an option of ``skopls init``."""

    def rewrite(part: Part) -> Part:
        if isinstance(part, Wording) and part.in_study is not None:
            return as_options(part.in_study)
        if not isinstance(part, Remedy):
            return part
        return " ".join(as_option(key, value) for key, value in part.arguments.items())

    return rewritten(message, rewrite)


@dataclass
class WarningPrinter:
    """A printer of warnings that skips repeats, and words their advice for the command's user."""

    advice: Callable[[str], str] = field(default_factory=lambda: Advice({}))
    analysis: str = ""  # The name of the analysis that is running.
    printed: list[str] = field(default_factory=list)

    def word(self, message: str) -> str:
        """Return a message with its advised arguments reworded by ``advice``, without printing it.

        They count as belonging to the analysis that is running, unless they name another.
        """
        return self.advice(from_analysis(message, self.analysis))

    def show_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Print a warning to stderr and add it to ``printed``, unless it repeats an earlier one.

        This method stands in for `warnings.showwarning`, whose other arguments it ignores.
        """
        message = message if isinstance(message, str) else text_of(message)
        if gist_of(message) not in map(gist_of, self.printed):
            self.printed.append(from_analysis(message, self.analysis))
            print(say("Warning: {}", self.word(message)), file=sys.stderr)
