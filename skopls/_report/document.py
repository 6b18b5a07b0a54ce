"""The content of a report, which every writer takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Section:
    """One table of a report. Its columns go by their names in code, which `headings` words."""

    title: str
    table: pd.DataFrame
    chapter: str = ""
    footnote: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)  # In place of the usual ones.
    named: bool = False  # The columns are the user's own names.
    missed: pd.DataFrame | None = None  # Which cells miss a cut-off.


@dataclass(frozen=True)
class Document:
    """A report's content, in no particular format."""

    title: str
    subtitle: str
    sections: list[Section]
    notes: list[str]
    findings: Sequence[str] = ()  # Paragraphs that come before the tables.
    methods: str = ""
    level: float | None = None  # Of the intervals.
