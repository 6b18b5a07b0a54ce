"""The command's arguments and its exit status. A mistake gives one message and the status 2."""

import argparse
import io
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from ..._version import VERSION
from .advice import EXPECTED_ERRORS, FILE_OPTIONS, WarningPrinter, as_options, explain
from .process import Stopped, stopping_on_signals
from .running import check_study, run_study
from .template import write_example, write_template

_FAILED = 2
_SIGNALLED = 128  # Shells report this plus the signal's number, so 130 after Ctrl-C.


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the ``skopls`` command with these arguments, or ``sys.argv``, and return its exit status.

    The status is 0 on success, 2 after an error that is printed to stderr, and 128 plus the
    signal's number after an interruption. For ``--help``, ``--version`` and invalid arguments,
    argparse raises SystemExit.
    """
    if arguments is None:  # The process is then the command's own.
        # A console or a pipe may lack some of the characters that are printed.
        cast(io.TextIOWrapper, sys.stdout).reconfigure(errors="backslashreplace")
        # A writer that has failed, as on a full disk, would fail again when it is collected.
        sys.unraisablehook = lambda _: None
    given = _parser().parse_args(arguments)
    printer = WarningPrinter()
    try:
        with warnings.catch_warnings(), stopping_on_signals():
            warnings.simplefilter("ignore")  # Those for programmers, such as deprecations.
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = printer.show_warning
            if given.command == "init":
                printer.advice = as_options
                options = {k: v for k in FILE_OPTIONS if (v := getattr(given, k)) is not None}
                write_template(given.file, options, given.scale)
            elif given.command == "example":
                write_example()
            elif given.command == "check":
                check_study(given.file, printer)
            else:
                run_study(given.file, printer)
    except EXPECTED_ERRORS as error:
        print(f"Error: {printer.word(explain(error))}", file=sys.stderr)
        return _FAILED
    except KeyboardInterrupt as stop:
        print("\nStopped.", file=sys.stderr)
        return _SIGNALLED + (stop.signal_number if isinstance(stop, Stopped) else signal.SIGINT)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "skopls", description="PLS path modelling, from a survey's file to the report."
    )
    parser.add_argument("--version", action="version", version=f"skopls {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("example", help="write reputation.csv, a published survey to try")

    init = commands.add_parser("init", help="write a study.toml to edit, from a survey's file")
    init.add_argument("file", type=Path, help="the answers: text, workbook, SPSS, Stata or SAS")
    init.add_argument(
        "--scale",
        action="append",
        default=[],
        help='the labels of a scale from lowest to highest, as in "Nunca|A veces|Siempre"; repeat '
        'the option for each scale, and write --scale="-|o|+" if it starts with a minus',
    )
    init.add_argument("--sheet", help="the name of a workbook's sheet")
    init.add_argument("--encoding", help="the text file's encoding, such as cp1250")
    init.add_argument("--header-row", type=int, help="the row of column names, counted from 1")
    init.add_argument(
        "--separator",
        type=lambda text: "\t" if text in ("tab", r"\t") else text,
        help='the character between the cells of a text file, or "tab"',
    )
    init.add_argument("--decimal", help='the decimal mark, "." or ","')
    init.add_argument("--layout", help="auto, plain, qualtrics or surveymonkey")

    check = commands.add_parser("check", help="check a study, and print its model's summary")
    run = commands.add_parser("run", help="run a study, and write its reports")
    for command in (check, run):
        command.add_argument(
            "file", type=Path, nargs="?", default="study.toml", help="the study file"
        )
    return parser
