"""What every result object can do: print as text, and show as HTML in a notebook."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._estimators.predicting import PathModel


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


class Printable:
    """A result that lays itself out as a `Document`. The layer above does the writing."""

    def _document(self) -> Document:
        raise NotImplementedError

    def __repr__(self) -> str:
        from .._report.text import as_text

        return as_text(self._document())

    def _repr_html_(self) -> str:
        from .._report.html import as_fragment

        return as_fragment(self._document())


def check_path_model(model: Any, argument: str) -> None:
    """Refuse anything but one of the two path models."""
    if not isinstance(model, PathModel):
        raise TypeError(
            f"{argument} must be a PLSPathModel or an OrdinalPLSPathModel; got "
            f"{type(model).__name__}. From a Pipeline, pass that step; from a search, its "
            "best_estimator_."
        )


def new_cautions(refit: PathModel, original: PathModel) -> list[str]:
    """Return what a refit warns of, less what the user's own fit has said already."""
    known = original._all_cautions() if original.__sklearn_is_fitted__() else []
    return [caution for caution in refit._all_cautions() if caution not in known]
