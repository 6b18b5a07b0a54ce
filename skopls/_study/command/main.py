"""The commands, and how they speak: a mistake is one message and status 2."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from ..._messages.message import text_of
from ..._version import VERSION
from .advice import WarningPrinter, as_options
from .running import check_study, run_study
from .template import write_example, write_template

_MISTAKE = 2
_INTERRUPTED = 130  # As shells report it.


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its status."""
    given = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack the letters of a file's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    printer = WarningPrinter()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Those for programmers, such as deprecations.
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = printer.show_warning
            if given.command == "init":
                printer.advice = as_options
                write_template(given.file, given.sheet, given.encoding)
            elif given.command == "example":
                write_example()
            elif given.command == "check":
                check_study(given.file, printer)
            else:
                run_study(given.file, printer)
    except (ValueError, TypeError, ImportError, OSError, MemoryError) as error:
        if isinstance(error.__cause__, OSError):  # Its writer would fail again as it is collected.
            sys.unraisablehook = lambda _: None
        print(f"Error: {printer.word(_explain(error))}", file=sys.stderr)
        return _MISTAKE
    except KeyboardInterrupt:
        print("\nStopped.", file=sys.stderr)
        return _INTERRUPTED
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "skopls", description="PLS path modelling, from a survey's file to the report."
    )
    parser.add_argument("--version", action="version", version=f"skopls {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("example", help="write reputation.csv, a published survey to try")
    init = commands.add_parser("init", help="write a study.toml to edit, from a survey's file")
    init.add_argument("file", type=Path, help="the answers: a text, a workbook, SPSS, Stata or SAS")
    init.add_argument("--sheet", help="the sheet of a workbook")
    init.add_argument("--encoding", help="that of a text which is not Unicode, such as cp1250")
    check = commands.add_parser("check", help="fit a study's model, and print its summary")
    run = commands.add_parser("run", help="run a study, and write its reports")
    for one in (check, run):
        one.add_argument("file", type=Path, nargs="?", default="study.toml", help="the study file")
    return parser


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "The study needs more memory than there is. Use fewer items or resamples."
    if isinstance(error, OSError) and error.filename:
        return f"{error.strerror}: {error.filename}"
    return text_of(error)
