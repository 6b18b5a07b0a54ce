"""The content of a report, which every writer takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Section:
    """One table of a report."""

    name: str
    title: str
    table: pd.DataFrame
    symmetric: bool = False  # Show only the lower triangle.


@dataclass(frozen=True)
class Document:
    """A report's content, in no particular format."""

    title: str
    subtitle: str
    sections: list[Section]
    notes: list[str]
    findings: Sequence[str] = ()  # Paragraphs that come before the tables.
