"""The content of a report, independent of its format, and the headings of its columns."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from .._messages.message import Weight, joined, weight_of
from .._messages.references import works_cited

# Where a table or figure stands: on the first page, in its chapter, or in the appendix.
Placement = Literal["front", "main", "appendix"]


@dataclass(frozen=True)
class Section:
    """One table of a report, unformatted. `heading` turns its columns' names into headings."""

    title: str
    table: pd.DataFrame
    chapter: str = ""
    footnote: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)  # In place of the usual ones.
    # What the columns are named after, unless their names are ours: the model's variables, the
    # groups of a column, or other names of the user's that take no label.
    named: Literal["", "names", "groups", "others"] = ""
    missed: pd.DataFrame | None = None  # True for each cell that misses a cut-off.
    level: float | None = None  # The confidence level, if it differs from the document's.
    decimals: Mapping[str, int] = field(default_factory=dict)  # By column, in place of the usual.
    key: str = ""  # Identifies the table in code and in cross-references.
    placement: Placement = "main"
    p_floors: Collection[float] | None = None  # If they differ from the document's.
    holm_of: str = "p_value"  # The column that a column ``holm_p_value`` adjusts.


@dataclass(frozen=True)
class Plot:
    """A figure of a report, which follows the tables of its chapter."""

    title: str
    chapter: str
    draw: Callable[[Any], Any]  # Draws on a matplotlib Axes.
    height: float = 3.5  # In inches.
    key: str = ""  # Identifies the figure in cross-references.
    placement: Placement = "main"


@dataclass(frozen=True)
class Document:
    """A report's content, in no particular format."""

    title: str
    subtitle: str
    sections: list[Section]
    notes: list[str]
    findings: Sequence[str] = ()  # Paragraphs that come before the tables.
    methods: str = ""
    level: float | None = None  # The confidence level of the intervals.
    leads: Mapping[str, Sequence[str]] = field(default_factory=dict)  # A chapter's paragraphs.
    plots: Sequence[Plot] = ()
    version: str = ""  # The version of skopls. Without it, the document lists no references.
    # The smallest p-values that the resamples allow. A p-value equal to one is shown as a bound.
    p_floors: Collection[float] = ()
    font: str | None = None  # The font of the figures, if it is not the default.

    @property
    def alerts(self) -> list[str]:
        """The notes which say that the results cannot be trusted. Writers put them first."""
        return [note for note in self.notes if weight_of(note) == Weight.UNDERMINES]

    @property
    def other_notes(self) -> list[str]:
        """All notes but the `alerts`."""
        return [note for note in self.notes if weight_of(note) < Weight.UNDERMINES]

    @property
    def references(self) -> list[str]:
        """The works that the document cites, and the software, in alphabetical order.

        The list is empty if the document has no ``version``.
        """
        if not self.version:
            return []
        footnotes = [one.footnote for one in self.sections if one.table.notna().any(axis=None)]
        leads = [text for lead in self.leads.values() for text in lead]
        works = works_cited([*self.findings, self.methods, *leads, *footnotes, *self.notes])
        software = (
            "skopls: Partial least squares path modelling for survey data "
            f"(Version {self.version}) [Computer software]."
        )
        return sorted([*works, software], key=str.casefold)


def methods_paragraph(sentences: Sequence[str], version: str) -> str:
    """Join the sentences on the methods without repeats, and name the software last."""
    return joined([*dict.fromkeys(sentences), f"The software was skopls {version}."])


ALERTS_TITLE = "These results cannot be trusted"
APPENDIX_TITLE = "Appendix"
DIAGRAM_KEY = "diagram"
DIAGRAM_TITLE = "The structural model, with its path coefficients"
RHO = "\N{GREEK SMALL LETTER RHO}"
ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
# The headings that have a subscript, by their plain text: the symbol and that subscript.
_SUBSCRIPTED = {
    f"{symbol}_{subscript}": (symbol, subscript)
    for symbol, subscript in [("d", "G"), ("d", "ULS"), (RHO, "A"), (RHO, "C")]
}
HEADINGS = {
    "added_r2": "ΔR²",
    "alpha": ALPHA,
    "ave": "AVE",
    "bic": "BIC",
    "chi2": "χ²",
    "d_g": "d_G",
    "d_uls": "d_ULS",
    "df": "df",
    "estimate": "β",
    "f2": "f²",
    "green_yang": "Green-Yang",
    "holm_p_value": "p (Holm)",
    "htmt": "HTMT",
    "htmt_plus": "HTMT+",
    "n": "n",
    "n_missing": "Missing",
    "nfi": "NFI",
    "ols_p_value": "p (OLS)",
    "omega": "ω",
    "p_value": "p",
    "permutation_p_value": "p (permutation)",
    "q2": "Q²",
    "r2": "R²",
    "r2_adjusted": "Adjusted R²",
    "rho_a": f"{RHO}_A",
    "rho_c": f"{RHO}_C",
    "srmr": "SRMR",
    "std": "SD",
    "std_error": "SE",
    "t": "t",
    "vif": "VIF",
}


def heading(name: str) -> str:
    """Return the heading for a column name, such as "SE" for ``std_error``.

    A column such as ``weight_p_value`` stands beside its estimate, so it is headed just "p".
    """
    for ending in ("p_value", "std_error", "t"):
        if name not in HEADINGS and name.endswith(f"_{ending}"):
            return HEADINGS[ending]
    return HEADINGS.get(name, name.replace("_", " ").capitalize())


def with_subscript(text: str) -> tuple[str, str]:
    """Return a standard heading's symbol and its subscript, which is "" if it has none."""
    return _SUBSCRIPTED.get(text, (text, ""))
