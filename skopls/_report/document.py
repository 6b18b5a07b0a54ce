"""The content of a report, which every writer takes, and the headings of its columns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Section:
    """One table of a report. Its columns go by their names in code, which `heading` words."""

    title: str
    table: pd.DataFrame
    chapter: str = ""
    footnote: str = ""
    headings: Mapping[str, str] = field(default_factory=dict)  # In place of the usual ones.
    named: bool = False  # The columns are the user's own names.
    missed: pd.DataFrame | None = None  # Which cells miss a cut-off.
    level: float | None = None  # Of its intervals, in place of the document's.


@dataclass(frozen=True)
class Plot:
    """A figure that follows the tables of its chapter."""

    title: str
    chapter: str
    draw: Callable[[Any], Any]  # On a matplotlib Axes.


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
    alerts: Sequence[str] = ()  # Those of the notes that need action.
    leads: Mapping[str, Sequence[str]] = field(default_factory=dict)  # A chapter's paragraphs.
    plots: Sequence[Plot] = ()


DIAGRAM_TITLE = "The structural model, with its path coefficients"
RHO = "\N{GREEK SMALL LETTER RHO}"
ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
# What follows an underscore is a subscript.
HEADINGS = {
    "added_r2": "ΔR²",
    "akaike_weight": "Akaike weight",
    "all_rows": "All rows",
    "alpha": ALPHA,
    "ave": "AVE",
    "bic": "BIC",
    "chi2": "χ²",
    "d_g": "d_G",
    "d_uls": "d_ULS",
    "df": "df",
    "estimate": "β",
    "f2": "f²",
    "g2": "G²",
    "green_yang": "Green-Yang",
    "holm_p_value": "p (Holm)",
    "htmt": "HTMT",
    "htmt_plus": "HTMT+",
    "mae": "MAE",
    "n": "n",
    "n_missing": "Missing",
    "nfi": "NFI",
    "ols_p_value": "p (OLS)",
    "omega": "ω",
    "p_value": "p",
    "permutation_p_value": "p (permutation)",
    "q2": "Q²",
    "quantile_95": "95% bound",
    "quantile_99": "99% bound",
    "r2": "R²",
    "r2_adjusted": "Adjusted R²",
    "rho_a": f"{RHO}_A",
    "rho_c": f"{RHO}_C",
    "rmse": "RMSE",
    "rmsea": "RMSEA",
    "srmr": "SRMR",
    "sse": "SSE",
    "sso": "SSO",
    "std": "SD",
    "std_error": "SE",
    "t": "t",
    "vif": "VIF",
}


def heading(name: str) -> str:
    """Word a column. One like ``weight_p_value`` follows the estimate that it belongs to."""
    for ending in ("p_value", "std_error", "t"):
        if name not in HEADINGS and name.endswith(f"_{ending}"):
            return HEADINGS[ending]
    return HEADINGS.get(name, name.replace("_", " ").capitalize())
