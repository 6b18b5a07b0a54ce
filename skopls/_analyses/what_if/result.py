"""The result of `what_if`: its tables, its findings and its methods text."""

from dataclasses import dataclass, replace

import pandas as pd

from ..._fit.fit import Fit
from ..._messages.findings import Finding
from ..._messages.message import joined, name_of, say
from ..._writers.cells import format_interval, format_number
from ..._writers.document import Document, Section
from ..result import AnalysisResult, all_names


@dataclass(frozen=True, repr=False, eq=False)
class WhatIf(AnalysisResult):
    """The implied changes of the latent variables, the mean answers and the answers' shares.

    `what_if` returns it. It prints and exports only the rows that change.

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
    _ignores_clusters: bool = False  # Whether its resamples drew single rows.
    _origin: Fit | None = None

    def _methods(self) -> list[str]:
        return [
            "The effects of a change were estimated by carrying it through the equations, with "
            "each respondent's residuals kept."
        ]

    def _paragraph(self) -> list[Finding]:
        lead = say("With {} for everyone, the model implied", self._changes)
        rows = _moved(self.latents).dropna(subset="change").to_dict("index")
        if not rows:
            return [Finding(lead + " no change")]
        moves, uncertain = [], []
        for name, row in rows.items():
            move = say("{} in {}", format_number(row["change"]), name_of(name))
            if row["ci_lower"] < row["ci_upper"]:  # A change that was given has no interval.
                interval = format_interval(row["ci_lower"], row["ci_upper"])
                move += say(", {:g}% CI {}", 100 * self.confidence_level, interval)
                if row["ci_lower"] <= 0 <= row["ci_upper"]:
                    uncertain.append(name)
            moves.append(move)
        limits = ["This takes the paths as causal, which a survey alone cannot show."]
        if uncertain:
            limits.insert(0, say("For {} the interval includes 0.", all_names(uncertain)))
        claim = say("{} a mean change, in SD, of {}", lead, joined(moves, "; "))
        return [Finding(claim, "latents", limits, self._ignores_clusters)]

    def _document(self) -> Document:
        in_deviations = "Changes are in standard deviations."
        sections = [
            Section(
                "Latent variables", _moved(self.latents), footnote=in_deviations, key="latents"
            ),
            Section("Mean answers", _moved(self.indicators), key="indicators"),
            Section("Shares of the answers", _moved(self.answers), key="answers"),
        ]
        subtitle = say("For everyone: {}. {}", self._changes, self._subtitle)
        document = self._lay_out("What if", sections, level=self.confidence_level)
        return replace(document, subtitle=subtitle)


def _moved(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table without the rows whose change and interval are exactly 0."""
    return table[(table[["change", "ci_lower", "ci_upper"]] != 0).any(axis="columns")]
