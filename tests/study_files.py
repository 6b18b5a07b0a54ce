"""A small survey and the parts of a study file, for the tests of the command."""

from pathlib import Path
from typing import NamedTuple

from helpers import survey

DATA = survey(240).assign(sex=[1, 2] * 120)
TOP = 'data = "survey.csv"\noutput = "report.tex"\n'
SYNTAX = 'syntax = "A =~ a1-a3; B =~ b1-b4; C =~ c1 + c2; B ~ A; C ~ A + B"\n'
FEW = "[bootstrap]\nn_resamples = 20\n"


class Outcome(NamedTuple):
    """A command's exit status, and what it printed."""

    status: int
    out: str
    err: str


def files():
    return {path.name for path in Path().iterdir()}


def text_of(name):
    """A file's text, on one line."""
    return " ".join(Path(name).read_text("utf-8").split())
