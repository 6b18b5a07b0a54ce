"""The result of a what-if analysis."""

from dataclasses import dataclass

import pandas as pd

from ..._messages.message import say
from ..._report.document import Document, Section
from ..._report.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class WhatIf(Result):
    """What `what_if` returns. It prints and exports the rows that move.

    Attributes
    ----------
    latents : DataFrame
        Each latent variable's mean ``change`` in standard deviations, with ``ci_lower`` and
        ``ci_upper``. Columns of groups have no row.
    indicators : DataFrame
        Each indicator's mean answer ``before`` and ``after``, and the ``change`` with its interval.
    answers : DataFrame
        The same for each answer's share, by indicator and category. It is empty under Pearson
        correlations.
    confidence_level : float
        As passed.
    n_resamples, n_failed, linearized : int, int, bool
        As in `BootstrapResult`.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, what_if
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = what_if(model, survey.data, {"xi1": 0.5}, n_resamples=20, random_state=0)
    >>> result.answers.columns.tolist()
    ['before', 'after', 'change', 'ci_lower', 'ci_upper']
    """

    latents: pd.DataFrame
    indicators: pd.DataFrame
    answers: pd.DataFrame
    confidence_level: float
    notes: list[str]
    _changes: str
    _subtitle: str
    n_resamples: int | None = None  # These are None in a result of an earlier release.
    n_failed: int | None = None
    linearized: bool | None = None

    def _methods(self) -> list[str]:
        return [
            "The effects of a change were estimated by carrying it through the equations, with "
            "each respondent's residuals kept."
        ]

    def _document(self) -> Document:
        in_deviations = "Changes are in standard deviations."
        sections = [
            Section("Latent variables", _moved(self.latents), footnote=in_deviations),
            Section("Mean answers", _moved(self.indicators)),
            Section("Shares of the answers", _moved(self.answers)),
        ]
        subtitle = say("For everyone: {}. {}", self._changes, self._subtitle)
        return Document("What if", subtitle, sections, self.notes, level=self.confidence_level)


def _moved(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table[["change", "ci_lower", "ci_upper"]] != 0).any(axis="columns")]
