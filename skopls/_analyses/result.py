"""The base class of the analyses' results, which sets their findings in front of their tables."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core.pls.stable import indistinct
from .._fit.checks.solution import note_large_paths
from .._fit.fit import Fit
from .._messages.findings import Finding, paragraph
from .._messages.lists import in_words
from .._messages.message import Weight, joined, name_of, weight_of, without_remedies
from .._writers.document import Document, Section
from .._writers.result import Result

ALL = 30  # The most entries that a finding lists. It counts any further ones.
_UNSEEN = 5e-4  # Estimates that differ by less look alike in a table with three decimals.


def all_names(names: Iterable[Hashable]) -> str:
    """List latent variables or columns in a sentence, as in "A, B and C"."""
    return in_words(map(name_of, names), ALL)


def in_quotes(names: Iterable[Hashable]) -> str:
    """List models or specifications in a sentence. Quotation marks set long names apart."""
    return str(in_words((f"“{name}”" for name in names), ALL))


def is_proper(fit: Fit) -> bool:
    """Return True if a fit converged to an admissible solution, so that it can be interpreted."""
    return fit.converged and fit.admissible


def indistinct_names(fit: Fit) -> list[str]:
    """List each set of latent variables that ``consistent="stable"`` could not tell apart."""
    if fit.plan.correction != "stable":
        return []
    estimates = fit.estimated
    sets = indistinct(estimates.composite_correlation, estimates.factors.rho_a, estimates.structure)
    return [all_names(dict.fromkeys(fit.estimated_names[k] for k in members)) for members in sets]


def further_caveats(fit: Fit, main: Fit) -> list[str]:
    """Return the notes that cast doubt on a refit's estimates, and that the ``main`` fit lacks.

    These are the notes that need action, and the one on paths above 1. The refit's warnings are
    not among them.
    """
    caveats = [note for note in fit.notes if weight_of(note) >= Weight.NEEDS_ACTION]
    return notes_beyond(caveats + note_large_paths(fit), main.notes)


def notes_beyond(notes: Iterable[str], known: Iterable[str]) -> list[str]:
    """Return the ``notes`` that are not ``known``. Two that differ only in their advice are one."""
    texts = set(map(without_remedies, known))
    return [note for note in notes if without_remedies(note) not in texts]


def estimates_of(fit: Fit) -> tuple[pd.Series, pd.Series]:
    """Return a fit's path coefficients and outer weights."""
    return fit.coefficients(), fit.by_indicator(fit.by_column.weights)


def look_alike(estimates: ArrayLike, others: ArrayLike) -> bool:
    """Return True if two arrays of estimates differ by less than a report's tables can show."""
    return np.allclose(estimates, others, 0, _UNSEEN, equal_nan=True)


@dataclass(frozen=True)
class MainResult:
    """The main result of a report, against which a further analysis words its findings."""

    fit: Fit
    paths: pd.DataFrame  # With their intervals, if there is a `level`.
    level: float | None  # None without a bootstrap.
    is_one_sided: bool
    method: str | None  # The kind of interval, which a bootstrap's summary does not keep.

    def has_model(self, paths: pd.Series, weights: pd.Series) -> bool:
        """Return True if coefficients and outer weights belong to the main paths and blocks."""
        blocks = set(self.fit.indicator_index())
        return set(paths.index) == set(self.fit.term_names) and set(weights.index) == blocks

    def has_estimates(self, paths: pd.Series, weights: pd.Series) -> bool:
        """Return True if they belong to the main model, and the coefficients equal its own."""
        if not self.has_model(paths, weights):
            return False
        own = self.fit.coefficients().to_dict()
        return look_alike(paths, [own[term] for term in paths.index])


class AnalysisResult(Result):
    """A result that states its findings in a paragraph, and can be a chapter of a report.

    A subclass words its findings in ``_paragraph``, and builds its ``_document`` with `_lay_out`.
    """

    notes: list[str]
    _subtitle: str
    # The fit that was analysed, which a report compares with its own. It is a field of each result
    # whose figures describe that fit, and None in a result of an earlier release.
    _origin: Fit | None = None

    def _lay_out(self, title: str, sections: list[Section], **options: Any) -> Document:
        """Return the result's document: its findings, these sections and its notes.

        A note is left out if the findings already state it as a limit.
        """
        findings = self._paragraph()
        limits = {limit for finding in findings for limit in finding.limits}
        notes = [note for note in self.notes if note not in limits]
        return Document(title, self._subtitle, sections, notes, [paragraph(findings)], **options)

    def _paragraph_beside(self, main: MainResult) -> list[Finding]:
        """Return the findings for a report on ``main``: by default, those of ``_paragraph``."""
        return self._paragraph()

    def _main_tables(self) -> Sequence[str]:
        """Return the keys of the tables for a report's main part: by default, the first table's."""
        return [self._whole().sections[0].key]

    def _chapter(self) -> Document:
        """Return the result's document as a chapter of a report.

        The tables of `_main_tables` come first, and the others are marked for the appendix. The
        subtitle becomes a footnote of the first main table.
        """
        whole = self._whole()
        keys = self._main_tables()
        main = [section for key in keys for section in whole.sections if section.key == key]
        others = [section for section in whole.sections if section.key not in keys]
        appendix = [replace(section, placement="appendix") for section in others]
        main[:1] = [
            replace(first, footnote=joined([first.footnote, whole.subtitle])) for first in main[:1]
        ]
        return replace(whole, subtitle="", sections=main + appendix)
